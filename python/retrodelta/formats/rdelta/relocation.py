"""Maps of moved addresses, and the copy from old that applies them."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from retrodelta.formats.rdelta.layout import FLAG_MODELS, signed

AFTER_FIELD = 0xFF  # stands for the recent bytes after a relocated field
CONTEXT_FACTOR = 10  # keeps the 68000 opcodes that take different kinds of address well apart


class Kind(NamedTuple):
    """A way in which code holds an address."""

    places: tuple[int, ...]  # of the value's bytes within the field, lowest first
    size: int
    relative: bool = False
    odd: bool = False  # in a wide patch, it lies at odd positions of new, and other kinds at even ones


NARROW_KINDS = tuple(Kind((0, high), high + 1) for high in (1, 2, 3, 4))
WIDE_KINDS = (Kind((3, 2, 1, 0), 4), Kind((1, 0), 2), Kind((1, 0), 2, True), Kind((0,), 1, True, True))


LONGEST_FIELD = 5

Ranges: TypeAlias = tuple[tuple[int, int], ...]  # each a first address and how far it moves, ascending


def kinds_of(wide: bool) -> tuple[Kind, ...]:
    return WIDE_KINDS if wide else NARROW_KINDS


def address_bits(wide: bool) -> int:
    return 24 if wide else 16


def context_of(recent: int, hashed: bool) -> int:
    """`recent` is the last two bytes of new. Both count at even positions of a wide patch."""
    return (recent + CONTEXT_FACTOR * (recent >> 8) * hashed) & 0xFF


@dataclass(frozen=True)
class Map:
    ranges: Ranges = ()
    kinds: tuple[tuple[int, int], ...] = ()  # contexts, each with the kind that it takes from now on
    base: int = 0  # wide patches only: old's load address,
    rebase: int = 0  # and new's less that
    histories: tuple[tuple[int, int], ...] = ()  # sector patches only: contexts that do not start at 1
    is_whole: bool = False  # as in a sector patch: it first sets every context back


class Relocator:
    """What the maps so far say of each place in old."""

    def __init__(self, old: bytes | bytearray, wide: bool) -> None:
        self.old = old
        self.wide = wide
        self.kinds = [0] * 256
        self.histories = [1] * 256
        self.idle = True
        self._shapes = kinds_of(wide)
        self._mask = (1 << address_bits(wide)) - 1
        self.load(Map())

    def load(self, map: Map) -> None:
        self.map = map
        self._starts = [start for start, _ in map.ranges]
        self._moves = [0, *(signed(move, address_bits(self.wide)) for _, move in map.ranges)]
        if map.is_whole:
            self.kinds, self.histories = [0] * 256, [1] * 256
        for context, kind in map.kinds:
            self.kinds[context], self.histories[context] = kind, 1
        for context, history in map.histories:
            self.histories[context] = history
        self.idle = not map.ranges and not (self.wide and any(self.kinds))

    def field(self, context: int, source: int, target: int, room: int) -> bytearray | None:
        """The field that starts at `source`, relocated; None if it is no candidate."""
        places, size, relative, odd = self._shapes[self.kinds[context]]
        old = self.old
        if size > room or (self.wide and target & 1 != odd):
            return None
        if self.wide:
            value = int.from_bytes(old[source : source + size], "big", signed=True)
        else:
            value = old[source] | old[source + size - 1] << 8
        address = value + self.map.base + source + odd if relative else value
        move = self._moves[bisect_right(self._starts, address & self._mask)]
        if relative:
            move += source - target - self.map.rebase
        if not move % (1 << 8 * len(places)):
            return None
        field = bytearray(old[source : source + size])
        for rank, place in enumerate(places):
            field[place] = (value + move) >> 8 * rank & 0xFF
        return field


class Output:
    """New as it grows. Decoder and writer both build one, and so agree on every context."""

    def __init__(self, old: bytes | bytearray, wide: bool, origin: int = 0) -> None:
        """For a sector, `origin` is where it starts, and `old` is all that the device holds."""
        self.new = bytearray()
        self.origin = origin
        self.relocator = Relocator(old, wide)
        self._recent = 0  # the last two bytes

    @property
    def position(self) -> int:
        return self.origin + len(self.new)

    def append(self, data: bytes | bytearray) -> None:
        self.new += data
        for byte in data[-2:]:
            self._recent = (self._recent & 0xFF) << 8 | byte

    def outside(self, distance: int, length: int) -> int:
        """How many bytes a copy from new takes from the device, before it reaches what is being written."""
        return length if distance <= 0 else min(length, max(0, distance - len(self.new)))

    def copy_new(self, distance: int, length: int) -> None:
        if outside := self.outside(distance, length):
            source = self.position - distance
            self.append(self.relocator.old[source : source + outside])
        if length := length - outside:
            start = len(self.new) - distance
            period = self.new[start : start + length]
            self.append(period * (length // len(period)) + period[: length % len(period)])

    def copy_old(self, source: int, length: int, flag: Callable[[int, int], int]) -> list[tuple[int, int]]:
        """`flag(model, target)` says whether to relocate a candidate. Returns each such target and size."""
        relocator, new, old = self.relocator, self.new, self.relocator.old
        relocated: list[tuple[int, int]] = []
        end = source + length
        while source < end and not relocator.idle:
            target = self.origin + len(new)
            context = context_of(self._recent, relocator.wide and not target & 1)
            field = relocator.field(context, source, target, end - source)
            if field and self._ask(context, target, flag):
                relocated.append((target, len(field)))
                new += field
                source += len(field)
                self._recent = AFTER_FIELD
            else:
                new.append(old[source])
                self._recent = (self._recent & 0xFF) << 8 | old[source]
                source += 1
        self.append(old[source:end])
        return relocated

    def _ask(self, context: int, target: int, flag: Callable[[int, int], int]) -> int:
        history = self.relocator.histories[context]
        bit = flag(FLAG_MODELS + 4 * history + self.relocator.kinds[context], target)
        history = 2 * history + bit
        self.relocator.histories[context] = history if history < 16 else history & 7 | 8
        return bit
