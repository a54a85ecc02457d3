"""The 68000."""

import re
from typing import Literal

from retrodelta_emulators.cpus.record import Core, Cpu, Flow, Part, Stack, Syntax

_FLAGS = ("carry", "zero")
_REGISTER = r"(?<![\w$])(?:d[0-7]|a[0-6])\b"


def _values(operand: str, size: str) -> tuple[str, ...]:
    """The register that the operand is, as far as the size reaches; or those of a list."""
    if "(" in operand:
        return ()
    if re.fullmatch("d[0-7]", operand):
        return (f"{operand}.{size}" if size in ("b", "w") else operand,)
    spans = re.findall(r"([ad])(\d)-[ad](\d)", operand)
    listed = (f"{kind}{n}" for kind, first, last in spans for n in range(int(first) + 1, int(last)))
    return (*re.findall(_REGISTER, operand), *listed)


def _pointers(operand: str) -> tuple[str, ...]:
    return tuple(re.findall(rf"d[0-7]\.w|{_REGISTER}", operand)) if "(" in operand else ()


def _flow(text: str) -> Flow:
    word, _, rest = text.partition(" ")
    operation, _, size = word.partition(".")
    first, last = rest.split(", ")[0], rest.split(", ")[-1]
    stepped = tuple(re.findall(r"(?<=-\()a[0-6]|a[0-6](?=\)\+)", rest))
    flow = Flow((), (), _pointers(first) or _pointers(last), _pointers(last), stepped)
    flags = () if re.fullmatch(r"a\d", last) else ("zero",)
    if operation.startswith("db"):
        return Flow(_values(first, "w"), stepped=_values(first, "w"))
    if re.fullmatch("b(hi|ls|cc|cs|ne|eq|vc|vs|pl|mi|ge|lt|gt|le)", operation):
        return Flow(("carry",) if operation in ("bcc", "bcs") else ("zero",))
    if operation in ("lea", "pea"):
        return Flow(_pointers(first), _values(last, "l"))
    if operation == "exg":
        return Flow(swaps=((first, last),))
    if operation.startswith("move") or operation == "clr":
        sources = () if operation == "clr" else _values(first, size)
        kind: Literal["computes", "moves"] = (
            "computes" if first.startswith("#") or operation == "clr" else "moves"
        )
        return flow._replace(sources=sources, targets=(*_values(last, size), *flags), kind=kind)
    if operation in ("jmp", "jsr", "bra", "bsr"):
        return flow
    sources = (*_values(first, size), *_values(last, size), *(("carry",) if "x" in operation[2:] else ()))
    if re.fullmatch("cmp.?|b?tst", operation):
        return flow._replace(sources=sources, targets=("zero",))
    changed = _values(last, "l" if re.fullmatch("(mul|div).", operation) else size)
    carries = flags and re.match("add|sub|neg|[al]s[lr]|ro", operation)
    flow = flow._replace(sources=sources, targets=(*changed, *(_FLAGS if carries else flags)))
    return flow._replace(kind="steps") if operation in ("addq", "subq") else flow


M68000 = Cpu(
    name="68000",
    family="68000",
    cores={"musashi": Core("m68000")},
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
    parts={
        **{
            f"d{n}.{suffix}": Part(f"d{n}", 0, bits)
            for n in range(8)
            for suffix, bits in (("b", 8), ("w", 16))
        },
        "carry": Part("flags", 0, 1),
        "zero": Part("flags", 2, 1),
    },
    accumulator="d0.b",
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
        flow=_flow,
        nop=b"\x4e\x71",
    ),
)
