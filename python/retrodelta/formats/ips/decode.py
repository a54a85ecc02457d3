"""The reference decoder for IPS."""

import heapq
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from retrodelta.errors import PatchError
from retrodelta.formats.explanation import Explanation, Step
from retrodelta.formats.options import ApplyOptions

MAGIC, END = b"PATCH", b"EOF"
_MOST_REWRITES = 16  # records may overlap, but not so as to write new over and over
_SPARE_BYTES = 1 << 28


class _Record(NamedTuple):
    offset: int
    size: int
    data: bytes  # one byte, for a run
    position: int
    is_run: bool

    @property
    def end(self) -> int:
        return self.offset + self.size


def recognises(patch: bytes) -> bool:
    return patch.startswith(MAGIC)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    records, cut = _parse(patch)
    size = _new_size(records, cut, len(old))
    options.check_size(size)
    new = bytearray(old[:size].ljust(size, b"\0"))
    for record in records:
        length = max(0, min(record.end, size) - record.offset)
        new[record.offset : record.offset + length] = (
            record.data * length if record.is_run else record.data[:length]
        )
    if new == old:
        options.notify(
            f"nothing changed: {'old seems to be already patched' if records else 'the patch is empty'}"
        )
    elif cut is not None and cut > size:
        options.notify(
            f"it cuts the file to {cut} bytes, but there are only {size}, so old may be the wrong file"
        )
    return bytes(new)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    records, cut = _parse(patch)
    size = _new_size(records, cut, len(old or b""))
    literals = sum(len(record.data) for record in records)
    fields: dict[str, int | str] = {"records": len(records), "runs": sum(record.is_run for record in records)}
    if cut is not None:
        fields["cut_to"] = cut
    costs: dict[str, float] = {"headers": len(patch) - literals, "literals": literals}
    steps = list(_steps(records, size, size if old is None else len(old)))
    return Explanation(None if old is None else size, fields, costs, steps, None)


def _new_size(records: list[_Record], cut: int | None, old_size: int) -> int:
    size = max([old_size, *(record.end for record in records)])
    return size if cut is None else min(size, cut)


def _parse(patch: bytes) -> tuple[list[_Record], int | None]:
    """The records, and the size to which the result is cut."""
    if not recognises(patch):
        raise PatchError("not an IPS patch: it does not start with PATCH")
    records, at = [], len(MAGIC)
    while not patch.startswith(END, at):
        offset, size = int.from_bytes(patch[at : at + 3]), int.from_bytes(patch[at + 3 : at + 5])
        end = at + 5 + (size or 3)
        if end > len(patch):
            raise PatchError("the patch is cut short", len(patch))
        count = size or int.from_bytes(patch[at + 5 : at + 7])
        if not count:
            raise PatchError("a run has no bytes", at)
        records.append(_Record(offset, count, patch[end - (size or 1) : end], at, not size))
        at = end
    rest = patch[at + len(END) :]
    if len(rest) not in (0, 3):
        raise PatchError("there are bytes after EOF that are no size", at + len(END))
    reach = max((record.end for record in records), default=0)
    if (work := sum(record.size for record in records)) > _MOST_REWRITES * reach + _SPARE_BYTES:
        raise PatchError(f"the patch writes {work} bytes to change only {reach}")
    return records, int.from_bytes(rest) if rest else None


def _steps(records: list[_Record], size: int, old_size: int) -> Iterator[Step]:
    """Between each two edges, the latest record that covers them."""
    edges = {0, size, old_size, *(edge for record in records for edge in (record.offset, record.end))}
    waiting = sorted(range(len(records)), key=lambda number: -records[number].offset)
    latest: list[int] = []
    for start, end in pairwise(sorted(edge for edge in edges if edge <= size)):
        while waiting and records[waiting[-1]].offset <= start:
            heapq.heappush(latest, -waiting.pop())
        while latest and records[-latest[0]].end <= start:
            heapq.heappop(latest)
        if latest:
            record = records[-latest[0]]
            yield Step(
                "run" if record.is_run else "record", "literal", start, end - start, None, record.position
            )
        elif start < old_size:
            yield Step("keep", "old", start, end - start, start, 0)
        else:
            yield Step("hole", "literal", start, end - start, None, 0)
