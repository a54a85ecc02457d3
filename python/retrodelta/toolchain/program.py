"""What an assembler gives back."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.segments import Segment, filled, merged
from retrodelta.toolchain.source import Line

_DATA = (
    r"(\.(byte?|word|dword|long|addr|dbyt|ascii?z?|text|null|d[bw]|lobytes|hibytes|incbin|binary)"
    r"|!(8|08|16|by|byte|wo|word|tx|text|pet|scr|raw|h|hex|bin|binary)"
    r"|def[bwm]|d[bwm]|dcb?|byte|word|hex|incbin)\b"
)
_PADDING = r"([.!](res|align|fill?|skip|space|ds|even|bndry)|defs|ds|even|align|cnop|block)\b"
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
    label: str = ""  # the nearest one at or above it
    is_data: bool = False


@dataclass(frozen=True)
class Program:
    segments: tuple[Segment, ...]  # merged. A gap between two is no part of the program
    symbols: dict[str, int] = field(default_factory=dict)
    lines: dict[int, SourceLine] = field(default_factory=dict)  # by the address of each line's first byte
    variables: tuple[tuple[int, int], ...] = ()  # start and size of memory reserved outside the image
    notices: tuple[str, ...] = ()
    assembler: str | None = None
    # Where it was built elsewhere, its symbols name its parts, and its sections tell data from code.
    is_labelled_by_symbols: bool = False
    data: tuple[tuple[int, int], ...] = ()  # start and end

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
        """All of the program in order, cut where each line, label and section starts."""
        labels = (
            {address: name for name, address in self.symbols.items()} if self.is_labelled_by_symbols else {}
        )
        cuts = sorted({*self.lines, *labels, *(edge for extent in self.data for edge in extent)})
        spans = []
        for segment in self.segments:
            line, label = None, ""
            inner = cuts[bisect_right(cuts, segment.start) : bisect_left(cuts, segment.end)]
            for start, end in pairwise([segment.start, *inner, segment.end]):
                in_data = any(first <= start < last for first, last in self.data)
                line = self.lines.get(start, None if in_data or start in labels else line)
                if self.is_labelled_by_symbols:
                    label = labels.get(start, label)
                elif line:
                    label = line.label
                spans.append(Span(start, end, line, label, in_data or bool(line and line.is_data)))
        return spans

    def label_at(self, address: int) -> str:
        span = self.span_at(address)
        return span.label if span else ""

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
