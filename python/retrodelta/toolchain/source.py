"""An assembly source whose lines keep their own numbers through every adjustment."""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from os.path import isfile
from pathlib import Path
from typing import NamedTuple, Self

from retrodelta.files import read_file
from retrodelta.text import decode_text, encoding_of
from retrodelta_emulators.cpus import CPUS

# A label, with a colon or in the first column, then white space. Add the operation after it.
STATEMENT = r"^(?P<label>\s*[\w.@?]*:+\s*|[\w.@?]*\s+)"
_CODE = re.compile(r"""(?:"[^"]*"|(?<!\w)'[^']*'|[^;])*""")
_INCLUDE = r"""\.?include\s+["']?(?P<name>[^"']+)"""
_MOST_LINES_NAMED = 8


class Line(NamedTuple):
    number: int  # 0 for a line that is not the author's
    text: str
    file: Path | None = None

    @property
    def code(self) -> str:
        """The text up to its comment."""
        match = _CODE.match(self.text)
        return match[0] if match and not re.match(r"\s*\*(?!\s*=)", self.text) else ""

    def operation(self, pattern: str) -> re.Match[str] | None:
        """Match the operation and what follows it, in any letter case."""
        code = self.code.rstrip()
        return re.match(f"{STATEMENT}(?:{pattern})", code, re.I) or re.match(
            f"(?P<label>)(?:{pattern})", code, re.I
        )


@dataclass(frozen=True)
class Source:
    path: Path
    lines: tuple[Line, ...]
    encoding: str = "utf-8"
    notices: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, outer: tuple[Path, ...] = ()) -> Self:
        """With the files that it includes read in, where they lie beside it or beside an `outer` file."""
        data = read_file(path)
        encoding = encoding_of(data)
        oddities = {
            "dropped the byte-order mark": data.startswith(codecs.BOM_UTF8),
            f"read it as {encoding.upper()}": encoding.startswith(("utf-16", "utf-32")),
            "took CR for the end of a line": re.search(r"\r(?!\n)", data.decode(encoding, "replace")),
        }
        notices = [f"{path}: {notice}" for notice, applies in oddities.items() if applies]
        lines: list[Line] = []
        for number, text in enumerate(decode_text(data).split("\n"), 1):
            line = Line(number, text, path)
            include = line.operation(_INCLUDE)
            if include and (file := _find(include["name"], (*outer, path))):
                inner = cls.read(file, (*outer, path))
                lines += line._replace(text=include["label"]), *inner.lines
                notices += inner.notices
            else:
                lines.append(line)
        return cls(path, tuple(lines), "latin-1" if encoding == "latin-1" else "utf-8", tuple(notices))

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines).rstrip("\n") + "\n"

    def with_lines(self, lines: Iterable[Line]) -> Self:
        return replace(self, lines=tuple(lines))

    def extended(self, before: str = "", after: str = "") -> Self:
        head, tail = ([Line(0, line) for line in text.splitlines()] for text in (before, after))
        ends = (
            index for index, line in enumerate(self.lines) if re.match(r"(?i)\s+\.?end\b(?!:)", line.code)
        )
        end = next(ends, len(self.lines))
        return self.with_lines([*head, *self.lines[:end], *tail, *self.lines[end:]])

    def defines(self, name: str) -> bool:
        escaped = re.escape(name)
        label = re.compile(rf"{escaped}\b|\s*{escaped}:|\s*\.proc\s+{escaped}\b")
        return self.has_setting(name) or any(label.match(line.code) for line in self.lines)

    def without_import(self, name: str) -> Self:
        """So that the source may define the symbol."""

        def changed(line: Line) -> Line:
            found = line.operation(r"(?P<directive>(?:\.import|xref)\s+)(?P<names>.*)")
            if found is None:
                return line
            others = [other for other in re.split(r"\s*,\s*", found["names"]) if other != name]
            return line._replace(
                text=found["label"] + (found["directive"] + ",".join(others) if others else "")
            )

        return self.with_lines(map(changed, self.lines))

    def adjusted(self, notice: str, change: Callable[[Line], str]) -> Self:
        """Replace each line's code, keeping its comment, and give notice of the lines that changed."""
        lines = [line._replace(text=change(line) + line.text[len(line.code) :]) for line in self.lines]
        changed: dict[Path | None, list[str]] = {}
        for old, new in zip(self.lines, lines, strict=True):
            if old != new:
                changed.setdefault(old.file, []).append(str(old.number))
        notices = list(self.notices)
        for file, numbers in changed.items():
            named = ",".join(numbers[:_MOST_LINES_NAMED]) + ",..." * (len(numbers) > _MOST_LINES_NAMED)
            notices.append(f"{file or self.path}:{named}: {notice}")
        return replace(self.with_lines(lines), notices=tuple(notices))

    def has_setting(self, name: str) -> bool:
        return any(_setting(name).match(line.code) for line in self.lines)

    def with_setting(self, name: str, value: int, cpu: str) -> Self:
        """Rewrite the line that defines `name`, or define it first where none does."""
        if not self.has_setting(name):
            return self.extended(before=f"{name} {CPUS[cpu].syntax.equate} ${value:x}")
        pattern = _setting(name)
        return self.with_lines(
            line._replace(text=pattern.sub(rf"\g<1>${value:x}\2", line.text)) for line in self.lines
        )


def _find(name: str, includers: tuple[Path, ...]) -> Path | None:
    """A file that includes itself is left to the assembler, which knows its conditions."""
    candidates = (includer.parent / name.replace("\\", "/") for includer in reversed(includers))
    found = next(filter(isfile, candidates), None)
    return None if found is None or any(map(found.samefile, includers)) else found


def _setting(name: str) -> re.Pattern[str]:
    return re.compile(rf"^(\s*{re.escape(name)}(?:\s*:?=\s*|:?\s+(?i:equ)\s+))[^;]*?(\s*(?:;.*)?)$")
