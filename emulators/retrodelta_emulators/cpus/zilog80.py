"""The Z80."""

from retrodelta_emulators.cpus.record import Cpu, Stack, Syntax

_PAIRS = ("af", "bc", "de", "hl")

Z80 = Cpu(
    name="z80",
    family="z80",
    backend="zilog80",
    packages={"z80": "z80"},
    address_space=1 << 16,
    pointer_size=2,
    byte_order="little",
    alignment=1,
    clock=3_500_000,
    cycle_scale=4,
    return_cycles=10,
    store_cycles=13,
    registers=dict.fromkeys((*_PAIRS, "ix", "iy", *(f"{pair}'" for pair in _PAIRS)), 2),
    halves={half: (pair, shift) for pair in _PAIRS for half, shift in zip(pair, (8, 0), strict=True)},
    accumulator="a",
    stack=Stack(256),
    lowest_address=0x0100,
    default_origin=0x0800,
    loads_prg=False,
    syntax=Syntax(
        branches=r"djnz|(jr|jp|call|ret) (n?[zc]|p[oe]?|m)\b",
        jumps=r"(jp|jr|call)\b",
        returns=r"ret",
        opposites="z/nz c/nc pe/po m/p inc/dec add/sub adc/sbc and/or rla/rra rlca/rrca rl/rr rlc/rrc "
        "sla/srl set/res scf/ccf ldi/ldd ldir/lddr push/pop",
        condition_is_operand=True,
        nop=b"\x00",
        return_statement="ret",
        equate="equ",
    ),
)
