"""A patch's contents in terms that all formats share, for `info`, pictures and fault reports."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from retrodelta.text import counted

# "relocated" is old with a change worked in: a moved address, or an added difference.
Origin = Literal["old", "relocated", "new", "literal"]


class Step(NamedTuple):
    """One instruction that appends to new."""

    name: str  # the format's own word for it
    origin: Origin
    target: int  # position in new
    length: int
    source: int | None  # position in old, or in new for origin "new"; None for literals
    position: int  # byte offset in the patch; in the unpacked stream, for compressed formats

    def __str__(self) -> str:
        source = "" if self.source is None else f" from {self.source_buffer}+{self.source}"
        return f"{self.name}, {counted(self.length, 'byte')}{source} to new+{self.target}"

    @property
    def source_buffer(self) -> str:
        return "new" if self.origin == "new" else "old"


@dataclass(frozen=True)
class Explanation:
    new_size: int | None  # None where it depends on an old that was not given
    fields: dict[str, int | str]  # the header's sizes, checks and addresses, by snake_case name
    costs: dict[str, float]  # where the patch's bytes go; the values sum to its size
    steps: list[Step]  # ascending by target; empty where they cannot be known without old
    least_gap: int | None  # None where the format cannot patch in place, or old is needed to tell
    new: bytes | None = None  # where it had to be built, and has passed the patch's checks


def least_gap(steps: Iterable[Step]) -> int:
    """The least distance from new up to old at which no step reads a byte already overwritten."""
    lags = (s.target - s.source for s in steps if s.source is not None and s.origin != "new" and s.length)
    return max(0, max(lags, default=0))
