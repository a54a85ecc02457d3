"""What the encoder's passes share: the pair, its addresses, and runs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.delta16.instructions import ADDRESS_SPACE

IntArray = NDArray[np.int32]
UNMAPPED = -1
NO_WORD = -2  # equal to no word, and not to UNMAPPED


class Run(NamedTuple):
    """A stretch of new that RPL, RLO and CPY make from one range of old: one entry of the table."""

    start: int
    end: int
    shift: int  # position in new less position in old


@dataclass(frozen=True)
class Problem:
    old: bytes
    new: bytes
    old_words: IntArray  # the word that starts at each position
    new_words: IntArray
    gap: int  # the largest shift at which old may be read
    load: int = 0
    new_load: int = 0

    @classmethod
    def of(cls, old: bytes, new: bytes, gap: int | None) -> "Problem":
        gap = ADDRESS_SPACE if gap is None else min(gap, ADDRESS_SPACE)
        return cls(old, new, _words(old), _words(new), gap)

    def at(self, load: int, new_load: int) -> "Problem":
        return replace(self, load=load, new_load=new_load)

    @property
    def reach(self) -> int:
        """Where runs must end in old. RPL may take them past its end, but not past the last address."""
        return min(ADDRESS_SPACE - self.load, ADDRESS_SPACE - 1, len(self.old) + len(self.new))

    def address_map(self, runs: list[Run]) -> IntArray:
        """What each 16-bit value relocates to under the table of these runs."""
        addresses = np.full(ADDRESS_SPACE, UNMAPPED, np.int32)
        for start, end, shift in reversed(runs):
            first = self.load + start - shift
            addresses[first : first + end - start] = np.arange(self.new_load + start, self.new_load + end)
        if runs and runs[0].start == self.new_load == 0:
            addresses[self.load - runs[0].shift] = UNMAPPED  # the original cannot decode a result of 0
        return addresses

    def relocated(self, address_map: IntArray) -> IntArray:
        """What RLO would make of the word at each position of old."""
        words = address_map[self.old_words]
        words[-1:] = UNMAPPED
        return words


def _words(data: bytes) -> IntArray:
    values = np.frombuffer(data, np.uint8).astype(np.int32)
    values[:-1] |= values[1:] << 8
    values[-1:] = NO_WORD
    return values
