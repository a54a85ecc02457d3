"""Conformance cases for 8BitDiff decoders. Every patch here is legal."""

import random
from collections.abc import Iterator
from itertools import product

from retrodelta.formats.eightbitdiff.decode import SHORT_COUNT_LIMIT
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.suites.case import Case, Placement
from retrodelta.harness.suites.eightbitdiff.script import KINDS, SELECTOR_SIZES, Script, widest
from retrodelta.harness.suites.suite import Target

_BUFFERS = ("patch", "old", "new")
_SWEEP = 70  # lengths up to this pass through every entry of an unrolled loop, and round it once


def beyond(patch: bytes, target: Target) -> str | None:
    selectors = divmod(patch[0], 16)
    if (size := max(selectors)) not in SELECTOR_SIZES:
        return f"the patch has a selector of {size} bits, and decoders need take only {SELECTOR_SIZES[-1]}"
    if target.wide:
        return None
    count_at = 1 + sum(1 << size for size in selectors)
    if (width := max(patch[1:count_at])) > widest(target):
        return f"the patch has a width of {width} bits, and 8-bit decoders need take only {widest(target)}"
    if int.from_bytes(patch[count_at : count_at + 2]) > SHORT_COUNT_LIMIT:
        return "the patch has the four-byte count of literals, which 8-bit decoders need not take"
    return None


def cases(target: Target) -> Iterator[Case]:
    yield from _first_steps()
    yield from _cursors()
    yield from _stream_ends()
    yield from _zero_lengths()
    yield from _overlaps()
    yield from _selectors()
    yield from _widths(target)
    yield from _short_lengths()
    yield from _literal_counts(target)
    yield from _alignments()
    yield from _page_edges()
    yield from _in_place()
    yield from _top_of_memory()
    yield from _far_offsets(target)
    yield from _long_lengths(target)


def _mixed() -> Script:
    """Each kind of instruction, with both signs."""
    script = Script(24).literals(3).from_old(9, 6).from_new(7, 4).literals(2)
    return script.from_old(0, 3).from_new(18, 9).from_old(19, 5).literals(1)


def _runs(kind: str, lengths: list[int]) -> Script:
    """An instruction for each length; then one of its kind that shows where the cursor was left."""
    script = Script(max(lengths) + 7 if kind == "old" else 0)
    if kind == "new":
        script.literals(min(max(lengths), 301) + 1)
    for length in [*lengths, 2]:
        if kind == "literals":
            script.literals(length)
        elif kind == "old":
            script.from_old(3 + length % 2, length)
        else:
            script.from_new(min(script.new_size, 301), length)
    return script


def _first_steps() -> Iterator[Case]:
    yield Script().case("empty-output")
    yield Script(8).case("empty-output-from-some-old")
    yield Script().literals(1).case("one-literal")
    yield Script().literals(5).case("five-literals")
    yield Script().literals(2).literals(9).literals(1).case("three-runs-of-literals")
    yield Script(1).from_old(0, 1).case("no-literals-one-byte-of-old")
    yield Script(12).from_old(0, 12).case("no-literals-all-of-old")
    yield Script().literals(4).from_new(4, 3).case("copy-from-new")
    yield Script(5).from_old(0, 5).literals(2).case("literals-after-a-copy")
    yield Script(5).literals(2).from_old(0, 2).from_old(2, 3).case("copies-after-the-last-literal")


def _cursors() -> Iterator[Case]:
    yield Script(16).from_old(5, 3).case("old-positive-offset")
    yield Script(16).from_old(5, 3).from_old(8, 4).case("old-cursor-rests-past-its-copy")
    yield Script(16).from_old(5, 3).from_old(7, 4).case("old-offset-minus-1")
    yield Script(16).from_old(9, 7).from_old(0, 4).case("old-negative-offset")
    yield Script().literals(12).from_new(7, 3).case("new-positive-offset")
    yield Script().literals(12).from_new(9, 3).from_new(9, 4).case("new-cursor-rests-past-its-copy")
    yield Script().literals(12).from_new(9, 3).from_new(10, 4).case("new-offset-minus-1")
    yield Script().literals(12).from_new(4, 3).from_new(15, 4).case("new-negative-offset")
    yield Script(16).from_old(2, 3).literals(4).from_old(5, 3).case("literals-leave-the-cursors")
    script = Script(16).from_old(4, 6).from_new(5, 2).from_old(10, 3).from_new(8, 2)
    yield script.case("old-and-new-have-a-cursor-each")
    yield _mixed().case("every-kind-of-instruction")


def _stream_ends() -> Iterator[Case]:
    for bit, padding in product(range(1, 9), "01"):
        # The literals take 2 + width bits, and the end 1 more.
        case_name = f"stream-ends-on-bit-{bit}-padded-with-{padding}"
        yield Script().literals(3).case(case_name, [bit + 5, bit + 5], padding=padding)
    for bit in range(1, 9):
        # The copy takes 7 + width bits.
        yield Script(5).from_old(1, 3).case(f"stream-ends-on-bit-{bit}-after-a-copy", [2, 2], [bit, bit])


def _zero_lengths() -> Iterator[Case]:
    yield Script().literals(0).literals(2).case("length-0-literals-first")
    yield Script().literals(2).literals(0).literals(0).literals(1).case("length-0-literals-between")
    yield Script().from_old(0, 0).case("length-0-from-empty-old")
    yield Script().from_new(0, 0).literals(1).case("length-0-from-empty-new")
    yield (
        Script(9)
        .from_old(4, 0)
        .from_old(4, 3)
        .from_old(1, 0)
        .from_old(2, 2)
        .case("length-0-moves-old-cursor")
    )
    script = Script().literals(9).from_new(5, 0).from_new(5, 3).from_new(11, 0).from_new(10, 2)
    yield script.case("length-0-moves-new-cursor")
    yield Script(4).from_old(0, 4).from_old(4, 0).case("length-0-last-at-the-end-of-old")


def _overlaps() -> Iterator[Case]:
    for distance in range(1, 5):
        yield Script().literals(distance).from_new(distance, 9).case(f"overlap-at-distance-{distance}")
    for distance, parity in product((1, 2, 3, 4, 6, 8), ("even", "odd")):
        script = Script().literals(8).from_new(distance, 300).literals(distance + 2).from_new(distance, 41)
        name = f"long-overlap-at-distance-{distance}-to-{parity}-address"
        yield script.case(name, placement=Placement(new=0x10 + (parity == "odd")))
    script = Script()
    for distance in (5, 7, 12, 16, 31, 32, 48, 255, 256):
        script.literals(distance).from_new(distance, 2 * distance + 3)
    yield script.case("overlaps-at-distances-5-to-256")


def _selectors() -> Iterator[Case]:
    for length_size, offset_size in product(SELECTOR_SIZES, repeat=2):
        # Neighbouring entries differ, so the wrong one puts the stream out of step.
        lengths = [2 + 5 * entry % 13 for entry in range(1 << length_size)]
        offsets = [5 + 7 * entry % 11 for entry in range(1 << offset_size)]
        script = Script(24).literals(2, len(lengths) - 1)
        for i in range(max(len(lengths), len(offsets), 2)):
            script.from_old((5 + 11 * i) % 20, 1 + i % 3, i % len(lengths), ~i % len(offsets))
        name = f"selectors-of-{length_size}-bits-for-lengths-and-{offset_size}-for-offsets"
        yield script.literals(1, 0).case(name, lengths, offsets)
    for size in (1, 2, 3):
        # Each copy takes an odd number of bits, so eight of them start on every bit of a byte.
        script, widths = Script(128), [2 + 2 * entry for entry in range(1 << size)]
        for i in range(8 << size):
            script.from_old(2 * i + i % 2, 1, i // 8, i // 8)
        yield script.case(f"selectors-of-{size}-bits-starting-on-every-bit", widths, widths)


def _widths(target: Target) -> Iterator[Case]:
    """Eight copies of an odd number of bits each, so that the field starts on every bit of a byte."""
    chooser = random.Random(0)
    for width in range(widest(target) + 1):
        longest = (1 << min(width, 9)) - 1
        script = Script(longest + 1)
        for length in [longest, *(chooser.randint(0, longest) % 40 for _ in range(7))]:
            script.from_old(1, max(length, min(longest, 1)))
        yield script.case(f"length-width-{width}", [width, width], [10 + width % 2] * 2)
    for width in range(widest(target) + 1):
        farthest = (1 << min(width, 17 if target.wide else 15)) - 1
        script, cursor = Script(farthest + 32), 0
        for reach in [farthest, *(chooser.randint(0, farthest) for _ in range(3))]:
            script.from_old(cursor + reach, 2).from_old(cursor + 1, 2)
            cursor += 3
        yield script.case(f"offset-width-{width}", [2 + width % 2] * 2, [width, width])
    script = Script(9).literals(0, 0).literals(2).from_old(0, 3).from_old(3, 0).from_old(2, 3).from_old(7, 1)
    yield script.case("widths-of-0-among-others", [0, 2], [2, 0])
    yield Script().from_old(0, 0).case("every-selector-and-width-0", [0], [0])


def _short_lengths() -> Iterator[Case]:
    for kind in KINDS:
        yield _runs(kind, list(range(1, _SWEEP + 1))).case(f"lengths-1-to-{_SWEEP}-from-{kind}")
    for length, kind in product((1, 127, 128, 129, 255, 256, 257, 511, 512, 513), KINDS):
        yield _runs(kind, [length]).case(f"length-{length}-from-{kind}")


def _literal_counts(target: Target) -> Iterator[Case]:
    """Whether any literals are left must be told from all bytes of the count."""
    yield Script().literals(1).literals(256).case("256-literals-left")
    yield Script().literals(255).literals(1).literals(255).literals(1).case("512-literals-in-four-runs")
    if target.wide:
        yield Script().case("long-count-of-0", long_count=True)
        yield _mixed().case("long-count-of-6", long_count=True)
        yield _mixed().case("long-count-at-an-odd-address", long_count=True, placement=Placement(patch=0x10))
        yield _mixed().case("long-count-at-an-even-address", long_count=True, placement=Placement(patch=0x11))


def _alignments() -> Iterator[Case]:
    script = Script(80)
    for length in range(30, 38):
        script.literals(length).from_old(length % 4, length + 32).from_new(40 + length // 2, length)
    for odd in product((0, 1), repeat=3):
        name = "-".join(f"{part}-{'odd' if bit else 'even'}" for part, bit in zip(_BUFFERS, odd, strict=True))
        yield script.case(name, placement=Placement(*(0x20 + bit for bit in odd)))


def _placed(buffer: str, spot: Spot) -> Placement:
    return Placement(**{buffer: spot})


def _page_edges() -> Iterator[Case]:
    script = _mixed()
    plain = script.case("")
    for buffer, size in zip(_BUFFERS, (len(plain.patch), len(plain.old), len(plain.new)), strict=True):
        for before in range(0, size + 1, 1 if buffer == "patch" else 3):
            name = f"page-edge-{before}-bytes-into-{buffer}"
            yield script.case(name, placement=_placed(buffer, -before % 256))
    for before in (1, 9, 17, 25, 33, 34, 35):
        name = f"page-edge-{before}-bytes-into-a-patch-with-full-tables"
        table = [16] * 7 + [3] + [16] * 7 + [5]
        yield script.case(name, table, table[::-1], placement=Placement(patch=256 - before))
    for spot in (0x00, 0x01, 0xFF):
        script = (
            Script(600).literals(300).from_old(0, 256).from_new(300, 290).from_old(256, 344).literals(212)
        )
        yield script.case(f"long-copies-with-buffers-at-{spot:02x}", placement=Placement(spot, spot, spot))


def _in_place() -> Iterator[Case]:
    yield Script(9).from_old(0, 9).case("in-place-gap-0-unchanged", gap=0)
    yield Script(9).from_old(0, 3).literals(2).from_old(5, 4).case("in-place-gap-0-bytes-replaced", gap=0)
    yield Script(4).from_old(0, 4).literals(3).from_new(6, 9).case("in-place-gap-0-grown", gap=0)
    for shift in (1, 2, 3, 4):
        yield Script(300).from_old(shift, 300 - shift).case(f"in-place-gap-0-moved-down-by-{shift}", gap=0)
    for gap in (1, 2, 3, 4, 255, 256):
        # The first copy reads `gap` bytes ahead of what it writes; the last, the very byte.
        script = Script(340).from_old(0, 270).literals(gap).from_old(270, 70).from_new(9, 5)
        yield script.case(f"in-place-gap-{gap}-all-used", gap=gap)


def _top_of_memory() -> Iterator[Case]:
    for buffer in _BUFFERS:
        yield _mixed().case(f"{buffer}-at-the-top-of-memory", placement=_placed(buffer, "top"))
    for length in (5, 256, 300):
        script = Script(length).from_old(0, length).from_old(1, 2).from_old(0, length)
        for buffer in ("old", "new"):
            yield script.case(f"copy-of-{length}-to-the-top-of-{buffer}", placement=_placed(buffer, "top"))
    script = Script().literals(3).from_new(1, 256)
    yield script.case("overlap-to-the-top-of-new", placement=Placement(new="top"))


def _far_offsets(target: Target) -> Iterator[Case]:
    """Forwards by each distance, then back: the stored value is the same, and only the sign differs."""
    wide = (65535, 65536, 65537, 0x30201) if target.wide else ()
    for reach in (127, 128, 255, 256, 257, 32767, 32768, 0xD5AA, *wide):
        yield Script(reach + 4).from_old(reach, 2).from_old(1, 2).case(f"offset-{reach}-in-old-both-signs")
    for reach in (255, 256, 257):
        script = Script().literals(reach + 2).from_new(2, 2).from_new(reach + 3, 2)
        yield script.case(f"offset-{reach}-in-new-both-signs")


def _long_lengths(target: Target) -> Iterator[Case]:
    # Literals lie in the patch and in new, so 64 KB has no room for 32767 of them.
    wide = (65535, 65536, 65537, 0x20103) if target.wide else ()
    for length in (32767, 32768, *wide) if target.wide else (0x6102,):
        script = Script(3).from_old(1, 2).literals(1).literals(length).from_old(0, 2)
        yield script.case(f"length-{length}-from-literals")
    if target.wide:
        yield Script().literals(32767).case("largest-short-count")
    for length in (32767, 32768, *wide):
        script = Script(length + 9).from_old(3, length).from_old(length + 4, 2)
        yield script.case(f"length-{length}-from-old-in-place", gap=length % 2)
    for length in (32767, 32768, 0x8101, *wide):
        script = Script().literals(301).from_new(301 - length % 2, length).from_new(2, 2)
        yield script.from_new(script.new_size, 2).case(f"length-{length}-from-new")
    if target.wide:
        script = Script(0x90000).from_old(0, 0x90000)
        yield script.case("length-589824-from-old-to-an-odd-address", placement=Placement(old=0, new=1))
