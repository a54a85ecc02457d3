"""One run of an assembler, from the source's folder as its user would run it."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.files import read_file
from retrodelta.processes import run_tool
from retrodelta.text import decode_text
from retrodelta.toolchain.program import AssemblyError, SourceLine
from retrodelta.toolchain.shadow import Shadow
from retrodelta.toolchain.source import Line, Source, include_folders
from retrodelta_emulators.cpus import Cpu

# The user's own file name never reaches a command line.
MAIN = "retrodelta-main.s"
_PATIENCE = 120  # seconds
_LABEL = re.compile(
    r"\s*(?:\.proc\s+(\w+)|([\w.@?]+):(?!=))|(\.?\w+)(?=\s|$)(?!\s*(?:=|:=|equ\b|set\b))", re.I
)
LINE_MARK = re.compile(r"retrodelta_line_(\d+)", re.I)


@dataclass
class Job:
    source: Source
    cpu: Cpu
    origin: int  # for a source that sets none
    flags: Sequence[str]
    scratch: Path
    files_read: set[str] | None = None  # all of them, where the assembler tells

    def __post_init__(self) -> None:
        self._shadow = Shadow(self.scratch / "tree", self.source.path.parent)
        self._written: dict[Path, list[Line]] = {}
        self._authors: dict[Path, list[SourceLine]] = {}
        self._marked: list[Line] = []
        absolute = {folder for folder in include_folders(self.flags) if folder.startswith("/")}
        self.flags = [
            re.sub("/.*", lambda path: self._shadow.inside(path[0]), flag)
            if flag.removeprefix("-I") in absolute
            else flag
            for flag in self.flags
        ]

    def output(self, name: str) -> str:
        return str(self.scratch / name)

    def write_source(self, source: Source) -> None:
        """Write what the assembler is to read. Its line numbers are mapped back through this source."""
        for file, lines in source.files().items():
            real = self._shadow.real_path(
                Path(MAIN) if file == source.path else self._shadow.from_folder(file)
            )
            self._written[real] = lines
            text = "\n".join(line.text for line in lines).rstrip("\n") + "\n"
            self._shadow.write(real, text.encode(source.encodings[file], "replace"))

    def with_line_marks(self, source: Source, spelling: str = ";{mark}") -> Source:
        """For a listing with no usable line numbers. A macro counts as the line that calls it."""
        lines = []
        for line, is_outside in zip(source.lines, source.outside_macros(), strict=True):
            if is_outside and line.code.strip():
                lines.append(line.beside(spelling.format(mark=f"retrodelta_line_{len(self._marked)}")))
                self._marked.append(line)
            lines.append(line)
        return source.with_lines(lines)

    def marked_rows(self, listing: str) -> Iterator[tuple[SourceLine, str]]:
        """Each row of a listing, with the line whose mark came last."""
        line = None
        for row in listing.split("\n"):
            if mark := LINE_MARK.search(row):
                line = self._authors_line(self._marked[int(mark[1])])
            if line:
                yield line, row

    def run(self, command: Sequence[str], *errors: str) -> str:
        """Return the tool's output. `errors` are patterns with the groups cause, and file and line."""
        try:
            finished = run_tool(command, self._shadow.folder, _PATIENCE, environment={"LC_ALL": "C"})
        except Error as error:
            raise self.error(f"{Path(command[0]).name} {error}") from None
        output = (finished.errors + finished.output).decode(errors="replace")
        if finished.code:
            raise self.diagnose(output, errors)
        return output

    def error(self, cause: str) -> AssemblyError:
        return AssemblyError(cause, str(self.source.path))

    def read(self, name: str) -> bytes:
        try:
            return (self.scratch / name).read_bytes()
        except FileNotFoundError:
            raise self.error("the assembler wrote no output") from None

    def read_text(self, name: str) -> str:
        return os.fsdecode(self.read(name)).replace("\r\n", "\n")

    def found_as(self, name: str) -> str:
        """For an assembler that names an included file without the folder in which it found it."""
        read = sorted(self.files_read or (), key=len)
        return next((path for path in read if path == name or path.endswith(f"/{name}")), name)

    def written_line(self, file: str, number: int) -> Line | None:
        lines = self._written.get(self._shadow.real_path(Path(file)), [])
        return lines[number - 1] if 0 < number <= len(lines) else None

    def locate(self, file: str, number: int) -> SourceLine | None:
        """The author's line, for a place that the assembler names."""
        real = self._shadow.real_path(Path(file))
        if real not in self._written:
            return self._authors_line(Line(number, "", self._shadow.shown(real)))
        line = self.written_line(file, number)
        return self._authors_line(line) if line else None

    def _authors_line(self, line: Line) -> SourceLine | None:
        file = line.file or self.source.path
        if file not in self._authors:
            self._authors[file] = lines_of(file, self.source.dialect.bare_labels, self._label_above(file))
        lines = self._authors[file]
        if not line.number:
            return None
        return (
            lines[line.number - 1]
            if line.number <= len(lines)
            else SourceLine(str(file), line.number, "", "")
        )

    def _label_above(self, file: Path) -> str:
        """An included file goes on under the label of the line that includes it."""
        for before, line in pairwise(self.source.lines):
            if line.file == file and line.number == 1 and file != self.source.path:
                includer = self._authors_line(before)
                return includer.label if includer else ""
        return ""

    def diagnose(self, output: str, patterns: Sequence[str]) -> AssemblyError:
        match = next(filter(None, (re.search(pattern, output, re.M) for pattern in patterns)), None)
        if match is None:
            cause = next((line for line in output.splitlines() if line.strip()), "the assembler failed")
            return self.error(self._as_the_users(cause))
        found = match.groupdict()
        cause = self._as_the_users(found["cause"].strip())
        line = self.locate(found["file"], int(found["line"])) if found.get("line") else None
        line = line or self._first_use(found.get("symbol"))
        return AssemblyError(cause, line.file, line.number) if line else self.error(cause)

    def _as_the_users(self, text: str) -> str:
        text = text.replace(self._shadow.inside(""), "").replace(f"{self.scratch}{os.sep}", "")
        return text.replace(MAIN, self.source.path.name)

    def _first_use(self, symbol: str | None) -> SourceLine | None:
        for line in self.source.lines:
            if symbol and re.search(rf"(?<!\w){re.escape(symbol)}\b", line.code):
                return self._authors_line(line)
        return None


def lines_of(file: Path, bare_labels: bool, label: str = "") -> list[SourceLine]:
    """None, where the file cannot be read."""
    try:
        texts = decode_text(read_file(file)).split("\n")
    except Error:
        return []
    lines = []
    for number, text in enumerate(texts, 1):
        if (match := _LABEL.match(Line(0, text).code)) and (bare_labels or not match[3]):
            label = match[1] or match[2] or match[3]
        lines.append(SourceLine(str(file), number, text, label))
    return lines


def first_addresses(rows: Iterable[tuple[SourceLine, str]], emits: str) -> dict[int, SourceLine]:
    """A line map from `Job.marked_rows`. `emits` matches a row with bytes, and its group is their address."""
    lines, latest = {}, None
    for line, row in rows:
        if LINE_MARK.search(row):
            latest = None
        elif latest is not line and (match := re.match(emits, row)):
            lines[int(match[1], 16)], latest = line, line
    return lines
