"""haxdiff's text: reading it into hunks, however it was saved or edited, and writing it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from retrodelta.errors import PatchError
from retrodelta.text import decode_text, printable

SIGNATURE = "haxdiff/1.0"
_LINE_BYTES = 38  # as the original writes them: lines fit 80 columns

_COUNT = r"(?:0x)?([0-9a-f]{1,32})"
_HEADER = re.compile(rf"@@\s*{_COUNT}\s*,\s*-{_COUNT}\s*,\s*\+{_COUNT}\s*(?:@@|#|;|//|$)", re.IGNORECASE)
_SIGNATURE = re.compile(rf"^{re.escape(SIGNATURE)}\b", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"#|;|//")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_NOT_HEX = re.compile(r"[^0-9a-fA-F\s]")
_SNIFFED_BYTES = 1 << 16


@dataclass(slots=True)
class Hunk:
    line: int
    offset: int  # in old
    removed_count: int
    added_count: int
    removed: bytearray  # stays empty where the '-' lines are left out
    added: bytearray

    @property
    def end(self) -> int:
        return self.offset + self.removed_count


def looks_like_patch(data: bytes) -> bool:
    text = decode_text(data[:_SNIFFED_BYTES])
    if _SIGNATURE.match(text):
        return True
    # A binary patch may hold haxdiff text among its literals.
    if _CONTROL.search(text):
        return False
    return bool(_SIGNATURE.search(text)) or any(_HEADER.match(line) for line in text.split("\n"))


def parse(patch: bytes, notify: Callable[[str], None]) -> list[Hunk]:
    """The hunks, checked against their headers and each other."""
    text = decode_text(patch)
    _check_is_text(text, patch)
    hunks: list[Hunk] = []
    indented: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        mark = line[:1]
        if mark == "@":
            hunks.append(_open(line, number, hunks[-1] if hunks else None))
        elif mark in ("-", "+") and hunks:
            _extend(hunks[-1], line, number)
        elif mark in ("-", "+"):
            raise PatchError(f"a '{mark}' line comes before any hunk", line=number)
        elif _HEADER.match(line.lstrip()):
            indented.append(number)
    if hunks:
        _close(hunks[-1])
    elif indented:
        raise PatchError("every hunk is indented, so none counts; remove the indent", line=indented[0])
    elif text.strip() and not _SIGNATURE.search(text):
        raise PatchError(f"not a haxdiff patch: it has no '{SIGNATURE}' line and no hunk")
    if indented:
        notify(f"line {indented[0]}: this hunk is indented, so it is ignored as a comment")
    return hunks


def line_of_removed(patch: bytes, hunk: Hunk, index: int) -> int:
    """The line that holds byte `index` of a hunk's '-' lines."""
    lines = enumerate(decode_text(patch).split("\n")[hunk.line :], hunk.line + 1)
    return next(
        islice((n for n, line in lines if line[:1] == "-" for _ in _edited_hex(line[1:], n)), index, None)
    )


def hunk_text(offset: int, removed: bytes, added: bytes) -> str:
    header = f"@@ {offset:x},-{len(removed):x},+{len(added):x} @@"
    return header + _data_lines("\n- ", removed) + _data_lines("\n+ ", added) + "\n"


def _data_lines(lead: str, data: bytes) -> str:
    # A negative group size counts from the left.
    return lead + data.hex("\n", -_LINE_BYTES).replace("\n", lead) if data else ""


def _check_is_text(text: str, patch: bytes) -> None:
    """Zero bytes mean damage or a change of encoding, which would hide hunks among the ignored lines."""
    zero = text.find("\0")
    if zero >= 0 and looks_like_patch(patch):
        raise PatchError(
            "a zero byte: the patch is damaged, or mixes encodings", line=text.count("\n", 0, zero) + 1
        )
    if zero >= 0:
        raise PatchError("not a haxdiff patch: it is binary data, not text")


def _open(line: str, number: int, previous: Hunk | None) -> Hunk:
    if previous:
        _close(previous)
    match = _HEADER.match(line)
    if not match:
        found = printable(line[:40])
        raise PatchError(f"expected '@@ OFFSET,-REMOVED,+ADDED @@' in hex, found '{found}'", line=number)
    hunk = Hunk(number, int(match[1], 16), int(match[2], 16), int(match[3], 16), bytearray(), bytearray())
    if previous and hunk.offset < previous.end:
        raise PatchError(
            f"hunks must ascend, but this one starts at {hunk.offset:#x} "
            f"and the one on line {previous.line} ends at {previous.end:#x}",
            line=number,
        )
    return hunk


def _extend(hunk: Hunk, line: str, number: int) -> None:
    try:
        data = bytes.fromhex(line[1:])
    except ValueError:
        data = _edited_hex(line[1:], number)
    if line[0] == "+":
        hunk.added += data
        excess = len(hunk.added) > hunk.added_count
    else:
        hunk.removed += data
        excess = len(hunk.removed) > hunk.removed_count
    if excess:
        raise PatchError(f"more '{line[0]}' bytes than the header on line {hunk.line} counts", line=number)


def _edited_hex(text: str, number: int) -> bytes:
    """Hex with a comment after it or unusual spaces in it; else say what is wrong."""
    digits = _COMMENT.split(text, maxsplit=1)[0]
    if stray := _NOT_HEX.search(digits):
        raise PatchError(f"'{printable(stray[0])}' is not a hex digit", line=number)
    if any(len(group) % 2 for group in digits.split()):
        raise PatchError("a byte has only one hex digit", line=number)
    return bytes.fromhex("".join(digits.split()))


def _close(hunk: Hunk) -> None:
    if hunk.removed and len(hunk.removed) < hunk.removed_count:
        raise _too_few(hunk, "-", hunk.removed_count, len(hunk.removed))
    if len(hunk.added) < hunk.added_count:
        raise _too_few(hunk, "+", hunk.added_count, len(hunk.added))


def _too_few(hunk: Hunk, mark: str, counted: int, held: int) -> PatchError:
    cause = f"the header counts {counted:#x} bytes, but its '{mark}' lines hold {held:#x}"
    return PatchError(cause, line=hunk.line)
