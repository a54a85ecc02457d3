"""What an assembler gives back."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.segments import Segment, filled, merged
from retrodelta.toolchain.source import Line

_DATA = r"(\.(byte?|word|dword|addr|dbyt|asciiz|lobytes|hibytes|incbin)|def[bwm]|d[bwm]|dcb?|incbin)\b"
_PADDING = r"(\.(res|align)|defs|ds|even|align|cnop)\b"


class SourceLine(NamedTuple):
    file: str
    number: int
    text: str
    label: str  # the nearest one at or above the line

    def __str__(self) -> str:
        return f"{self.file}:{self.number}"

    @property
    def is_data(self) -> bool:
        return _is_data(self.text)

    @property
    def is_padding(self) -> bool:
        return Line(0, self.text).operation(_PADDING) is not None


@cache  # each profiled run asks it of every line
def _is_data(text: str) -> bool:
    return Line(0, text).operation(_DATA) is not None


class Span(NamedTuple):
    start: int
    end: int
    line: SourceLine | None


@dataclass(frozen=True)
class Program:
    segments: tuple[Segment, ...]  # merged. A gap between two is no part of the program
    symbols: dict[str, int] = field(default_factory=dict)
    lines: dict[int, SourceLine] = field(default_factory=dict)  # by the address of each line's first byte
    variables: tuple[tuple[int, int], ...] = ()  # start and size of memory reserved outside the image
    notices: tuple[str, ...] = ()

    @property
    def origin(self) -> int:
        return self.segments[0].start

    @property
    def end(self) -> int:
        return self.segments[-1].end

    @property
    def size(self) -> int:
        return sum(len(segment.data) for segment in self.segments)

    @property
    def image(self) -> bytes:
        return filled(self.segments, 0)

    def holds(self, address: int) -> bool:
        return any(segment.start <= address < segment.end for segment in self.segments)

    def read(self, address: int, size: int) -> bytes:
        """As far as its segment goes."""
        held = (
            data[address - start :][:size]
            for start, data in self.segments
            if 0 <= address - start < len(data)
        )
        return next(held, b"")

    def patched(self, address: int, data: bytes) -> "Program":
        return replace(self, segments=merged([*self.segments, Segment(address, data)]))

    @cached_property
    def spans(self) -> list[Span]:
        """All of the program in order, cut where each line starts."""
        spans = []
        for segment in self.segments:
            starts = {start for start in self.lines if segment.start <= start < segment.end} | {segment.start}
            for start, end in pairwise([*sorted(starts), segment.end]):
                spans.append(Span(start, end, self.lines.get(start)))
        return spans

    def span_at(self, address: int) -> Span | None:
        if not self.holds(address):
            return None
        return self.spans[bisect_right(self.spans, address, key=lambda span: span.start) - 1]

    def line_at(self, address: int) -> SourceLine | None:
        span = self.span_at(address)
        return span.line if span else None


class AssemblyError(Error):
    def __init__(self, cause: str, file: str, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"
