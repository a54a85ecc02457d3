"""The haxdiff encoder: a hunk for each cluster of changed bytes, then one for growth or truncation."""

from collections.abc import Iterator

import numpy as np

from retrodelta.errors import Error
from retrodelta.formats.haxdiff.syntax import SIGNATURE, hunk_text
from retrodelta.formats.options import DEFAULT_MAX_SIZE, EncodeOptions

MAX_INPUT = DEFAULT_MAX_SIZE
_BLOCK = 1 << 16  # compared at a time, so that the arrays stay in the cache
_APART = 16  # this many equal bytes end a hunk, as in the original


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_INPUT:
        raise Error(f"haxdiff takes files of up to {MAX_INPUT} bytes")
    # Equal files get the signature too, so that their patch is recognised.
    parts = [f"{SIGNATURE}\n"]
    parts += (hunk_text(start, old[start:end], new[start:end]) for start, end in _clusters(old, new, options))
    if len(old) != len(new):
        common = min(len(old), len(new))
        parts.append(hunk_text(common, old[common:], new[common:]))
    return "".join(parts).encode()


def _clusters(old: bytes, new: bytes, options: EncodeOptions) -> Iterator[tuple[int, int]]:
    """The start and end of each cluster of differences, as far as both files go."""
    common = min(len(old), len(new))
    before, after = np.frombuffer(old, np.uint8, common), np.frombuffer(new, np.uint8, common)
    start = last = -_APART - 1
    for base in range(0, common, _BLOCK):
        differs = before[base : base + _BLOCK] != after[base : base + _BLOCK]
        changed = np.append(last, base + np.flatnonzero(differs))
        breaks = np.flatnonzero(np.diff(changed) > _APART)
        for last, following in zip(changed[breaks].tolist(), changed[breaks + 1].tolist(), strict=True):
            if start >= 0:
                yield start, last + 1
            start = following
        last = int(changed[-1])
        options.progress((base + len(differs)) / common)
    if start >= 0:
        yield start, last + 1
