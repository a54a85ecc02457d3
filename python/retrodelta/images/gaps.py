"""Patches between images with gaps. No format has a place for those, so a line of text says where they lie.

A *flat* patch is between the images with their gaps filled, as a device holds them, and the line follows it,
where no decoder looks. A *packed* one is between their segments end to end, and the line comes first.
"""

import re
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from retrodelta.errors import PatchError, WrongOldError
from retrodelta.formats.explanation import Step
from retrodelta.images.image import FILL, Image, Layout
from retrodelta.segments import Segment

_OPENING = b"# retrodelta segments "
_LINE = re.compile(rb"# retrodelta segments (?P<fields>[ -~]*) (?P<check>[0-9a-f]{8})\r?\n")
_FIELDS = re.compile(r"1 (flat|packed) (\w+) old=([0-9a-f+,]*) new=([0-9a-f+,]*)")
_FILLED = re.compile(re.escape(bytes([FILL])) + b"+")


class Note(NamedTuple):
    is_packed: bool
    format: str
    old: tuple[range, ...]  # the segments' addresses
    new: tuple[range, ...]


def with_note(patch: bytes, format: str, old: Image, new: Image, is_packed: bool) -> bytes:
    spans = (",".join(f"{it.start:x}+{len(it.data):x}" for it in image.segments) for image in (old, new))
    fields = "1 {} {} old={} new={}".format("packed" if is_packed else "flat", format, *spans).encode()
    line = _OPENING + fields + b" %08x\n" % zlib.crc32(fields)
    return line + patch if is_packed else patch + b"\n" + line


def split_note(patch: bytes) -> tuple[bytes, Note | None]:
    start = 0 if patch.startswith(_OPENING) else patch.rfind(b"\n" + _OPENING) + 1
    line = _LINE.match(patch, start)
    if start and (line is None or patch[line.end() :].strip(b"\x1a\0\xff")):
        return patch, None  # it is only data that looks like one
    if not patch.startswith(_OPENING, start):
        return patch, None
    if line is None or zlib.crc32(line["fields"]) != int(line["check"], 16):
        raise PatchError("the patch is damaged: its list of segments fails its check", start)
    fields = _FIELDS.fullmatch(line["fields"].decode())
    if fields is None:
        raise PatchError("its list of segments is of a later version, which a later retrodelta may read")
    note = Note(fields[1] == "packed", fields[2], _spans(fields[3]), _spans(fields[4]))
    return patch[: start - 1] if start else patch[line.end() :], note


def _spans(text: str) -> tuple[range, ...]:
    pairs = re.findall(r"(\w+)\+(\w+)", text)
    return tuple(range(int(start, 16), int(start, 16) + int(size, 16)) for start, size in pairs)


def _layout(spans: tuple[range, ...]) -> Layout:
    return (
        tuple(range(it.start - spans[0].start, it.stop - spans[0].start) for it in spans)
        if len(spans) > 1
        else ()
    )


def require_flat(note: Note | None) -> None:
    if note and note.is_packed:
        raise PatchError(
            "it is between files with gaps, so only apply takes it; diff --fill makes a plain one"
        )


def input_for(old: Image, note: Note | None) -> Image:
    """What the patch is applied to."""
    if note is None or not note.is_packed:
        return old.flat()
    if old.layout != _layout(note.old):
        spans = ", ".join(f"{it.start:#x}-{it.stop - 1:#x}" for it in note.old[:4]) + ", ..." * (
            len(note.old) > 4
        )
        raise WrongOldError(f"wrong old file: the patch is for one whose segments are {spans}")
    return old


def output_of(old: Image, data: bytes, note: Note | None) -> Image:
    """New, in a file like old's. With no note, old's gaps stay as far as the patch has left them filled."""
    if note is None:
        return _with_surviving_gaps(old, data)
    layout, start = _layout(note.new), note.new[0].start if note.new else 0
    if len(data) != (sum(map(len, note.new)) if note.is_packed or not layout else layout[-1].stop):
        raise WrongOldError("wrong old file: the result does not fill the segments that the patch lists")
    if layout and not note.is_packed:
        data = b"".join(data[span.start : span.stop] for span in layout)
    moved_by = old.load_address - note.old[0].start if old.load_address is not None and note.old else 0
    return replace(old, data=data, layout=layout).moved_to(start + moved_by)


def _with_surviving_gaps(old: Image, data: bytes) -> Image:
    whole = replace(old, data=data, layout=())
    runs = (
        max(_FILLED.finditer(data, it.start, it.stop), key=lambda run: len(run[0]), default=None)
        for it in old.gaps
    )
    edges = [0, *(edge for run in runs if run and run.end() < len(data) for edge in run.span()), len(data)]
    if len(edges) == 2:
        return whole
    base = old.load_address or 0
    return whole.holding(
        Segment(base + start, data[start:end]) for start, end in zip(edges[::2], edges[1::2], strict=True)
    )


def takes_from_gaps(steps: Iterable[Step], old: Image, new: Image) -> bool:
    """Whether a flat patch makes any of new's own bytes from what it filled old's gaps with."""
    in_old, tainted = _gap_mask(old), bytearray()
    for _, origin, _, length, source, _ in steps:
        period = (
            b""
            if source is None
            else (tainted if origin == "new" else in_old)[max(0, source) : source + length]
        )
        tainted += (period * (length // len(period) + 1))[:length] if period else bytes(length)
    return any(1 in tainted[span.start : span.stop] for span in new.spans)


def _gap_mask(image: Image) -> bytes:
    return replace(image, data=bytes(len(image.data))).flat(1).data
