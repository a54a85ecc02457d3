"""An assembly source whose lines keep their own numbers through every adjustment."""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from retrodelta.files import read_file
from retrodelta.text import decode_text, encoding_of

# A label, with a colon or in the first column, then white space. Add the operation after it.
STATEMENT = r"^(?P<label>\s*[\w.@?]*:+\s*|[\w.@?]*\s+)"
_CODE = re.compile(r"""(?:"[^"]*"|(?<!\w)'[^']*'|[^;])*""")
_MOST_LINES_NAMED = 8


class Line(NamedTuple):
    number: int  # 0 for a line that is not the author's
    text: str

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
    def read(cls, path: Path) -> Self:
        data = read_file(path)
        encoding = encoding_of(data)
        oddities = {
            "dropped the byte-order mark": data.startswith(codecs.BOM_UTF8),
            f"read it as {encoding.upper()}": encoding.startswith(("utf-16", "utf-32")),
            "took CR for the end of a line": re.search(r"\r(?!\n)", data.decode(encoding, "replace")),
        }
        lines = tuple(Line(*line) for line in enumerate(decode_text(data).split("\n"), 1))
        notices = tuple(f"{path}: {notice}" for notice, applies in oddities.items() if applies)
        return cls(path, lines, "latin-1" if encoding == "latin-1" else "utf-8", notices)

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines).rstrip("\n") + "\n"

    def with_lines(self, lines: Iterable[Line]) -> Self:
        return replace(self, lines=tuple(lines))

    def extended(self, before: str = "", after: str = "") -> Self:
        head, tail = ([Line(0, line) for line in text.splitlines()] for text in (before, after))
        return self.with_lines([*head, *self.lines, *tail])

    def adjusted(self, notice: str, change: Callable[[Line], str]) -> Self:
        """Replace each line's code, keeping its comment, and give notice of the lines that changed."""
        lines = [Line(line.number, change(line) + line.text[len(line.code) :]) for line in self.lines]
        numbers = [str(old.number) for old, new in zip(self.lines, lines, strict=True) if old != new]
        if not numbers:
            return self
        named = ",".join(numbers[:_MOST_LINES_NAMED]) + (",..." if len(numbers) > _MOST_LINES_NAMED else "")
        return replace(self.with_lines(lines), notices=(*self.notices, f"{self.path}:{named}: {notice}"))

    def has_setting(self, name: str) -> bool:
        return any(_setting(name).match(line.code) for line in self.lines)

    def with_setting(self, name: str, value: int, cpu: str) -> Self:
        """Rewrite the line that defines `name`, or define it first where none does."""
        if not self.has_setting(name):
            return self.extended(before=f"{name} {'=' if cpu == '6502' else 'equ'} ${value:x}")
        pattern = _setting(name)
        return self.with_lines(
            Line(number, pattern.sub(rf"\g<1>${value:x}\2", text)) for number, text in self.lines
        )


def _setting(name: str) -> re.Pattern[str]:
    return re.compile(rf"^(\s*{re.escape(name)}(?:\s*:?=\s*|:?\s+(?i:equ)\s+))[^;]*?(\s*(?:;.*)?)$")
