"""The reference decoder for 8BitDiff; docs/formats/8bitdiff.md gives the format."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from retrodelta.errors import PatchError
from retrodelta.formats.explanation import Explanation, Origin, Step, least_gap
from retrodelta.formats.options import ApplyOptions, ignore

SHORT_COUNT_LIMIT = 0x7FFF
LONG_COUNT_FLAG = 0x8000_0000
# A patch states no size, so all of it is checked before new grows past this.
_BUILT_ON_TRUST = 1 << 20

_STEP_NAMES: dict[Origin, str] = {"literal": "Inject", "old": "Source", "new": "Target"}


class _Patch:
    """The header's fields, and the instructions after them."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.taken = 0
        self.offset_selector, self.length_selector = divmod(self._take(1, "header")[0], 16)
        self.length_widths = self._take(1 << self.length_selector, "table of length widths")
        self.offset_widths = self._take(1 << self.offset_selector, "table of offset widths")
        count = int.from_bytes(self._take(2, "count of literals"))
        if count > SHORT_COUNT_LIMIT:
            count = (count << 16 | int.from_bytes(self._take(2, "count of literals"))) - LONG_COUNT_FLAG
        self.header_size = self.taken
        self.literals = self._take(count, "literals")

    def _take(self, count: int, part: str) -> bytes:
        start = self.taken
        self.taken += count
        if self.taken > len(self.data):
            raise self._truncated(part)
        return self.data[start : self.taken]

    def _truncated(self, part: str) -> PatchError:
        return PatchError(f"the patch is truncated: it ends in its {part}", len(self.data))

    def instructions(self, options: ApplyOptions) -> Iterator[tuple[Origin, int, int, int]]:
        """Each one's origin, length, offset and position in the patch."""
        length_widths, offset_widths = self.length_widths, self.offset_widths
        longest = 3 + self.length_selector + max(length_widths) + self.offset_selector + max(offset_widths)
        span = longest // 8 + 2  # bytes that hold any instruction, wherever in the first it starts
        padded = self.data + bytes(span)
        literals_left = len(self.literals)
        bit, end = 8 * self.taken, 8 * len(self.data)
        while bit < end:
            position = bit >> 3
            window = int.from_bytes(padded[position : position + span])
            unread = 8 * span - (bit & 7) - 1
            is_copy = window >> unread & 1
            if not is_copy and not literals_left:
                self._check_end(position + 1, options)
                return
            unread -= self.length_selector
            width = length_widths[(window >> unread) % len(length_widths)]
            unread -= width
            length = (window >> unread) % (1 << width)
            if is_copy:
                unread -= self.offset_selector
                width = offset_widths[(window >> unread) % len(offset_widths)]
                unread -= width + 2
                tail = (window >> unread) % (4 << width)  # offset, sign, which
            bit = 8 * (position + span) - unread
            if bit > end:
                break
            if is_copy:
                yield "new" if tail & 1 else "old", length, ~(tail >> 2) if tail & 2 else tail >> 2, position
            elif length <= literals_left:
                literals_left -= length
                yield "literal", length, 0, position
            else:
                raise PatchError(f"{length} literals are asked for, with {literals_left} left", position)
        raise self._truncated("instructions")

    def _check_end(self, end: int, options: ApplyOptions) -> None:
        # With no checksum, an early end is one of the few signs of damage.
        if end == len(self.data):
            return
        if not options.force:
            raise PatchError("bytes follow the end of the instructions; --force ignores them", end)
        options.notify(f"ignored the bytes from {end} on, after the end of the instructions")


def _follow(
    patch: _Patch, old_size: int | None, options: ApplyOptions
) -> Iterator[tuple[Origin, int, int, int, int]]:
    """Each instruction's origin, target, length, source and position, checked against its buffer."""
    cursors = {"literal": 0, "old": 0, "new": 0}
    target = 0
    for origin, length, offset, position in patch.instructions(options):
        source = cursors[origin] + offset
        cursors[origin] = source + length
        if origin == "new":
            if length and not 0 <= source < target:
                raise _outside(origin, target, source, length, position)
        elif (
            origin == "old"
            and length
            and (source < 0 or (old_size is not None and source + length > old_size))
        ):
            raise _outside(origin, old_size, source, length, position)
        if target + length > options.max_size:
            options.check_size(target + length, position)
        yield origin, target, length, source, position
        target += length


def _outside(origin: Origin, size: int | None, source: int, length: int, position: int) -> PatchError:
    extent = "" if size is None else f", which has {size} bytes"
    return PatchError(f"a copy of {length} bytes from {source} lies outside {origin}{extent}", position)


def recognises(patch: bytes) -> bool:
    """The format has no magic number."""
    return False


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    parsed = _Patch(patch)
    new, vetted = bytearray(), False
    for origin, target, length, source, _ in _follow(parsed, len(old), options):
        if target + length > _BUILT_ON_TRUST and not vetted:
            deque(_follow(parsed, len(old), replace(options, notify=ignore)), maxlen=0)
            vetted = True
        if origin == "literal":
            new += parsed.literals[source : source + length]
        elif origin == "old":
            new += old[source : source + length]
        elif source + length <= target:
            new += new[source : source + length]
        elif length:  # the copy overlaps what it writes, so it repeats
            period = new[source:]
            repeats, rest = divmod(length, len(period))
            new += period * repeats
            new += period[:rest]
    return bytes(new)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    parsed = _Patch(patch)
    old_size = None if old is None else len(old)
    steps = [
        Step(_STEP_NAMES[origin], origin, target, length, None if origin == "literal" else source, position)
        for origin, target, length, source, position in _follow(parsed, old_size, options)
    ]
    header, literals = parsed.header_size, len(parsed.literals)
    return Explanation(
        new_size=sum(step.length for step in steps),
        fields={
            "length_widths": " ".join(map(str, parsed.length_widths)),
            "offset_widths": " ".join(map(str, parsed.offset_widths)),
            "literal_count": literals,
        },
        costs={"header": header, "literals": literals, "instructions": len(patch) - header - literals},
        steps=steps,
        least_gap=least_gap(steps),
    )
