"""The bytes that a patch works on, and what their file said about them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from retrodelta.errors import Error
from retrodelta.images.archives import Member
from retrodelta.segments import Segment, filled, merged

FILL = 0xFF  # as in an erased EPROM
MAX_FILLED = 16 << 20  # all that a 68000 can address

Layout = tuple[range, ...]  # each segment's offsets from the load address; none where there is no gap


@dataclass(frozen=True)
class Image:
    data: bytes  # its segments, end to end
    load_address: int | None = None  # of data[0]
    header: bytes = b""  # what came before data in the file
    entry: int | None = None  # the start address of an Intel HEX or S-record file
    layout: Layout = ()
    outside: tuple[Segment, ...] = ()  # what a range has left out
    # How its file was written.
    suffix: str | None = field(default=None, compare=False)
    records: str | None = field(default=None, compare=False)  # the usual suffix of its kind of records
    member: Member | None = field(default=None, compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def spans(self) -> Layout:
        return self.layout or ((range(len(self.data)),) if self.data else ())

    @property
    def segments(self) -> tuple[Segment, ...]:
        starts = accumulate(map(len, self.spans), initial=0)
        return tuple(
            Segment((self.load_address or 0) + span.start, self.data[at : at + len(span)])
            for span, at in zip(self.spans, starts, strict=False)
        )

    @property
    def gaps(self) -> list[range]:
        return [range(one.stop, other.start) for one, other in pairwise(self.layout)]

    @property
    def gap_bytes(self) -> int:
        return sum(map(len, self.gaps))

    def holding(self, pieces: Iterable[Segment]) -> "Image":
        """These segments, in a file like this one's."""
        segments = merged(pieces)
        start = segments[0].start if segments else self.load_address
        spans = tuple(range(it.start - (start or 0), it.end - (start or 0)) for it in segments)
        data = b"".join(segment.data for segment in segments)
        return replace(self, data=data, load_address=start, layout=spans if len(spans) > 1 else ())

    def flat(self, fill: int = FILL) -> "Image":
        """As one segment."""
        if self.gap_bytes > MAX_FILLED:
            first, *_, last = self.segments
            raise Error(
                f"it spans {first.start:#x} to {last.end - 1:#x}, and over {MAX_FILLED >> 20} MiB of gaps "
                "would have to be filled; --range chooses a part"
            )
        return replace(self, data=filled(self.segments, fill), layout=()) if self.layout else self

    def moved_to(self, address: int) -> "Image":
        """An entry inside the image moves with it."""
        entry, start = self.entry, self.load_address
        if entry is not None and start is not None and any(entry - start in span for span in self.spans):
            entry += address - start
        return replace(self, load_address=address, entry=entry)
