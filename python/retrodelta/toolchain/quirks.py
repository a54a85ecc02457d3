"""Spellings that other assemblers take and ours do not, mended so that sources run unedited."""

import re
from dataclasses import dataclass

from retrodelta.toolchain.source import STATEMENT, Line, Source


@dataclass(frozen=True)
class _Rewrite:
    notice: str
    pattern: str  # follows the label
    replacement: str

    def __call__(self, line: Line) -> str:
        return re.sub(STATEMENT + self.pattern, rf"\g<label>{self.replacement}", line.code, flags=re.I)


_ACCUMULATOR = _Rewrite(
    "dropped the 'a,' of and, or, xor, sub or cp", r"(?P<op>and|x?or|sub|cp)\s+a\s*,\s*", r"\g<op> "
)
_SHIFT_COUNT = _Rewrite(
    "gave a register shift its count of 1",
    r"(?P<op>(?:[al]s|rox?)[lr](?:\.[bwl])?\s+)(?P<register>d[0-7])(?=\s|$)",
    r"\g<op>#1,\g<register>",
)
_SECTION = _Rewrite(
    "ignored a section, since the image is one block", r"(section\b.*|(code|text|data|bss)(_[cf])?\s*$)", ""
)
_QUOTED_INCLUDE = _Rewrite(
    "unquoted an included file's name", r"(?P<op>include\s+)[\"'](?P<name>.*)[\"']", r"\g<op>\g<name>"
)
_QUOTED = r"""(?P<quoted>"[^"]*"|'[^']*')"""


def for_ca65(source: Source) -> Source:
    return source.adjusted("wrote '* =' as '.org'", lambda line: re.sub(r"^\s*\*\s*=\s*", ".org ", line.code))


def for_pasmo(source: Source, has_local_labels: bool) -> Source:
    if has_local_labels:  # each label that marks a line would end their scope
        source = source.adjusted("made local labels unique", _LocalLabels(r"_(\w+)"))
    return source.adjusted(_ACCUMULATOR.notice, _ACCUMULATOR)


def for_vasm(source: Source) -> Source:
    source = source.adjusted("removed spaces around commas", _close_commas)
    source = source.adjusted("put a space before ';'", _space_comment)
    for rewrite in _SHIFT_COUNT, _SECTION:
        source = source.adjusted(rewrite.notice, rewrite)
    return source


def for_gnu(source: Source) -> Source:
    """Beyond vasm's, the changes that make GNU as read a source as vasm does."""
    source = for_vasm(source).adjusted(_QUOTED_INCLUDE.notice, _QUOTED_INCLUDE)
    source = source.adjusted(
        "sized an index register .w", lambda line: re.sub(r"(?i)(,[ad][0-7])\)", r"\1.w)", line.code)
    )
    source = source.adjusted(
        "wrote '=' as 'equ'", lambda line: re.sub(r"^(\w+)\s*=\s*", r"\1 equ ", line.code)
    )
    return source.adjusted("made local labels unique", _LocalLabels(r"\.(\w+)|(\d+)\$"))


def _close_commas(line: Line) -> str:
    return re.sub(rf"{_QUOTED}|\s*,\s*(?=\S)", lambda found: found["quoted"] or ",", line.code)


def _space_comment(line: Line) -> str:
    touching = line.code[-1:].strip() and line.text[len(line.code) :].startswith(";")
    return f"{line.code} " if touching else line.code


@dataclass
class _LocalLabels:
    """Prefixes each local label with the global label above it."""

    pattern: str
    scope: str = "local"

    def __call__(self, line: Line) -> str:
        label = re.match(r"[A-Za-z_]\w*", line.code)
        if label and not re.match(self.pattern, label[0]) and not line.operation(r"(equ|set|macro)\b"):
            self.scope = label[0]
        return re.sub(rf"{_QUOTED}|(?<![\w)\\$])(?:{self.pattern})", self._renamed, line.code)

    def _renamed(self, found: re.Match[str]) -> str:
        return found["quoted"] or f"{self.scope}_{found[found.lastindex or 0]}"
