"""The Z80."""

import re

from retrodelta_emulators.cpus.record import Core, Cpu, Flow, Part, Stack, Syntax

_PAIRS = ("af", "bc", "de", "hl")

_FLAGS = ("carry", "zero")
_REGISTER = re.compile(r"(?<![\w$])(?:af|bc|de|hl|i[xy][hl]?|[abcdehl])\b")


def _values(operand: str) -> tuple[str, ...]:
    if operand == "af":
        return ("a", *_FLAGS)
    return () if operand.startswith("(") else tuple(_REGISTER.findall(operand))


def _pointers(operand: str) -> tuple[str, ...]:
    return tuple(_REGISTER.findall(operand)) if operand.startswith("(") else ()


def _flow(text: str) -> Flow:
    operation, _, rest = text.partition(" ")
    first, last = rest.split(", ")[0], rest.split(", ")[-1]
    flow = Flow(read_pointers=_pointers(last), write_pointers=_pointers(first) or _pointers(last))
    if operation == "ld":
        return flow._replace(sources=_values(last), targets=_values(first), kind="moves")
    if operation in ("push", "pop"):
        return (
            Flow(_values(rest), kind="moves")
            if operation == "push"
            else Flow((), _values(rest), kind="moves")
        )
    if operation in ("inc", "dec"):
        flags = () if rest in (*_PAIRS, "ix", "iy", "sp") else ("zero",)
        return flow._replace(sources=_values(rest), targets=(*_values(rest), *flags), kind="steps")
    if re.fullmatch("ld[id]r?", operation):
        counter = "bc" if operation.endswith("r") else None
        return Flow((), (), ("hl",), ("de",), ("hl", "de", "bc"), kind="moves", repeats_by=counter)
    if operation == "exx":
        return Flow(swaps=tuple((pair, f"{pair}'") for pair in _PAIRS[1:]))
    if operation == "ex":
        return Flow((last,), (last,), kind="moves") if first == "(sp)" else Flow(swaps=((first, last),))
    if operation == "djnz":
        return Flow(("b",), stepped=("b",))
    if operation in ("jr", "jp", "call", "ret"):
        condition = re.fullmatch("n?[zc]|p[oe]?|m", first)
        return Flow(("carry" if first.endswith("c") else "zero",) if condition else ())
    return _arithmetic(operation, first if ", " in rest else "a", last, flow)


def _arithmetic(operation: str, target: str, operand: str, flow: Flow) -> Flow:
    carry_in = ("carry",) if re.fullmatch("adc|sbc|r[lr]a?|ccf", operation) else ()
    if re.fullmatch("r[lr]c?|s[lr][al]|set|res|bit", operation):
        changed = () if operation == "bit" else _values(operand)
        flags = {"set": (), "res": (), "bit": ("zero",)}.get(operation, _FLAGS)
        return flow._replace(sources=(*_values(operand), *carry_in), targets=(*changed, *flags))
    if re.fullmatch("add|adc|sub|sbc|and|x?or|cp|r[lr]c?a|cpl|neg|daa", operation):
        clears = operation in ("xor", "sub", "sbc") and operand == target
        sources = () if clears else (*_values(target), *_values(operand))
        changed = () if operation == "cp" else _values(target)
        return flow._replace(sources=(*sources, *carry_in), targets=(*changed, *_FLAGS))
    return Flow(carry_in, ("carry",)) if operation in ("scf", "ccf") else flow


Z80 = Cpu(
    name="z80",
    family="z80",
    cores={"z80": Core("zilog80")},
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
    parts={
        **{pair[0]: Part(pair, 8, 8) for pair in _PAIRS},
        **{pair[1]: Part(pair, 0, 8) for pair in _PAIRS},
        **{f"{index}h": Part(index, 8, 8) for index in ("ix", "iy")},
        **{f"{index}l": Part(index, 0, 8) for index in ("ix", "iy")},
        "carry": Part("flags", 0, 1),
        "zero": Part("flags", 6, 1),
    },
    accumulator="a",
    stack=Stack(256),
    lowest_address=0x0100,
    default_origin=0x0800,
    loads_prg=False,
    has_ports=True,
    syntax=Syntax(
        branches=r"djnz|(jr|jp|call|ret) (n?[zc]|p[oe]?|m)\b",
        jumps=r"(jp|jr|call)\b",
        returns=r"ret",
        opposites="z/nz c/nc pe/po m/p inc/dec add/sub adc/sbc and/or rla/rra rlca/rrca rl/rr rlc/rrc "
        "sla/srl set/res scf/ccf ldi/ldd ldir/lddr push/pop",
        condition_is_operand=True,
        flow=_flow,
        nop=b"\x00",
    ),
)
