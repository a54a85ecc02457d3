"""Conformance cases for rdelta decoders."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.decode import read_header
from retrodelta.formats.rdelta.instructions import Add, Instruction, length_of
from retrodelta.formats.rdelta.layout import Addressing
from retrodelta.formats.rdelta.relocation import Map, address_bits
from retrodelta.formats.rdelta.sectors import decode as sectors
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.rdelta.maps import map_cases
from retrodelta.harness.suites.rdelta.refusals import refusals
from retrodelta.harness.suites.rdelta.script import (
    addressing_of,
    other_cpu,
    recall,
    repeat,
    resume,
    scripted,
    seek,
)
from retrodelta.harness.suites.rdelta.stretches import stretch_cases
from retrodelta.harness.suites.suite import Target

_OLD = noise(40, 2)
_EVERY_OP: list[Instruction] = [
    *(resume(5), b"abc", recall(7, 4), seek(9, 6), repeat(3), Add(-3), resume(2), recall(2, 3), b"d"),
    *(seek(-30, 4), Add(100), repeat(2), seek(-3, 2), seek(-9, 1), resume(2), repeat(1), Add(1), Add(2)),
]


def cases(target: Target) -> Iterator[Case]:
    yield from _first_steps(addressing_of(target))
    yield from _decisions(addressing_of(target))
    yield from map_cases(target)
    yield from refusals(target)
    yield from _surroundings(target)
    yield from stretch_cases(target)
    yield from _long_numbers(target)


def beyond(patch: bytes, target: Target) -> str | None:
    if sectors.recognises(patch):
        return "it is a sector patch, which only a flash decoder takes"
    return other_cpu(read_header(BitReader(patch)).addressing, target)


def _first_steps(addressing: Addressing) -> Iterator[Case]:
    yield scripted("both-empty", b"", [], addressing)
    yield scripted("empty-new", _OLD, [], addressing)
    yield scripted("one-raw-literal", b"", [b"\x5a"], addressing, raw=True)
    yield scripted("one-literal", b"", [b"\x5a"], addressing)
    scripts: dict[str, list[Instruction]] = {
        "resume-one-byte": [resume(1)],
        "resume-all-of-old": [resume(40)],
        "literals-move-the-cursor": [resume(3), b"ab", resume(3)],
        "seek-forwards": [seek(7, 5)],
        "seek-backwards": [resume(9), seek(-8, 5)],
        "seek-by-0": [b"a", seek(0, 2), b"b"],
        "seek-lasts": [seek(7, 2), b"a", resume(3), seek(2, 2)],
        "cursor-passes-the-end-of-old": [seek(38, 2), b"abcd", seek(-44, 3)],
        "sums": [Add(0), Add(1), Add(-1), Add(127), Add(-128), Add(255), Add(-300), seek(5, 1), Add(9)],
        "sum-at-the-last-byte-of-old": [resume(39), Add(1)],
        "recall": [b"abcdef", recall(6, 3)],
        "overlapping-copies": [
            b"abcd",
            recall(4, 9),
            b"e",
            recall(3, 7),
            b"f",
            recall(2, 6),
            b"g",
            recall(1, 5),
        ],
        "repeat-starts-at-distance-1": [b"ab", repeat(3)],
        "repeat-keeps-the-distance": [b"abcde", recall(4, 2), resume(3), b"f", repeat(5), resume(2)],
        "every-op": _EVERY_OP,
    }
    for name, script in scripts.items():
        yield scripted(name, _OLD, script, addressing)
    yield scripted("every-op-with-raw-literals", _OLD, _EVERY_OP, addressing, raw=True)
    yield scripted("every-op-in-a-plain-patch", _OLD, _EVERY_OP, Addressing.PLAIN)
    yield scripted("rest-of-new-from-old", _OLD, [b"a", resume(0)], addressing, rest=39)
    yield scripted("rest-of-new-from-new", b"", [b"ab", recall(2, 0)], addressing, rest=256)
    yield scripted("old-of-a-whole-kilobyte", noise(1024), [seek(1000, 24)], addressing)


def _decisions(addressing: Addressing) -> Iterator[Case]:
    """These drive models to both their ends, and the range through all its widths."""
    yield scripted("every-literal", b"", [bytes(range(256))], addressing)
    yield scripted("certainty-then-surprise", b"", [bytes(70) + b"\xff" * 70 + b"\0\x80\0\x7f"], addressing)
    lengths = [
        instruction
        for n in range(1, 40)
        for instruction in (b"a", repeat(2 + n % 7 // 6), resume(1 + n % 3), seek(-7, 3))
    ]
    yield scripted("numbers-adapt", _OLD * 3, [resume(20), *lengths], addressing)
    for count in range(1, 9):  # each difference of 0 or 2 moves the patch's last bit along
        yield scripted(f"patch-ending-{count}", _OLD, [b"z", *[Add(2)] * count], addressing)


def _surroundings(target: Target) -> Iterator[Case]:
    addressing = addressing_of(target)
    map = Map(((0x3000 << 8 * target.wide, 0x1FF), (0x9000 << 8 * target.wide, -3)), ((0xFF, 1),))
    script = [map, *_EVERY_OP]
    mixed = scripted("", _OLD, script, addressing)
    yield replace(mixed, name="streamed", streamed=True)
    yield replace(scripted("streamed-raw-literals", _OLD, script, addressing, raw=True), streamed=True)
    yield replace(mixed, name="bytes-after-the-patch", patch=mixed.patch + b"\xff")
    yield replace(mixed, name="more-old-than-the-patch-is-for", old=_OLD + noise(250))
    yield replace(mixed, name="more-room-than-is-needed", room=0x8000 + 9)
    for name, placement in {
        "odd-addresses": Placement(1, 3, 5),
        "old-odd-and-new-even": Placement(2, 1, 0),
        "old-even-and-new-odd": Placement(1, 0, 1),
        "across-page-edges": Placement(0xF0, 0xE9, 0xFD),
        "ending-at-page-edges": Placement(-len(mixed.patch) % 256, 256 - len(_OLD), -len(mixed.new) % 256),
        "patch-at-the-top-of-memory": Placement(patch="top"),
        "old-at-the-top-of-memory": Placement(old="top"),
        "new-at-the-top-of-memory": Placement(new="top"),
    }.items():
        yield replace(mixed, name=name, placement=placement)
    for kind in range(4):
        kinds = ((0, kind), (0xFF, kind))
        script = [Map(((0, 0x1FF),), kinds), resume(20), Add(5), b"a", seek(3, 15)]
        yield replace(scripted(f"in-place-with-no-gap-kind-{kind}", _OLD, script, addressing), gap=0)
    yield replace(scripted("in-place-grown", _OLD, [map, b"abc", seek(-3, 40)], addressing), gap=3)


def _long_numbers(target: Target) -> Iterator[Case]:
    addressing, old = addressing_of(target), noise(770, 3)
    for length in 63, 64, 255, 256, 257, 512:
        yield scripted(
            f"copies-of-{length}", old[: length + 1], [seek(1, length), recall(length, length)], addressing
        )
    script: list[Instruction] = [
        seek(256, 2),
        seek(-256, 2),
        seek(511, 2),
        seek(-257, 255),
        recall(257, 2),
        recall(256, 2),
    ]
    yield scripted("offsets-around-256", old, script, addressing)
    script = [b"abcd", repeat(32768), recall(32770, 4), seek(-32776, 3)]
    yield scripted("new-of-over-32-kilobytes", _OLD, script, addressing)
    yield scripted("old-of-33-kilobytes", noise(33 * 1024), [seek(33000, 9), seek(-32999, 3)], addressing)
    if target.wide:
        yield from _past_64_kilobytes()


def _past_64_kilobytes() -> Iterator[Case]:
    old = noise(0x10010, 4)
    for length in 65535, 65536, 65537:
        script: list[Instruction] = [seek(3, length), recall(length, length), seek(-2 * length, 5)]
        yield scripted(f"copies-of-{length}", old, script, Addressing.WIDE)
    flags = {n for n, byte in enumerate(old) if byte < 40}
    map = Map(
        ((0x10000, 6), (0x18000, -0x10002), (0x30000, 0)), tuple((n, n % 4) for n in range(80)), 0x8000, 2
    )
    yield scripted(
        "relocation-past-64-kilobytes", old, [map, b"ab", seek(-2, len(old), flags)], Addressing.WIDE
    )
    big = noise(4 << 20, 5)
    script = [seek(len(big) - 9, 9), repeat(1 << 21), seek(-len(big) - (1 << 21), 9), recall(1 << 21 | 17, 0)]
    yield scripted("four-megabytes", big, script, Addressing.WIDE, rest=(1 << 21) - 18)


def random_case(draw: Draw, target: Target) -> Case:
    addressing = Addressing.PLAIN if draw.chance(0.15) else addressing_of(target)
    # Few distinct bytes make contexts and addresses recur.
    alphabet = draw.data(draw.size(1, 256))
    old = bytes(alphabet[byte % len(alphabet)] for byte in draw.data(draw.size(0, 600)))
    script: list[Instruction] = []
    at = shift = 0
    while draw.chance(0.9):
        choice, length = draw.number(0, 6), draw.size(1, 300)
        instruction: Instruction = draw.data(1 + length % 12)
        if choice in (1, 2) and old:
            source = (
                draw.number(0, len(old) - 1) if choice == 2 or not 0 <= at + shift < len(old) else at + shift
            )
            length, jump = min(length, len(old) - source), source - at - shift
            limit = draw.pick([256, 128, 20])
            flags = {at + n for n, byte in enumerate(draw.data(length)) if byte < limit}
            instruction, shift = seek(jump, length, flags) if jump else resume(length, flags), shift + jump
        elif choice == 3 and at:
            instruction = recall(draw.size(1, at), length) if draw.chance(0.7) else repeat(length)
        elif choice == 4 and 0 <= at + shift < len(old):
            instruction = Add(draw.number(-255, 255))
        elif choice > 4 and addressing != Addressing.PLAIN:
            instruction = _random_map(draw, old, target.wide)
        script.append(instruction)
        at += length_of(instruction)
    if script and isinstance(script[-1], Map):
        script.append(b"\0")
    return scripted("random", old, script, addressing, raw=draw.chance(0.2))


def _random_map(draw: Draw, old: bytes, wide: bool) -> Map:
    top = (1 << address_bits(wide)) - 1
    base, rebase = (draw.size(0, top), draw.size(0, 9) - 3) if wide else (0, 0)
    starts: list[int] = []
    while len(starts) < 20 and draw.chance(0.8):
        near = base + draw.size(0, len(old)) if wide and draw.chance(0.4) else draw.number(0, top)
        starts.append(near & top)
    ranges = tuple((start, draw.size(0, top // 2) * draw.pick([1, -1, 0])) for start in sorted(starts))
    kinds = tuple((byte, draw.number(0, 3)) for byte in (b"\xff" + old)[: draw.size(0, 30)])
    if wide:
        kinds += tuple((byte, byte % 4) for byte in draw.data(draw.size(0, 50)))
    return Map(ranges, kinds, base, rebase)
