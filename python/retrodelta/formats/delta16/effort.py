"""How hard the encoder tries at each level."""

from typing import NamedTuple

from retrodelta.formats.options import Level


class Effort(NamedTuple):
    passes: int
    patience: int  # passes in a row that may gain nothing
    lanes: int
    neighbours: int  # sources taken from each side in a suffix array
    near: int  # how far past the cursor to look for short matches
    work: int  # for each byte of new, over all passes, counted in steps of a lane

    def budget(self, size: int) -> int:
        """Small files get more than their share, which costs little."""
        return self.work * (size + 8192)


EFFORTS: dict[Level, Effort] = {
    "fast": Effort(passes=1, patience=1, lanes=6, neighbours=0, near=0, work=6),
    "default": Effort(passes=5, patience=1, lanes=24, neighbours=3, near=64, work=48),
    "best": Effort(passes=24, patience=6, lanes=64, neighbours=8, near=127, work=2000),
}
