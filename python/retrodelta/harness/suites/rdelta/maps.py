"""rdelta cases that relocate."""

from collections.abc import Iterable, Iterator

from retrodelta.formats.rdelta.instructions import Add, Instruction
from retrodelta.formats.rdelta.layout import MAX_KINDS, MAX_MAPS, MAX_RANGES, Addressing
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, Map, address_bits, context_of
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.rdelta.script import addressing_of, recall, resume, scripted, seek
from retrodelta.harness.suites.suite import Target

_JSR = b"\x4e\xb9"
_BSR = b"\x61\x00"
_ALL_MOVE = ((0, 0x0123),)


def map_cases(target: Target) -> Iterator[Case]:
    yield from _ranges(target)
    yield from _wide_kinds() if target.wide else _narrow_kinds()
    yield from _contexts(target)
    yield from _long_copies(target)
    yield from _many(target)


def calls(addresses: Iterable[int], wide: bool) -> bytes:
    """Each address as a field of kind 0, after an opcode."""
    if wide:
        return b"".join(_JSR + address.to_bytes(4, "big") for address in addresses)
    return b"".join(b"\x20" + address.to_bytes(2, "little") for address in addresses)


def _calls_case(name: str, target: Target, ranges: list[tuple[int, int]], addresses: list[int]) -> Case:
    old = calls(addresses, target.wide)
    step = len(old) // len(addresses)
    fields = range(1 + target.wide, len(old), step)
    return scripted(name, old, [Map(tuple(ranges)), resume(len(old), fields)], addressing_of(target))


def _ranges(target: Target) -> Iterator[Case]:
    top = (1 << address_bits(target.wide)) - 1
    edges = [0x11FF, 0x1200, 0x1233, 0x1234, 0x1235, 0x1300, 0x5677, 0x5678, 0x5700, top]
    for name, ranges, addresses in (
        ("map-with-no-ranges", [], [0x1234]),
        ("one-address-moves", [(0x1234, 3), (0x1235, 0)], [0x1234]),
        ("edges-of-a-range", [(0x1234, 3), (0x5678, 0)], edges),
        ("last-range-has-no-end", [(0x1234, 3)], edges),
        ("range-from-address-0", [(0, 5), (1, 6), (2, 0)], [0, 1, 2]),
        ("range-from-the-last-address", [(top, -2)], [0, top - 1, top]),
        ("ranges-within-one-page", [(0x1201, 1), (0x1233, 0), (0x1235, -3), (0x12FF, 4)], edges),
        ("later-range-of-one-start-wins", [(0x1234, 1), (0x1234, 2), (0x5678, 3), (0x5678, 0)], edges),
        ("move-carries-and-borrows", [(0x1000, 0x102), (0x2000, -0x102)], [0x10FF, 0x1001, 0x2001, 0x20FF]),
        ("move-of-whole-pages", [(0x1000, 0x100), (0x2000, -0x4000)], [0x1001, 0x6001]),
        ("move-wraps-the-address", [(0, -5), (0x100, 0), (top - 3, 9)], [1, top - 1]),
        (
            "moves-add-up-modulo-the-space",
            [(0x10, top), (0x20, top + 1), (0x30, top + 3)],
            [0x10, 0x20, 0x30],
        ),
        ("largest-moves", [(0x10, top // 2), (0x20, -(top // 2) - 1)], [0x10, 0x20]),
        (
            "addresses-with-the-top-bit",
            [(top // 2, 1), (top // 2 + 2, 2)],
            [top // 2 + n for n in range(-1, 3)],
        ),
    ):
        yield _calls_case(name, target, ranges, addresses)


def _narrow_kinds() -> Iterator[Case]:
    for kind in range(4):
        field = b"\xf0" + noise(kind, kind) + b"\x12"
        old = b"\xa9" + field + b"\xa9" + field
        map = Map(((0x12F0, 0x0123), (0x12F1, 0)), ((0xA9, kind),))
        yield scripted(f"kind-{kind}", old, [map, resume(len(old))], Addressing.NARROW)
        cut: list[Instruction] = [map, resume(len(old) - 1), b"end", seek(-len(old) - 2, len(old))]
        yield scripted(f"kind-{kind}-cut-by-the-copy's-end", old, cut, Addressing.NARROW)
    old = b"\xa9\xf0-\x12".rjust(257, b"\1") + b"\1"
    script: list[Instruction] = [Map(((0x1200, 0x20),), ((1, 3), (0xA9, 1))), resume(len(old))]
    yield scripted("field-across-the-256th-byte-of-a-copy", old, script, Addressing.NARROW)
    old = b"\xa9\xf0-\x12".ljust(257, b"\1")
    yield scripted("field-with-256-bytes-left", old, [script[0], resume(len(old))], Addressing.NARROW)


def _wide_kinds() -> Iterator[Case]:
    def case(name: str, old: bytes, *script: Instruction) -> Case:
        return scripted(name, old, script, Addressing.WIDE)

    bsr = context_of(0x6100, True)
    old = calls([0xFF001234, 0x01001234, 0x00FFFFFF, 0x00011234, 0x0000FFFF], True)
    ranges = (0x1234, 2), (0x1235, 0), (0xFFFF, 1), (0x10000, 0), (0xFFFFFF, 1)
    yield case("long-is-looked-up-by-24-bits", old, Map(ranges), resume(len(old)))
    old = b"".join(_BSR + word.to_bytes(2, "big") for word in (0x7FFF, 0x8000, 0xFFFF, 0x1234, 0x2000))
    ranges = (0x2000, 0x10000), (0x7FFF, 1), (0x8000, 7), (0xFF8000, -2), (0xFFFFFF, 3)
    yield case("word-is-sign-extended", old, Map(ranges, ((bsr, 1),)), resume(len(old), range(2, 20, 4)))
    # A needless flag here would derail the literals.
    old = _BSR + b"\x20\x00" + _BSR + b"\x30\x35" + b"\x66\2"
    idle = Map(((8, 0x100), (0x100, 0), (0x2000, 0x10000), (0x2001, 0)), ((bsr, 1), (0x66, 3)))
    yield case("moves-that-change-nothing-have-no-flag", old, idle, resume(len(old), ()), b"some literals")
    # In each, the first and third branches lead to offset 8, and the others to offset 7.
    words = _BSR + b"\0\6" + _BSR + b"\0\1" + _BSR + b"\xff\xfe" + _BSR + b"\xff\xf9"
    short = b"\x66\6\x66\3" + b"\x4e\x71" * 2 + b"\x66\xfe\x66\xfb"
    yield from _relative("relative-word", words, ((bsr, 2),), (2, 6, 10, 14))
    yield from _relative("relative-byte", short, ((0x66, 3),), (1, 3, 9, 11))
    old = calls([0x1234], True)
    for length in 3, 4, 5:
        yield case(
            f"long-cut-after-{length - 2}", old, Map(((0x1234, 2), (0x1235, 0))), resume(length), b"end"
        )
    swapped = (0x66, 2), (context_of(0x4E71, True), 3)
    yield case("kinds-at-the-wrong-parity", short, Map(((0, 2),), swapped), resume(len(short)))


def _relative(
    name: str, old: bytes, kinds: tuple[tuple[int, int]], fields: tuple[int, ...]
) -> Iterator[Case]:
    def moved_up(by: int) -> list[Instruction]:
        return [bytes(by), seek(-by, len(old), [at + by for at in fields])]

    whole, everywhere = resume(len(old), fields), Map(((0, 2),), kinds)
    scripts: dict[str, list[Instruction]] = {
        "": [Map(((8, 4),), kinds), whole],
        "-with-a-base": [Map(((0xFC0008, -4),), kinds, 0xFC0000), whole],
        "-wraps-24-bits": [Map(((2, 4), (0x100, 0)), kinds, 0xFFFFFA), whole],
        "-moves-with-its-target": [Map(((8, 2),), kinds), *moved_up(2)],
        "-with-no-ranges": [Map((), kinds), *moved_up(4)],
        "-rebased": [Map(((0x108, 0x20000),), kinds, 0x100, 0x20000 - 6), whole],
        "-rebased-down": [Map(((0x108, -0x40),), kinds, 0x100, -0x40), whole],
        "-move-of-a-whole-field": [Map(((0, 0x100), (8, 0x10000)), kinds), whole],
        "-cut-by-the-copy's-end": [everywhere, resume(3, fields), resume(len(old) - 3, fields)],
        "-copied-to-odd-positions": [everywhere, *moved_up(1)],
    }
    for ending, script in scripts.items():
        yield scripted(name + ending, old, script, Addressing.WIDE)
    script = [Map(((9, 2),), kinds), seek(1, len(old), fields)]
    yield scripted(f"{name}-from-odd-positions", b"a" + old, script, Addressing.WIDE)


def _contexts(target: Target) -> Iterator[Case]:
    def case(name: str, old: bytes, *script: Instruction) -> Case:
        return scripted(name, old, script, addressing_of(target))

    wide, old = target.wide, noise(24, 5)
    opcode = context_of(int.from_bytes(old[:2], "big"), wide)
    yield case("first-context-is-0", old, Map(_ALL_MOVE, ((0, 1),)), resume(24))
    yield case("context-after-a-field", old, Map(_ALL_MOVE, ((AFTER_FIELD, 1),)), resume(24))
    yield case(
        "field's-context-outlasts-the-copy",
        old,
        Map(_ALL_MOVE),
        resume(4),
        Map(_ALL_MOVE, ((AFTER_FIELD, 1),)),
        resume(20),
    )
    marked = Map(_ALL_MOVE, ((opcode, 1),))
    yield case("context-from-literals", noise(24, 6), marked, old[:2], resume(22))
    yield case(
        "context-from-a-copy-from-new", noise(24, 6), marked, old[:2] + b"--", recall(4, 2), resume(18)
    )
    lowered = old[:1] + bytes([old[1] - 1]) + old[2:]
    yield case("context-from-a-sum", lowered, marked, resume(1), Add(1), resume(22))
    yield case("no-candidate-is-relocated", old, Map(_ALL_MOVE), resume(24, ()))
    yield case("later-kind-for-a-context-wins", old, Map(_ALL_MOVE, ((0, 2), (0, 1))), resume(24))
    yield case("kinds-outlast-their-map", old, marked, Map(((0, 7),)), old[:2], resume(22))
    yield case(
        "map-replaces-the-last",
        old,
        Map(((0, 1), (0x4000, 2), (0x8000, 3))),
        resume(8),
        Map(((0xC000, 4),)),
        resume(8),
        Map(),
        resume(8),
    )
    # One context, and so one history, through every state; then afresh.
    old = calls([0x1234] * 48, wide)
    step, ranges = len(old) // 48, ((0x1234, 3), (0x1235, 0))
    flags = "0000100110101111000" + "1" * 9 + "0" * 4 + "0101" + "1100" + "1010" + "1111"
    fields = {1 + wide + step * n for n, flag in enumerate(flags) if flag == "1"}
    yield case("every-history", old, Map(ranges), resume(len(old), fields))
    afresh = Map(ranges, ((context_of(0x4EB9, True) if wide else 0x20, 0),))
    script = [instruction for _ in range(12) for instruction in (afresh, resume(4 * step, fields))]
    yield case("setting-a-kind-clears-its-history", old, *script)


def _long_copies(target: Target) -> Iterator[Case]:
    addressing = addressing_of(target)
    # One field of each period is relocated, so the other flags' model loses all doubt; then it is wrong.
    old = noise(14, 9) * 50 + noise(42, 10) + noise(14, 9) * 12
    flags = {*range(4, len(old), 14), 14 * 40, 14 * 47 + 10, 14 * 63}
    yield scripted(
        "flag-against-certainty", old, [Map(_ALL_MOVE), resume(len(old), flags), b"end"], addressing
    )
    for often, seldom in (0, 1), (1, 0):
        # Each kind has its own flag models: one is certain while the other is fresh.
        kinds = tuple(
            (context_of(0x0101 * byte, target.wide), kind) for byte, kind in ((1, often), (2, seldom))
        )
        old = b"\1" * 200 + b"\2" * 30 + b"\1" * 10
        script: list[Instruction] = [Map(_ALL_MOVE, kinds), resume(240, {216, 222}), b"end"]
        yield scripted(f"kind-{often}-is-certain-and-kind-{seldom}-is-not", old, script, addressing)
    old = noise(800, 11)
    map = Map(_ALL_MOVE, ((AFTER_FIELD, 0 if target.wide else 3),))
    yield scripted("fields-end-to-end", old, [map, resume(800, range(2, 800))], addressing)


def _many(target: Target) -> Iterator[Case]:
    addressing, step = addressing_of(target), 0x30123 if target.wide else 0x123
    ranges = [(step * (n + 1), 0 if n == 70 else (n + 1) * (-1) ** n) for n in range(MAX_RANGES)]
    addresses = [start + side for start, _ in ranges for side in (-1, 0)]
    yield _calls_case(f"{MAX_RANGES}-ranges", target, ranges, addresses)
    yield _calls_case(
        "late-range-that-does-not-move", target, ranges, [ranges[n][0] for n in (70, 69, 70, 71, 3)]
    )
    for count in 3, 4, 7, 8, 9:
        yield _calls_case(f"{count}-ranges", target, ranges[:count], addresses[: 2 * count + 2])
    old = noise(600, 7)
    kinds = tuple((3 * n + 1, n % 4) for n in range(MAX_KINDS))
    flags = {n for n, byte in enumerate(noise(600, 8)) if byte < 80}
    yield scripted(f"{MAX_KINDS}-kinds", old, [Map(_ALL_MOVE, kinds), resume(600, flags)], addressing)
    script: list[Instruction] = [*[Map()] * (MAX_MAPS - 1), Map(_ALL_MOVE), resume(600)]
    yield scripted(f"{MAX_MAPS}-maps", old, script, addressing)
