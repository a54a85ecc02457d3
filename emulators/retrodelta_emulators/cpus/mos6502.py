"""The 6502."""

from retrodelta_emulators.cpus.record import Cpu, Stack, Syntax

MOS6502 = Cpu(
    name="6502",
    family="6502",
    backend="mos6502",
    packages={"py65": "py65"},
    address_space=1 << 16,
    pointer_size=2,
    byte_order="little",
    alignment=1,
    clock=1_000_000,
    cycle_scale=1,
    return_cycles=6,
    store_cycles=4,
    registers={"a": 1, "x": 1, "y": 1},
    halves={},
    accumulator="a",
    # Forbidden bytes lie above and below it in the page, to catch a pull or a push too many.
    stack=Stack(192, top=0x1F0, largest=0xEE),
    lowest_address=0x0200,
    default_origin=0x0800,
    loads_prg=True,
    syntax=Syntax(
        branches=r"b(cc|cs|eq|ne|mi|pl|vc|vs)\b",
        jumps=r"(jmp|jsr)\b",
        returns=r"rt[si]\b",
        opposites="bcc/bcs beq/bne bmi/bpl bvc/bvs clc/sec inc/dec inx/dex iny/dey adc/sbc and/ora asl/lsr "
        "rol/ror lda/sta ldx/stx ldy/sty tax/txa tay/tya pha/pla php/plp",
        condition_is_operand=False,
        nop=b"\xea",
        return_statement="rts",
        equate="=",
    ),
)
