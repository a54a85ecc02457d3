"""haxdiff patches built from lists of hunks, in the styles that a device's decoder must take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement, valid_case


class Hunk(NamedTuple):
    offset: int
    removed: int
    added: int


@dataclass(frozen=True)
class Style:
    first_line: str = "haxdiff/1.0"
    minus_lines: bool = True
    closing: str = " @@"
    digits: int = 1  # numbers are padded with zeros to this many
    upper_case: bool = False
    line_bytes: int = 38
    after_mark: str = " "
    between_bytes: str = ""
    trailing: str = ""
    in_turn: bool = False  # '+' and '-' lines alternate, a '+' line first
    comment: str | None = None  # follows every line
    newline: str = "\n"
    final_newline: bool = True


PLAIN = Style()
BARE = Style(first_line="", minus_lines=False, closing="")


def patch_text(old: bytes, hunks: Sequence[Hunk], style: Style = PLAIN) -> bytes:
    lines = [line for hunk in hunks for line in _hunk_lines(old, hunk, style)]
    lines = [(line.upper() if style.upper_case else line) + style.trailing for line in lines]
    if style.first_line:
        lines.insert(0, style.first_line)
    if style.comment is not None:
        lines = [each for line in lines for each in (line, style.comment)]
    return (style.newline.join(lines) + style.newline * (style.final_newline and bool(lines))).encode()


def scripted(
    name: str,
    old_size: int,
    hunks: Sequence[Hunk],
    style: Style = PLAIN,
    placement: Placement | None = None,
    gap: int | None = None,
) -> Case:
    old = noise(old_size)
    return valid_case(name, "haxdiff", old, patch_text(old, hunks, style), placement, gap)


def _hunk_lines(old: bytes, hunk: Hunk, style: Style) -> list[str]:
    offset, removed, added = (f"{number:0{style.digits}x}" for number in hunk)
    # Added bytes never end as old does, or an insertion could pass for growth that is already there.
    fresh = noise(hunk.added, hunk.offset + 1)
    if fresh and fresh[-1:] == old[-1:]:
        fresh = bytes(byte ^ 1 for byte in fresh)
    minus = (
        _data_lines("-", old[hunk.offset : hunk.offset + hunk.removed], style) if style.minus_lines else []
    )
    plus = _data_lines("+", fresh, style)
    if style.in_turn:
        lines = [line for _, line in sorted([*enumerate(plus), *enumerate(minus)])]
    else:
        lines = minus + plus
    return [f"@@ {offset},-{removed},+{added}{style.closing}", *lines]


def _data_lines(mark: str, data: bytes, style: Style) -> list[str]:
    rows = (data[at : at + style.line_bytes] for at in range(0, len(data), style.line_bytes))
    return [mark + style.after_mark + row.hex(" ").replace(" ", style.between_bytes) for row in rows]
