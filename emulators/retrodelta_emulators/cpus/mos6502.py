"""The 6502 and its variants."""

import re
from dataclasses import replace

from retrodelta_emulators.cpus.record import Core, Cpu, Flow, Part, Stack, Syntax

_NATIVE = {"native": Core("mos6502", hot_loop="mos6502_core")}
_FLAGS = ("carry", "zero")


def _flow(text: str) -> Flow:
    operation, _, operand = text.partition(" ")
    index = tuple(re.findall(r",([xy])", operand))
    flow = Flow(read_pointers=index, write_pointers=index, is_indirect=operand.startswith("("))
    last = tuple(re.findall("[axy]$", operation))
    if re.fullmatch("(ld|pl)[axy]", operation):
        return flow._replace(targets=(*last, "zero"), kind="moves")
    if operation == "lax":
        return flow._replace(targets=("a", "x", "zero"), kind="moves")
    if re.fullmatch("(st|ph)[axyz]", operation):
        return flow._replace(sources=last, kind="moves")
    if re.fullmatch("t[axy][axy]", operation):
        return Flow((operation[1],), (*last, "zero"), kind="moves")
    if re.fullmatch("(in|de)[cxy]", operation):
        register = ("a",) if operand == "a" else last
        return flow._replace(sources=register, targets=(*register, "zero"), kind="steps")
    carry_in = ("carry",) if operation in ("adc", "sbc", "rol", "ror") else ()
    if operation in ("asl", "lsr", "rol", "ror"):
        register = ("a",) if operand == "a" else ()
        return flow._replace(sources=(*register, *carry_in), targets=(*register, *_FLAGS))
    if operation in ("adc", "sbc", "and", "ora", "eor"):
        return flow._replace(sources=("a", *carry_in), targets=("a", "zero", *carry_in))
    if operation in ("cmp", "cpx", "cpy", "bit"):
        return flow._replace(sources=last or ("a",), targets=("zero",) if operation == "bit" else _FLAGS)
    if re.fullmatch("b(cc|cs|eq|ne|mi|pl|vc|vs)", operation):
        return Flow(("carry",) if operation in ("bcc", "bcs") else ("zero",))
    return {
        "clc": Flow(targets=("carry",)),
        "sec": Flow(targets=("carry",)),
        "php": Flow(_FLAGS, kind="moves"),
        "plp": Flow(targets=_FLAGS, kind="moves"),
        "tsx": Flow(targets=("x", "zero")),
    }.get(operation, flow)


MOS6502 = Cpu(
    name="6502",
    family="6502",
    cores={**_NATIVE, "py65": Core("mos6502_py65")},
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
    parts={"carry": Part("flags", 0, 1), "zero": Part("flags", 1, 1)},
    accumulator="a",
    # Forbidden bytes lie above and below it in the page, to catch a pull or a push too many.
    stack=Stack(192, top=0x1F0, largest=0xEE),
    lowest_address=0x0200,
    default_origin=0x0800,
    loads_prg=True,
    syntax=Syntax(
        branches=r"b(cc|cs|eq|ne|mi|pl|vc|vs|b[rs][0-7])\b",
        jumps=r"(jmp|jsr|bra)\b",
        returns=r"rt[si]\b",
        opposites="bcc/bcs beq/bne bmi/bpl bvc/bvs clc/sec inc/dec inx/dex iny/dey adc/sbc and/ora asl/lsr "
        "rol/ror lda/sta ldx/stx ldy/sty tax/txa tay/tya pha/pla php/plp phx/plx phy/ply trb/tsb",
        condition_is_operand=False,
        flow=_flow,
        nop=b"\xea",
    ),
)

# py65 has no undocumented opcodes, and mistimes the 65C02.
WDC65C02 = replace(MOS6502, name="65c02", cores=_NATIVE, packages={}, opcodes="cmos")
MOS6502X = replace(MOS6502, name="6502x", cores=_NATIVE, packages={}, opcodes="undocumented")
RICOH2A03 = replace(MOS6502X, name="2a03", clock=1_789_773, has_decimal_mode=False)
