"""Finds the old file that is most like a new one, from a small sketch of each."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from retrodelta.folders.tree import Name

_GRAM = 8  # bytes
_SKETCH = 128  # hashes: the least of a file's
_PIECE = 1 << 20
_MOST_HOLDERS = 32  # of one hash; one that more files hold tells little
_CLEAR_LEAD = 1.25  # that another file needs over the one of the same name
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def sketch(data: bytes, size: int = _SKETCH) -> set[int]:
    least = np.zeros(0, np.uint64)
    for start in range(0, len(data) - _GRAM + 1, _PIECE):
        count = min(_PIECE, len(data) - _GRAM + 1 - start)
        hashes = np.ndarray(count, "<u8", data, start, (1,)) * _MIXER + _MIXER
        hashes = hashes[hashes < least[-1]] if len(least) == size else hashes
        least = np.unique(np.concatenate([least, hashes]))[:size]
    return set(least.tolist())


class Finder:
    def __init__(self, names: Iterable[Name], read: Callable[[Name], bytes]) -> None:
        self._read = read
        self._holders: defaultdict[int, list[Name]] = defaultdict(list)
        self._by_last_part: dict[Name, Name] = {}
        self._names: set[Name] = set()
        for name in names:
            self._names.add(name)
            self._by_last_part.setdefault(name.rpartition(b"/")[2], name)
            for value in sketch(read(name)):
                if len(self._holders[value]) < _MOST_HOLDERS:
                    self._holders[value].append(name)

    def most_like(self, name: Name, data: bytes) -> Name | None:
        """Its namesake, unless another holds clearly more of it."""
        namesake = name if name in self._names else self._by_last_part.get(name.rpartition(b"/")[2])
        own = sketch(data)
        votes = Counter(holder for value in own for holder in self._holders.get(value, ()))
        best = min(votes, key=lambda holder: (-votes[holder], holder), default=None)
        if best is None or namesake in (None, best):
            return best or namesake
        assert namesake is not None
        return best if votes[best] > _CLEAR_LEAD * len(own & sketch(self._read(namesake))) else namesake
