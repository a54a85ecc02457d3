"""The reference decoder for 8BitDiff; docs/formats/8bitdiff.md gives the format."""

from collections.abc import Iterator

from retrodelta.errors import PatchError
from retrodelta.formats.explanation import Explanation, Step, least_gap
from retrodelta.formats.options import ApplyOptions

SHORT_COUNT_LIMIT = 0x7FFF
LONG_COUNT_FLAG = 0x8000_0000


class _Patch:
    """The header's fields, and a reader of the bit stream after them."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.next_byte = 0
        self.spare = 0  # bits fetched and not yet used
        self.spare_count = 0
        self.offset_selector, self.length_selector = divmod(self._take(1, "header")[0], 16)
        self.length_widths = self._take(1 << self.length_selector, "table of length widths")
        self.offset_widths = self._take(1 << self.offset_selector, "table of offset widths")
        count = int.from_bytes(self._take(2, "count of literals"))
        if count > SHORT_COUNT_LIMIT:
            count = (count << 16 | int.from_bytes(self._take(2, "count of literals"))) - LONG_COUNT_FLAG
        self.header_size = self.next_byte
        self.literals = self._take(count, "literals")

    def _take(self, count: int, part: str) -> bytes:
        start = self.next_byte
        self.next_byte += count
        if self.next_byte > len(self.data):
            raise self._truncated(part)
        return self.data[start : self.next_byte]

    def _truncated(self, part: str) -> PatchError:
        return PatchError(f"the patch is truncated: it ends in its {part}", len(self.data))

    def bits(self, count: int) -> int:
        spare, spare_count = self.spare, self.spare_count - count
        while spare_count < 0:
            try:
                spare = spare << 8 | self.data[self.next_byte]
            except IndexError:
                raise self._truncated("instructions") from None
            self.next_byte += 1
            spare_count += 8
        value = spare >> spare_count
        self.spare, self.spare_count = spare - (value << spare_count), spare_count
        return value

    def steps(self, old_size: int | None, options: ApplyOptions) -> Iterator[Step]:
        """Each instruction, checked against its buffer."""
        bits = self.bits
        literals_left = len(self.literals)
        target = old_cursor = new_cursor = 0
        while True:
            position = self.next_byte - (self.spare_count > 0)
            is_copy = bits(1)
            if not is_copy and not literals_left:
                break
            length = bits(self.length_widths[bits(self.length_selector)])
            if is_copy:
                offset = bits(self.offset_widths[bits(self.offset_selector)])
                sign, from_new = divmod(bits(2), 2)
                source = (new_cursor if from_new else old_cursor) + (~offset if sign else offset)
                if from_new:
                    step = Step("Target", "new", target, length, source, position)
                    inside, new_cursor = source < target, source + length
                else:
                    step = Step("Source", "old", target, length, source, position)
                    inside, old_cursor = old_size is None or source + length <= old_size, source + length
                if length and (source < 0 or not inside):
                    raise _outside(step, target if from_new else old_size)
            else:
                if length > literals_left:
                    raise PatchError(f"{length} literals are asked for, with {literals_left} left", position)
                step = Step("Inject", "literal", target, length, None, position)
                literals_left -= length
            target += length
            options.check_size(target, position)
            yield step
        self._check_end(options)

    def _check_end(self, options: ApplyOptions) -> None:
        # With no checksum, an early end is one of the few signs of damage.
        if self.next_byte == len(self.data):
            return
        if not options.force:
            raise PatchError("bytes follow the end of the instructions; --force ignores them", self.next_byte)
        options.notify(f"ignored the bytes from {self.next_byte} on, after the end of the instructions")


def _outside(step: Step, size: int | None) -> PatchError:
    extent = "" if size is None else f", which has {size} bytes"
    return PatchError(
        f"a copy of {step.length} bytes from {step.source} lies outside {step.origin}{extent}", step.position
    )


def recognises(patch: bytes) -> bool:
    """The format has no magic number."""
    return False


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    parsed = _Patch(patch)
    new = bytearray()
    used = 0
    for _, origin, target, length, source, _ in parsed.steps(len(old), options):
        if source is None:
            new += parsed.literals[used : used + length]
            used += length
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
    steps = list(parsed.steps(None if old is None else len(old), options))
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
