"""What an assembler gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from retrodelta.errors import Error


class SourceLine(NamedTuple):
    file: str
    number: int
    text: str
    label: str  # the nearest one at or above the line

    def __str__(self) -> str:
        return f"{self.file}:{self.number}"


@dataclass(frozen=True)
class Program:
    origin: int
    image: bytes
    symbols: dict[str, int] = field(default_factory=dict)
    lines: dict[int, SourceLine] = field(default_factory=dict)  # by the address of each line's first byte
    variables: tuple[tuple[int, int], ...] = ()  # start and size of memory reserved outside the image
    notices: tuple[str, ...] = ()

    @property
    def end(self) -> int:
        return self.origin + len(self.image)

    def holds(self, address: int) -> bool:
        return self.origin <= address < self.end

    def line_at(self, address: int) -> SourceLine | None:
        if not self.holds(address):
            return None
        start = max((start for start in self.lines if start <= address), default=None)
        return None if start is None else self.lines[start]


class AssemblyError(Error):
    def __init__(self, cause: str, file: str, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"
