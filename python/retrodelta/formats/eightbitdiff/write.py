"""8BitDiff's instructions, and how they become a patch."""

from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import NamedTuple

from retrodelta.formats.eightbitdiff.decode import LONG_COUNT_FLAG, SHORT_COUNT_LIMIT


class Inject(NamedTuple):
    """Append `literals`. `length_entry` picks the table's entry; the default is the narrowest that fits."""

    literals: bytes
    length_entry: int | None = None


class Copy(NamedTuple):
    """Move the cursor of old or new by `offset`, and append `length` bytes from there."""

    length: int
    offset: int
    from_new: bool = False
    length_entry: int | None = None
    offset_entry: int | None = None


Instruction = Inject | Copy


class _Table:
    def __init__(self, widths: Sequence[int]) -> None:
        self.widths = widths
        self.selector_bits = (len(widths) - 1).bit_length()
        if len(widths) != 1 << self.selector_bits or self.selector_bits > 15:
            raise ValueError(f"a table has 1, 2, 4 ... 32768 widths, not {len(widths)}")

    def bits(self, value: int, entry: int | None) -> str:
        needed = value.bit_length()
        if entry is None:
            entry = self.widths.index(min((w for w in self.widths if w >= needed), default=max(self.widths)))
        if needed > self.widths[entry]:
            raise ValueError(f"{value} does not fit in {self.widths[entry]} bits")
        return _binary(entry, self.selector_bits) + _binary(value, self.widths[entry])


def serialise(
    instructions: Iterable[Instruction],
    length_widths: Sequence[int],
    offset_widths: Sequence[int],
    *,
    long_count: bool = False,
    padding: str = "0",
) -> bytes:
    """The patch of `instructions`. The bits of `padding`, repeated, fill the last byte."""
    lengths, offsets = _Table(length_widths), _Table(offset_widths)
    literals = bytearray()
    fields = []
    inject_looks_like_end = False
    for step in instructions:
        if isinstance(step, Inject):
            literals += step.literals
            inject_looks_like_end = not step.literals
            fields += ["0", lengths.bits(len(step.literals), step.length_entry)]
        else:
            offset = offsets.bits(~step.offset if step.offset < 0 else step.offset, step.offset_entry)
            sign, which = _binary(step.offset < 0, 1), _binary(step.from_new, 1)
            fields += ["1", lengths.bits(step.length, step.length_entry), offset, sign, which]
    if inject_looks_like_end:
        raise ValueError("an empty Inject after the last literal would end the patch")
    bits = "".join(fields) + "0"
    bits += "".join(islice(cycle(padding), -len(bits) % 8))
    stream = int(bits, 2).to_bytes(len(bits) // 8)
    return header(length_widths, offset_widths, len(literals), long_count) + literals + stream


def header(
    length_widths: Sequence[int], offset_widths: Sequence[int], literal_count: int, long_count: bool = False
) -> bytes:
    """All that comes before the literals."""
    selectors = _Table(offset_widths).selector_bits << 4 | _Table(length_widths).selector_bits
    if long_count or literal_count > SHORT_COUNT_LIMIT:
        count = (LONG_COUNT_FLAG | literal_count).to_bytes(4)
    else:
        count = literal_count.to_bytes(2)
    return bytes([selectors, *length_widths, *offset_widths]) + count


def _binary(value: int, width: int) -> str:
    return f"{value:0{width}b}" if width else ""
