"""One run of an assembler, in a folder of its own."""

import os
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.toolchain.program import AssemblyError, SourceLine
from retrodelta.toolchain.source import Line, Source
from retrodelta_emulators.cpus import Cpu

# The user's own file name never reaches a command line.
MAIN = "retrodelta-main.s"
_PATIENCE = 120  # seconds
_LABEL = re.compile(
    r"\s*(?:\.proc\s+(\w+)|([\w.@?]+):(?!=))|(\.?\w+)(?=\s|$)(?!\s*(?:=|:=|equ\b|set\b))", re.I
)


@dataclass
class Job:
    source: Source
    cpu: Cpu
    bare_labels: bool
    origin: int
    flags: Sequence[str]
    folder: Path

    def write_source(self, source: Source) -> None:
        """Write what the assembler is to read. Its line numbers are mapped back through this source."""
        self._written = source
        (self.folder / MAIN).write_bytes(source.text.encode(source.encoding, "replace"))

    @cached_property
    def include_folder(self) -> str:
        return str(self.source.path.resolve().parent)

    def run(self, command: Sequence[str], *errors: str) -> str:
        """Return the tool's output. `errors` are patterns with the groups cause, and file and line."""
        try:
            done = subprocess.run(
                command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE,
                env={**os.environ, "LC_ALL": "C"},
            )
        except subprocess.TimeoutExpired:
            raise self.error(f"the assembler did not finish in {_PATIENCE} seconds") from None
        except (OSError, ValueError) as error:
            raise Error(f"{self.source.path}: cannot run {command[0]}: {error}") from None
        output = (done.stderr + done.stdout).decode(errors="replace")
        if done.returncode:
            raise self._diagnose(output, errors)
        return output

    def error(self, cause: str) -> AssemblyError:
        return AssemblyError(cause, str(self.source.path))

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise self.error("the assembler wrote no output") from None

    def read_text(self, name: str) -> str:
        return self.read(name).decode("latin-1")

    def locate(self, file: str, number: int) -> SourceLine | None:
        """The author's line, for a place that the assembler names."""
        if Path(file).name != MAIN:
            return SourceLine(file, number, "", "")  # the assembler found it through a flag
        lines = self._written.lines
        line = lines[number - 1] if 0 < number <= len(lines) else Line(0, "")
        return self._authors_lines.get((line.file, line.number))

    @cached_property
    def _authors_lines(self) -> dict[tuple[Path | None, int], SourceLine]:
        index, label = {}, ""
        for line in self.source.lines:
            if (match := _LABEL.match(line.code)) and (self.bare_labels or not match[3]):
                label = match[1] or match[2] or match[3]
            if line.number:
                index[line.file, line.number] = SourceLine(str(line.file), line.number, line.text, label)
        return index

    def _diagnose(self, output: str, patterns: Sequence[str]) -> AssemblyError:
        match = next(filter(None, (re.search(pattern, output, re.M) for pattern in patterns)), None)
        if match is None:
            return self.error(next((line for line in output.splitlines() if line), "the assembler failed"))
        found = match.groupdict()
        cause = found["cause"].strip()
        if found.get("line"):
            line = self.locate(found["file"], int(found["line"]))
        else:
            line = self._first_use(found.get("symbol"))
        return AssemblyError(cause, line.file, line.number) if line else self.error(cause)

    def _first_use(self, symbol: str | None) -> SourceLine | None:
        for number, line in enumerate(self._written.lines, 1):
            if symbol and re.search(rf"(?<!\w){re.escape(symbol)}\b", line.code):
                return self.locate(MAIN, number)
        return None
