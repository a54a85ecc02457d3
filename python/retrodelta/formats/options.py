"""What a caller may ask of an encoder or a reference decoder."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from retrodelta.errors import PatchError

Level = Literal["fast", "default", "best"]
LEVELS: tuple[Level, ...] = ("fast", "default", "best")
DEFAULT_MAX_SIZE = 1 << 30
DEFAULT_TABLE_CAPACITY = 64
SECTOR_SIZES = tuple(1 << bits for bits in range(8, 17))


def ignore(_: object) -> None:
    """The listener of a caller that wants no notices or progress."""


def part(progress: Callable[[float], None], start: float, end: float) -> Callable[[float], None]:
    """The listener for a part of the work."""
    return lambda share: progress(start + share * (end - start))


@dataclass(frozen=True)
class EncodeOptions:
    """None leaves a choice to the format. `Format.options` lists those that a format takes."""

    level: Level = "default"
    in_place: int | None = None  # old lies this many bytes above new
    cpu: str | None = None
    load_address: int | None = None
    new_load_address: int | None = None
    table_capacity: int | None = None  # delta16's relocation entries
    block_bits: int | Literal["auto"] | None = None
    zstd_level: int | None = None
    sector_size: int | None = None  # for an image in flash, which is rewritten where it lies
    protect: tuple[range, ...] | None = None  # positions whose sectors must stay as they are
    cycles_per_byte: int | Literal["any"] | None = None  # of new, that a device should take at most
    notify: Callable[[str], None] = ignore  # one line for the user, such as an inferred address
    progress: Callable[[float], None] = ignore  # the share done, 0 to 1


@dataclass(frozen=True)
class ApplyOptions:
    max_size: int = DEFAULT_MAX_SIZE
    force: bool = False
    notify: Callable[[str], None] = ignore
    lists_steps: bool = True  # else an explanation may leave out its steps and costs, to save time

    def check_size(self, size: int, position: int | None = None) -> None:
        """Refuse a size that a patch claims, before anything that large is allocated."""
        if size > self.max_size:
            raise PatchError(
                f"the patch asks for {size} bytes, over the limit of {self.max_size}; --max-size raises it",
                position,
            )
