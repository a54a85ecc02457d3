"""Conformance cases for delta16 decoders: patches to apply, and patches to refuse."""

from collections.abc import Iterator
from itertools import product

from retrodelta.formats.delta16.decode import parse
from retrodelta.formats.delta16.instructions import ADDRESS_SPACE, MAGIC, Op
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.suites.case import Case, Placement, Status
from retrodelta.harness.suites.delta16 import checks, table
from retrodelta.harness.suites.delta16.script import Script, mixed
from retrodelta.harness.suites.suite import Target

_BUFFERS = ("patch", "old", "new")
_LARGEST = ADDRESS_SPACE - 1


def cases(target: Target) -> Iterator[Case]:
    """A decoder with a small table is spared the cases that merely happen to need a larger one."""
    for case in _every_case(target):
        intact = MAGIC + case.patch[len(MAGIC) :]
        if case.statuses == (Status.NO_ROOM,) or not beyond(intact, target):
            yield case


def beyond(patch: bytes, target: Target) -> str | None:
    parsed = parse(patch)
    if len(parsed.table) > target.table_capacity:
        return f"its table has {len(parsed.table)} entries, and the decoder holds {target.table_capacity}"
    if parsed.new_size > _LARGEST:
        return f"new has {parsed.new_size} bytes, and a decoder counts to {_LARGEST}"
    if any(start + length > ADDRESS_SPACE for start, length, _ in parsed.table):
        return f"an RPL runs past position {_LARGEST} of old, where a decoder wraps round to 0"
    return None


def _every_case(target: Target) -> Iterator[Case]:
    yield from _first_steps()
    yield from table.entries()
    yield from table.load_addresses()
    yield from table.first_wins()
    yield from _skips()
    yield from checks.right_sums()
    yield from checks.bad_magic()
    yield from checks.wrong_sums()
    yield from checks.wrong_files()
    yield from table.stray_words()
    yield from _edge_lengths()
    yield from table.range_edges()
    yield from table.capacity(target.table_capacity)
    yield from _sequences()
    yield from _alignments()
    yield from _page_edges()
    yield from _in_place()
    yield from _top_of_memory()
    yield from _large(target)


def _with(script: Script, op: Op, n: int, long: bool = False) -> Script:
    """One more instruction. The words of an RLO point to themselves."""
    if op is Op.RLO:
        return script.rlo(*range(script.cursor, script.cursor + 2 * n, 2), long=long)
    if op is Op.RPL:
        return script.rpl(n)
    return {Op.CPY: script.cpy, Op.ADD: script.add, Op.SKP: script.skp}[op](n, long=long)


def _placed(buffer: str, spot: Spot) -> Placement:
    return Placement(**{buffer: spot})


def _first_steps() -> Iterator[Case]:
    yield Script().case("empty-old-and-empty-new")
    yield Script(old=b"old").case("empty-new")
    yield Script().add(1).case("add-one-byte-to-empty-old")
    yield Script().cpy(1).case("cpy-one-byte")
    yield Script(old=b"old").rpl(1).case("rpl-one-byte")
    yield Script().skp(2).cpy(3).case("skp-moves-in-old")
    yield Script().cpy(2).add(3).cpy(2).case("add-does-not-move-in-old")
    yield Script().cpy(2).rpl(3).cpy(2).case("rpl-moves-in-old")
    yield Script().rpl(4).case("rpl-with-empty-old")
    yield Script().cpy(2).rpl(20).case("rpl-past-the-end-of-old")
    yield Script().add(bytes([0x00, 0x20, 0x40, 0x80, 0xC0, 0x21])).probe().case("literals-like-opcodes")
    yield mixed().case("every-kind-of-instruction")


def _skips() -> Iterator[Case]:
    yield Script().cpy(5).skp(-1).probe().case("skp-65535-goes-back-one")
    yield Script().cpy(5).skp(-5).probe().case("skp-back-to-the-start")
    yield Script().seek(300).cpy(2).skp(-290).probe().case("skp-back-over-a-page")
    yield Script().cpy(2).skp(-9).skp(12).probe().case("skp-before-the-start-and-on-again")
    yield Script().cpy(2).skp(40).case("skp-past-the-end-of-old")
    yield Script().cpy(2).rpl(9).seek(1).probe().case("skp-back-after-rpl-past-the-end")
    for distance in (0x7FFF, 0x8000, 0x8001, 0xC123):
        script = Script().cpy(2).skp(distance).add(1).skp(3 - distance)
        yield script.probe().case(f"skp-{distance}-and-on-round-65536")


def _edge_lengths() -> Iterator[Case]:
    for op in Op:
        half, most = op.longest_short // 2, op.longest_short
        forms = [(n, "short") for n in (1, 2, half, half + 1, half + 2, most - 1, most)]
        if op is not Op.RPL:
            forms += [(n, "long") for n in (0, 1, most, most + 1, 127, 128, 255, 256, 257)]
        if op in (Op.CPY, Op.ADD, Op.SKP):
            forms += [(512, "long"), (515, "long")]
        for n, form in forms:
            script = _with(Script(0x80F3, 0x2011).cpy(1), op, n, form == "long")
            yield script.probe().case(f"{op.name.lower()}-{form}-form-of-{n}")


def _sequences() -> Iterator[Case]:
    forms = [*((op, n, False) for op in Op for n in (1, 3)), *((op, 2, True) for op in Op if op)]
    for first in forms:
        script = Script(0x80F3, 0x2011)
        for second in forms:
            _with(_with(script, *first), *second)
        op, n, long = first
        yield script.probe().case(f"each-instruction-after-{op.name.lower()}-{'long' if long else n}")
    for op, lengths in (Op.CPY, range(3, 42)), (Op.ADD, range(3, 20)), (Op.RPL, range(3, 26)):
        script = Script()
        for n in lengths:
            _with(script, op, n)
        yield script.probe().case(f"{op.name.lower()}-of-{lengths[0]}-to-{lengths[-1]}-in-turn")
    # An 8-bit index that runs on from one instruction to the next wraps round in these.
    script = Script(0x1000, 0x2001).cpy(1)
    for _ in range(140):
        _with(script, Op.RLO, 1)
    yield script.case("140-single-words-in-a-row")
    for op, n in (Op.CPY, 63), (Op.RLO, 31):
        script = _with(Script(0x1000, 0x2001).cpy(63).cpy(63).cpy(63).cpy(6), op, n)
        yield script.rpl(1).case(f"{op.name.lower()}-{n}-across-byte-256")


def _alignments() -> Iterator[Case]:
    script = Script().cpy(0)
    for n in (17, 0, 34, 1, 2, 65, 16):
        script.cpy(n, long=True)
    script.add(33).rlo(3).cpy(37).add(34).rpl(5).rlo(60, 7)
    for odd in product((0, 1), repeat=3):
        name = "-".join(f"{part}-{'odd' if bit else 'even'}" for part, bit in zip(_BUFFERS, odd, strict=True))
        yield script.case(name, Placement(*(0x20 + bit for bit in odd)))


def _page_edges() -> Iterator[Case]:
    plain = mixed().case("")
    for buffer, content in zip(_BUFFERS, (plain.patch, plain.old, plain.new), strict=True):
        for before in range(1, len(content) + 1):
            yield mixed().case(f"page-edge-{before}-bytes-into-{buffer}", _placed(buffer, 256 - before))
    for spot in (0x00, 0x01, 0xFF):
        script = Script().cpy(300).add(290).cpy(256)
        yield script.case(f"long-copies-with-buffers-at-{spot:02x}", Placement(spot, spot, spot))


def _in_place() -> Iterator[Case]:
    yield Script().cpy(9).case("in-place-gap-0-unchanged", gap=0)
    yield Script().cpy(3).rpl(2).cpy(4).case("in-place-gap-0-bytes-replaced", gap=0)
    yield Script().cpy(4).rpl(3).add(9).case("in-place-gap-0-grown", gap=0)
    yield Script(old=b"cut short").cpy(3).case("in-place-gap-0-cut-short", gap=0)
    yield Script(0x80FF, 0x9003).rlo(0).cpy(1).rlo(3, 8).cpy(2).case("in-place-gap-0-relocated", gap=0)
    for shift in (1, 2, 3, 4):
        script = Script(0x80FF).skp(shift).rlo(20, 70).cpy(20).cpy(70).rlo(5)
        yield script.case(f"in-place-gap-0-moved-down-by-{shift}", gap=0)
    for gap in (1, 2, 3, 256):
        # The first run reads `gap` bytes ahead of what it writes; the second, the very byte.
        script = Script(0x80FF).rlo(80, 90).cpy(70).add(gap).rlo(3).cpy(70)
        yield script.case(f"in-place-gap-{gap}-all-used", gap=gap)


def _top_of_memory() -> Iterator[Case]:
    for buffer in _BUFFERS:
        yield mixed().case(f"{buffer}-at-the-top-of-memory", _placed(buffer, "top"))
    for buffer, (op, n) in product(("old", "new"), ((Op.CPY, 5), (Op.CPY, 256), (Op.RLO, 1))):
        script = _with(Script(), op, n)
        yield script.case(f"{op.name.lower()}-{n}-to-the-top-of-{buffer}", _placed(buffer, "top"))


def _large(target: Target) -> Iterator[Case]:
    script = Script(0x0801).skp(3).cpy(0x8003).skp(1).rlo(3, 0x4000, 0x8002, 0x8005, 0x8007)
    yield script.case("cpy-32771-in-place", gap=0)
    if not target.wide:
        return
    yield Script(old=b"\xfe" * 6000).case("fletcher-whose-unreduced-sum-passes-32-bits")
    yield Script(0).add(_LARGEST).case("add-65535")
    yield _with(Script(0, 1), Op.RLO, 0x4001).case("rlo-16385")
    script = Script(0, 1).rlo(0xFFFE, 0x8001).seek(0xFFF0).cpy(15).seek(0x7FF0).cpy(40)
    yield script.case("skp-both-ways-across-old-of-65535-bytes")
    script = Script(0, 1).seek(0xF0).rlo(0xF0, 0x8000, 0xFFFE).cpy(0xFF09).seek(0x8000).cpy(2)
    yield script.case("range-over-every-page", Placement(old=0, new=1))
