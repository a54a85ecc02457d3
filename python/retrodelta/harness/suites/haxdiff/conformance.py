"""Conformance cases for haxdiff decoders."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from retrodelta import formats
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.suites.case import Case, Placement, valid_case
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.haxdiff.refusals import refusals
from retrodelta.harness.suites.haxdiff.script import BARE, PLAIN, Hunk, Style, patch_text, scripted
from retrodelta.harness.suites.suite import Target

_DEVICE_LINE = re.compile(
    rb"@@ [0-9a-f]{1,8},-[0-9a-f]{1,8},\+[0-9a-f]{1,8}(?:[ \t][^\0]*)?"
    rb"|[-+](?:[0-9a-f]{2}|[ \t])*"
    rb"|(?!(?:\xef\xbb\xbf)*[-+@])[^\0]*",
    re.IGNORECASE,
)
_MIXED = (Hunk(1, 2, 2), Hunk(0xA, 3, 3), Hunk(0x1B, 1, 1), Hunk(0x1F, 0, 2))
_MIXED_OLD_SIZE = 0x1F
_STYLES = {
    "no-signature": Style(first_line=""),
    "no-minus-lines": Style(minus_lines=False),
    "no-closing-at-signs": Style(closing=""),
    "text-after-the-header": Style(closing=" @@ 12 + 34"),
    "upper-case": Style(upper_case=True),
    "numbers-padded-to-8-digits": Style(digits=8),
    "one-byte-a-line": Style(line_bytes=1),
    "plus-and-minus-lines-in-turn": Style(line_bytes=1, in_turn=True),
    "no-space-after-the-mark": Style(after_mark=""),
    "spaces-between-bytes": Style(between_bytes=" "),
    "tabs-between-bytes": Style(after_mark="\t", between_bytes="\t "),
    "trailing-blanks": Style(trailing=" \t "),
    "trailing-tab-after-the-added-count": Style(closing="", trailing="\t"),
    "crlf": Style(newline="\r\n"),
    "crlf-after-the-added-count": Style(closing="", newline="\r\n"),
    "cr-alone": Style(newline="\r"),
    "cr-alone-after-the-added-count": Style(closing="", newline="\r"),
    "no-final-newline": Style(final_newline=False),
    "byte-order-mark": Style(first_line="\ufeffhaxdiff/1.0"),
    "empty-lines": Style(comment=""),
    "comments-that-hold-marks": Style(comment="# @@ 0,-1,+1 - 00 + 00"),
    "comments-that-start-with-digits": Style(comment="12 ab + 00"),
    "comments-of-one-character": Style(comment=","),
    "indented-lines": Style(comment=" + 00"),
    "lines-indented-by-a-tab": Style(comment="\t+ 00"),
    "comments-with-control-characters": Style(comment="\x1a\x0b+ 00\x0c+ 00\x0e+ 00\x01+ 00"),
    "comments-in-utf-8": Style(comment="\u00ab\u00ca+ 00 \u00cd+ 00"),
}


def cases(target: Target) -> Iterator[Case]:
    yield from _first_steps()
    yield from _unequal_hunks()
    for name, style in _STYLES.items():
        yield scripted(name, _MIXED_OLD_SIZE, _MIXED, style)
    yield from _odd_text()
    yield from refusals(target)
    yield from _page_sized_counts()
    yield from _placements()
    yield from _in_place()
    yield from _long_counts(target)


def random_case(draw: Draw, target: Target) -> Case:
    hunks, end = [], 0
    while draw.chance(0.7):
        offset, removed = end + draw.size(0, 600), draw.size(0, 40)
        hunks.append(Hunk(offset, removed, draw.size(0, 40) if draw.chance(0.4) else removed))
        end = offset + removed
    style = PLAIN
    while draw.chance(0.7):
        other = draw.pick(list(_STYLES.values()))
        style = replace(
            style, **{key: value for key, value in vars(other).items() if value != getattr(PLAIN, key)}
        )
    # With no hunk, it is the signature that makes a text a patch.
    return scripted("random", end + draw.size(0, 600), hunks, style if hunks else PLAIN)


def beyond(patch: bytes, target: Target) -> str | None:
    for number, line in enumerate(patch.splitlines(), 1):
        if not _DEVICE_LINE.fullmatch(line):
            return f"line {number} is in an encoding or a style that only the host reads"
    return None


def _overlapped(case: Case, spare: int) -> Case:
    """The case in place, at `spare` bytes more than the least gap that is safe."""
    least = formats.by_name("haxdiff").explain(case.patch, case.old).least_gap or 0
    return replace(case, gap=least + spare)


def _first_steps() -> Iterator[Case]:
    yield scripted("empty-patch-and-empty-old", 0, [], BARE)
    yield scripted("empty-patch", 5, [], BARE)
    yield scripted("signature-alone", 5, [])
    yield scripted("the-only-byte", 1, [Hunk(0, 1, 1)])
    yield scripted("first-byte", 5, [Hunk(0, 1, 1)])
    yield scripted("middle-byte", 5, [Hunk(2, 1, 1)])
    yield scripted("last-byte", 5, [Hunk(4, 1, 1)])
    yield scripted("two-hunks", 9, [Hunk(1, 2, 2), Hunk(5, 3, 3)])
    yield scripted("hunks-that-touch", 6, [Hunk(1, 2, 2), Hunk(3, 2, 2)])
    yield scripted("growth", 4, [Hunk(4, 0, 3)])
    yield scripted("growth-from-nothing", 0, [Hunk(0, 0, 3)])
    yield scripted("truncation", 7, [Hunk(4, 3, 0)])
    yield scripted("truncation-to-nothing", 3, [Hunk(0, 3, 0)])
    yield scripted("hunks-then-growth", _MIXED_OLD_SIZE, _MIXED)


def _unequal_hunks() -> Iterator[Case]:
    shapes = {"insertion": (0, 3), "deletion": (3, 0), "longer": (1, 4), "shorter": (4, 1), "empty": (0, 0)}
    for (name, counts), style in product(shapes.items(), (PLAIN, BARE)):
        suffix = "" if style.minus_lines else "-with-no-minus-lines"
        yield scripted(f"unequal-{name}{suffix}", 14, [Hunk(2, *counts), Hunk(9, 2, 2)], style)
    yield scripted("two-insertions-at-one-offset", 4, [Hunk(2, 0, 1), Hunk(2, 0, 2)])


def _odd_text() -> Iterator[Case]:
    texts = {
        "ends-with-the-added-count": "@@ 2,-1,+0",
        "ends-with-a-space-after-the-added-count": "@@ 2,-1,+0 ",
        "ends-with-the-closing-at-signs": "@@ 2,-1,+0 @@",
        "ends-with-a-minus-byte": "@@ 2,-1,+0\n- 02",
        "ends-with-a-bare-mark": "@@ 2,-1,+0\n+",
        "ends-with-ctrl-z-padding": "@@ 2,-1,+1\r\n+ aa\r\n\x1a\x1a\x1a",
        "marks-with-no-bytes": "@@ 2,-1,+1\n-\n+\n+ aa\n- \n",
        "minus-lines-in-some-hunks-only": "@@ 1,-1,+0\n- 01\n@@ 3,-2,+0\n@@ 6,-1,+0\n- 06\n",
        "mixed-line-ends": "@@ 1,-2,+2\r\n- 0102\n+ aa\n\r+ bb\r\r\n",
        "every-digit-in-both-places": "@@ 0,-0,+16\n+ 0123456789abcdefABCDEF\n+ 1032547698badcfeBADCFE\n",
        "a-line-of-1000-characters": f"@@ 0,-0,+1f2\n+ {noise(0x1F2).hex()} \n",
    }
    for name, text in texts.items():
        yield valid_case(name, "haxdiff", bytes(range(8)), text.encode())


def _page_sized_counts() -> Iterator[Case]:
    for size in 255, 256, 257, 512, 515:
        yield scripted(f"{size}-bytes-kept-before-and-after", 2 * size + 1, [Hunk(size, 1, 1)])
        yield scripted(
            f"{size}-bytes-removed-unchecked", size + 6, [Hunk(2, size, 1), Hunk(size + 4, 1, 1)], BARE
        )
    yield scripted("kept-bytes-borrow-from-the-high-byte", 0x208, [Hunk(0xF0, 2, 2), Hunk(0x204, 2, 2)])
    for size in 255, 256, 257:
        yield scripted(f"{size}-bytes-replaced", size + 4, [Hunk(2, size, size)])
    old = noise(_MIXED_OLD_SIZE)
    patch = patch_text(old, _MIXED, Style(final_newline=False))
    for size in 255, 256, 257, 512:
        yield valid_case(f"patch-of-{size}-bytes", "haxdiff", old, (b"\n" + patch).rjust(size, b"#"))


def _placements() -> Iterator[Case]:
    spots: tuple[Spot, ...] = (1, 0xE1, 0xF0, 0xF5, 0xFE, 0xFF, "top")
    for buffer, spot in product(("patch", "old", "new"), spots):
        where = "the-top-of-memory" if spot == "top" else f"page-offset-{spot}"
        placement = Placement(**{buffer: spot})
        yield scripted(f"{buffer}-at-{where}", _MIXED_OLD_SIZE, _MIXED, placement=placement)
        if spot in (0xFF, "top") and buffer != "patch":
            yield scripted(f"long-{buffer}-at-{where}", 600, [Hunk(290, 2, 2)], placement=placement)
    yield scripted(
        "last-byte-of-old-at-the-top-of-memory", 5, [Hunk(3, 2, 2)], placement=Placement(old="top")
    )
    unfinished = Style(final_newline=False)
    yield scripted("last-digit-at-the-top-of-memory", 5, [Hunk(3, 2, 2)], unfinished, Placement(patch="top"))


def _in_place() -> Iterator[Case]:
    scripts = {
        "no-hunks": (5, []),
        "hunks-then-growth": (_MIXED_OLD_SIZE, list(_MIXED)),
        "truncation": (9, [Hunk(1, 2, 2), Hunk(6, 3, 0)]),
        "deletion": (12, [Hunk(2, 3, 0), Hunk(8, 2, 2)]),
        "insertion": (12, [Hunk(2, 0, 3), Hunk(8, 2, 2)]),
        "deletion-then-insertion": (12, [Hunk(1, 2, 0), Hunk(6, 0, 2), Hunk(9, 1, 1)]),
        "long-kept-runs": (700, [Hunk(300, 2, 2)]),
    }
    for (name, (size, hunks)), spare in product(scripts.items(), (0, 1, 256)):
        case = _overlapped(scripted(name, size, hunks), spare)
        yield replace(case, name=f"in-place-{name}-at-gap-{case.gap}")
    in_turn = _STYLES["plus-and-minus-lines-in-turn"]
    yield scripted("in-place-plus-lines-before-minus-lines", _MIXED_OLD_SIZE, _MIXED, in_turn, gap=0)
    top = Placement(new="top")
    yield scripted("in-place-at-the-top-of-memory", 300, [Hunk(280, 2, 2)], placement=top, gap=0)


def _long_counts(target: Target) -> Iterator[Case]:
    yield scripted("offset-of-four-digits", 0x1238, [Hunk(0x1234, 2, 2)])
    yield scripted("32769-bytes-removed-unchecked", 0x8008, [Hunk(2, 0x8001, 1), Hunk(0x8005, 2, 2)], BARE)
    yield scripted("32769-bytes-kept-in-place", 0x8006, [Hunk(0x8001, 2, 2)], gap=1)
    if not target.wide:
        return
    for size in 0xFFFF, 0x10000, 0x10001, 0x20001:
        yield scripted(f"{size}-bytes-kept-before-and-after", 2 * size + 1, [Hunk(size, 1, 1)])
    yield scripted("65537-bytes-removed-unchecked", 0x10008, [Hunk(2, 0x10001, 1), Hunk(0x10005, 2, 2)], BARE)
    yield scripted("65537-bytes-replaced", 0x10005, [Hunk(2, 0x10001, 0x10001)])
    for gap in 0, 0x10000:
        yield scripted(f"65537-bytes-kept-at-gap-{gap}", 0x10006, [Hunk(0x10001, 2, 2)], gap=gap)
