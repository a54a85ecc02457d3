"""The 68000."""

from retrodelta_emulators.cpus.record import Cpu, Stack, Syntax

M68000 = Cpu(
    name="68000",
    family="68000",
    backend="m68000",
    packages={"machine68k": "machine68k", "cffi": "cffi"},
    address_space=1 << 24,
    pointer_size=4,
    byte_order="big",
    alignment=2,
    clock=8_000_000,
    cycle_scale=4,
    return_cycles=16,
    store_cycles=12,
    registers=dict.fromkeys((*(f"d{n}" for n in range(8)), *(f"a{n}" for n in range(7))), 4),
    halves={},
    accumulator="d0",
    stack=Stack(1024),
    lowest_address=0x20000,  # so that every pointer needs its high word
    default_origin=0x10000,
    loads_prg=False,
    syntax=Syntax(
        branches=r"(d?b(hi|ls|cc|cs|ne|eq|vc|vs|pl|mi|ge|lt|gt|le)|dbra|dbf)\b",
        jumps=r"(jmp|jsr|bra|bsr)\b",
        returns=r"rt[sre]\b",
        opposites="bcc/bcs beq/bne bmi/bpl bvc/bvs bhi/bls bge/blt bgt/ble dbcc/dbcs dbeq/dbne add/sub "
        "adda/suba addq/subq addi/subi addx/subx and/or andi/ori asl/asr lsl/lsr rol/ror roxl/roxr not/neg "
        "bset/bclr",
        condition_is_operand=False,
        nop=b"\x4e\x71",
        return_statement="rts",
        equate="equ",
    ),
)
