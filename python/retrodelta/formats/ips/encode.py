"""The IPS encoder."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from retrodelta.errors import Error
from retrodelta.formats.ips.cover import Cover
from retrodelta.formats.ips.decode import END, MAGIC
from retrodelta.formats.options import EncodeOptions

_REACH = 1 << 24
_LONGEST_RECORD = 0xFFFF
_MOST_RUNS_BENEATH = 8
_MOST_CELLS = 1 << 25  # lanes times bytes


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    needed = _needed(old, new)
    if needed[_REACH:].any() or len(old) > len(new) >= _REACH:
        raise Error(
            "IPS reaches only the first 16 MiB, and the files differ past that; bps has no such limit"
        )
    parts = [MAGIC]
    for stretch in _stretches(needed):
        options.progress(stretch.start / len(new))
        part, banned = new[stretch], int.from_bytes(END) - stretch.start
        for start, end, byte in Cover(part, needed[stretch].tobytes(), _beneath(part), banned).records():
            size = (end - start).to_bytes(2)
            body = size + part[start:end] if byte < 0 else bytes(2) + size + bytes([byte])
            parts += (stretch.start + start).to_bytes(3), body
    return b"".join([*parts, END, len(new).to_bytes(3) if len(new) < len(old) else b""])


def _needed(old: bytes, new: bytes) -> NDArray[np.bool_]:
    """Past old's end, a byte that is left out is 0; but the last one sets the size."""
    needed: NDArray[np.bool_] = np.frombuffer(
        old[: len(new)].ljust(len(new), b"\0"), np.uint8
    ) != np.frombuffer(new, np.uint8)
    if len(new) > len(old):
        needed[-1] = True
    return needed


def _stretches(needed: NDArray[np.bool_]) -> Iterator[slice]:
    """No record can join two. Each starts a byte early, in case its first offset spells EOF."""
    edges = np.flatnonzero(np.diff(needed, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    firsts = (
        np.flatnonzero(np.append(True, starts[1:] - ends[:-1] >= _LONGEST_RECORD)) if len(edges) else edges
    )
    for first, last in zip(firsts.tolist(), np.append(firsts[1:], len(starts)).tolist(), strict=False):
        yield slice(max(0, int(starts[first]) - 1), int(ends[last - 1]))


def _beneath(data: bytes) -> bytes:
    """The bytes that most often repeat, of which a long run with records on top may pay."""
    values = np.frombuffer(data, np.uint8)
    repeats = np.bincount(
        values[2:][(values[2:] == values[1:-1]) & (values[2:] == values[:-2])], minlength=256
    )
    most = min(_MOST_RUNS_BENEATH, max(1, _MOST_CELLS // len(data) - 1))
    return bytes(value for value in np.argsort(-repeats, kind="stable")[:most].tolist() if repeats[value] > 3)
