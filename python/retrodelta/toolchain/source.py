"""An assembly source whose lines keep their own numbers through every adjustment."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

from retrodelta.files import read_file
from retrodelta.text import decode_text, encoding_of
from retrodelta.toolchain.dialect import Dialect

# A label, with a colon or in the first column, then white space. Add the operation after it.
STATEMENT = r"^(?P<label>\s*[\w.@?$]*:+\s*|[\w.@?$]*\s+)"
_CODE = re.compile(r"""(?:"[^"]*"|(?<!\w)'[^']*'|[^;])*""")
_FILE_NAME = r"""\s*(?P<quote>["']|(?<=\s))(?P<name>(?(quote)[^"']+|\S+))"""
_MOST_LINES_NAMED = 8


class Line(NamedTuple):
    number: int  # 0 for a line that is not the author's
    text: str
    file: Path | None = None  # None: that of the line before, or the main one

    @property
    def code(self) -> str:
        """The text up to its comment."""
        return _code_of(self.text)

    def operation(self, pattern: str) -> re.Match[str] | None:
        """Match the operation and what follows it, in any letter case."""
        code, (after_label, alone) = self.code.rstrip(), _compiled(pattern)
        return after_label.match(code) or alone.match(code)

    def beside(self, text: str) -> "Line":
        """A line of ours for the same file."""
        return Line(0, text, self.file)


@lru_cache(maxsize=1 << 14)
def _code_of(text: str) -> str:
    match = _CODE.match(text)
    return match[0] if match and not re.match(r"\s*\*(?!\s*=)", text) else ""


@cache
def _compiled(pattern: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    return re.compile(f"{STATEMENT}(?:{pattern})", re.I), re.compile(f"(?P<label>)(?:{pattern})", re.I)


@dataclass(frozen=True)
class Source:
    """The lines of a file, and after each `include` those of the file that it is expected to read.

    The assembler still finds included files for itself. They are here to be searched and adjusted.
    """

    path: Path
    lines: tuple[Line, ...]
    dialect: Dialect
    encodings: Mapping[Path, str]  # in which each file is written for the assembler
    notices: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, dialect: Dialect, flags: Sequence[str] = ()) -> "Source":
        reader = _Reader(path, dialect, include_folders(flags))
        reader.add(path, ())
        return cls(path, tuple(reader.lines), dialect, reader.encodings, tuple(reader.notices))

    @property
    def text(self) -> str:
        """Of the main file."""
        return "\n".join(line.text for line in self.files()[self.path]).rstrip("\n") + "\n"

    def inlined(self) -> Self:
        """As one file, with what it includes in the place of each `include`."""
        lines = [
            line._replace(file=self.path)
            for line in self.lines
            if not line.operation(self.dialect.include + r"\b")
        ]
        return self.with_lines(lines)

    def files(self) -> dict[Path, list[Line]]:
        files: dict[Path, list[Line]] = {self.path: []}
        file = self.path
        for line in self.lines:
            file = line.file or file
            files.setdefault(file, []).append(line)
        return files

    def with_lines(self, lines: Iterable[Line]) -> Self:
        return replace(self, lines=tuple(lines))

    def extended(self, before: str = "", after: str = "") -> Self:
        ends = (
            index for index, line in enumerate(self.lines) if re.match(r"(?i)\s+\.?end\b(?!:)", line.code)
        )
        end = next(ends, len(self.lines))
        file = self.lines[end].file if end < len(self.lines) else self.path
        head = (Line(0, text, self.path) for text in before.splitlines())
        tail = (Line(0, text, file) for text in after.splitlines())
        return self.with_lines([*head, *self.lines[:end], *tail, *self.lines[end:]])

    def outside_macros(self) -> Iterator[bool]:
        """For each line, whether it lies outside the body of every macro and repeat."""
        depth = 0
        for line in self.lines:
            yield depth == 0
            opens, closes = (
                line.operation(self.dialect.opens_macro),
                line.operation(self.dialect.closes_macro),
            )
            depth = max(0, depth + bool(opens) - bool(closes))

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
        changed = [old for old, new in zip(self.lines, lines, strict=True) if old != new and old.number]
        return self.with_lines(lines).with_notice(notice, changed)

    def with_notice(self, notice: str, lines: Iterable[Line]) -> Self:
        by_file: dict[Path | None, list[str]] = {}
        for line in lines:
            by_file.setdefault(line.file, []).append(str(line.number))
        notices = list(self.notices)
        for file, numbers in by_file.items():
            named = ",".join(numbers[:_MOST_LINES_NAMED]) + (
                ",..." if len(numbers) > _MOST_LINES_NAMED else ""
            )
            notices.append(f"{file or self.path}:{named}: {notice}")
        return replace(self, notices=tuple(notices))

    def has_setting(self, name: str) -> bool:
        return any(_setting(name).match(line.code) for line in self.lines)

    def with_setting(self, name: str, value: int) -> Self:
        """Rewrite the line that defines `name`, or define it first where none does."""
        if not self.has_setting(name):
            return self.extended(before=self.dialect.setting.format(name=name, value=value))
        pattern, number = _setting(name), self.dialect.setting.split()[-1].format(value=value)
        return self.with_lines(
            line._replace(text=pattern.sub(rf"\g<1>{number}\2", line.text)) for line in self.lines
        )


def include_folders(flags: Sequence[str]) -> list[str]:
    """Every assembler here takes them as -I FOLDER or -IFOLDER."""
    separate = [folder for flag, folder in pairwise(flags) if flag in ("-I", "--include-dir")]
    return [*separate, *(flag[2:] for flag in flags if flag.startswith("-I") and flag != "-I")]


class _Reader:
    def __init__(self, main: Path, dialect: Dialect, folders: list[str]) -> None:
        self._folder, self._dialect, self._folders = main.parent, dialect, folders
        self.lines: list[Line] = []
        self.encodings: dict[Path, str] = {}
        self.notices: list[str] = []

    def add(self, path: Path, includers: tuple[Path, ...]) -> None:
        data = read_file(path)
        encoding = encoding_of(data)
        self.encodings[path] = "latin-1" if encoding == "latin-1" else "utf-8"
        oddities = {
            "dropped the byte-order mark": data.startswith(codecs.BOM_UTF8),
            f"read it as {encoding.upper()}": encoding.startswith(("utf-16", "utf-32")),
            "took CR for the end of a line": re.search(r"\r(?!\n)", data.decode(encoding, "replace")),
        }
        self.notices += [f"{path}: {notice}" for notice, applies in oddities.items() if applies]
        for number, text in enumerate(decode_text(data).split("\n"), 1):
            line = Line(number, text, path)
            self.lines.append(line)
            if folder := line.operation(r"incdir" + _FILE_NAME):
                self._folders.append(folder["name"].strip())
            if include := line.operation(f"(?:{self._dialect.include}){_FILE_NAME}"):
                self._include(line, include, (*includers, path))

    def _include(self, line: Line, include: re.Match[str], includers: tuple[Path, ...]) -> None:
        name = include["name"].strip()
        searched = [self._folder, *(self._folder / folder for folder in self._folders)]
        if self._dialect.looks_beside_includer:
            searched.insert(0, includers[-1].parent)
        found = _first_file(name, searched)
        if found is None or Path(name).is_absolute():
            # The assembler would not find this one, or not our adjusted copy of it.
            nearby = [*(includer.parent for includer in reversed(includers)), *searched]
            if (found := _first_file(name.replace("\\", "/"), nearby)) is None:
                return
            start = includers[-1].parent if self._dialect.looks_beside_includer else self._folder
            relative = os.path.relpath(found.parent.resolve() / found.name, start.resolve())
            text = line.text[: include.start("name")] + relative + line.text[include.end("name") :]
            self.lines[-1] = line._replace(text=text)
            if not Path(name).is_absolute():
                self.notices.append(f"{line.file}:{line.number}: found the included file at {found}")
        if not any(found.samefile(known) for known in self.encodings if known.exists()):
            self.add(found, includers)


def _first_file(name: str, folders: Iterable[Path]) -> Path | None:
    return next((folder / name for folder in folders if os.path.isfile(folder / name)), None)  # noqa: PTH113


def _setting(name: str) -> re.Pattern[str]:
    name = re.escape(name)
    definition = rf"{name}(?:\s*:?=\s*|:?\s+(?i:\.?equ)\s+)|(?i:define)\s+{name}\s+"
    return re.compile(rf"^(\s*(?:{definition}))[^;]*?(\s*(?:;.*|/\*.*)?)$")
