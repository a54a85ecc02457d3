"""The haxdiff encoder: a hunk for each cluster of changed bytes, then one for growth or truncation."""

from collections.abc import Iterator

import numpy as np

from retrodelta.errors import Error
from retrodelta.formats.haxdiff.syntax import SIGNATURE, data_lines, header
from retrodelta.formats.options import DEFAULT_MAX_SIZE, EncodeOptions

MAX_INPUT = DEFAULT_MAX_SIZE
_BLOCK = 1 << 16  # compared at a time, so that the arrays stay in the cache
_KEPT_BYTE_COST = 4  # inside a hunk, two digits on a '-' line and two on a '+' line
_LINE_PAIR_COST = len("- \n+ \n")
_ALWAYS_JOINED = (len(header(0, 0, 0)) + _LINE_PAIR_COST) // _KEPT_BYTE_COST


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_INPUT:
        raise Error(f"haxdiff takes files of up to {MAX_INPUT} bytes")
    common = min(len(old), len(new))
    backwards = [_hunk(common, old[common:], new[common:])] if len(old) != len(new) else []
    for start, end in _join(_changes_backwards(old, new, options)):
        backwards.append(_hunk(start, old[start:end], new[start:end]))
    # Equal files get the signature too, so that the patch is recognised.
    backwards.append(f"{SIGNATURE}\n".encode())
    return b"".join(reversed(backwards))


def _hunk(offset: int, removed: bytes, added: bytes) -> bytes:
    return (
        header(offset, len(removed), len(added)) + data_lines("-", removed) + data_lines("+", added)
    ).encode()


def _changes_backwards(old: bytes, new: bytes, options: EncodeOptions) -> Iterator[tuple[int, int]]:
    """The start and end of each cluster of differences, last first."""
    common = min(len(old), len(new))
    before, after = np.frombuffer(old, np.uint8, common), np.frombuffer(new, np.uint8, common)
    for base in reversed(range(0, common, _BLOCK)):
        changed = base + np.flatnonzero(before[base : base + _BLOCK] != after[base : base + _BLOCK])[::-1]
        if changed.size:
            breaks = np.flatnonzero(changed[:-1] - changed[1:] - 1 > _ALWAYS_JOINED)
            starts = changed[np.append(breaks, -1)]
            ends = changed[np.append(0, breaks + 1)] + 1
            yield from zip(starts.tolist(), ends.tolist(), strict=True)
        options.progress(1 - base / common)


def _join(changes: Iterator[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Split only where that is sure to save text. Going backwards, the header that it costs is known."""
    start, end = next(changes, (0, 0))
    for earlier_start, earlier_end in changes:
        split_cost = len(header(start, end - start, end - start)) + _LINE_PAIR_COST
        if (start - earlier_end) * _KEPT_BYTE_COST > split_cost:
            yield start, end
            end = earlier_end
        start = earlier_start
    if end:
        yield start, end
