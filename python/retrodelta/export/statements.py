"""The lines of one of our sources, in terms that do not depend on its assembler."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from retrodelta.export.expressions import Expression, Precedence, Style, alternatives, negated, parse
from retrodelta.toolchain.source import Line

Kind = Literal[
    "instruction",
    "equate",
    "default",
    "refuse",
    "if",
    "else",
    "endif",
    "repeat",
    "endrepeat",
    "bytes",
    "words",
    "proc",
    "endproc",
]
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("=", "equ"), "equate"),
    **dict.fromkeys((".if", "if"), "if"),
    **dict.fromkeys((".else", "else"), "else"),
    **dict.fromkeys((".endif", "endif", "endc"), "endif"),
    **dict.fromkeys((".repeat", "rept"), "repeat"),
    **dict.fromkeys((".endrepeat", "endm", "endr"), "endrepeat"),
    **dict.fromkeys((".byte", "db", "dc.b"), "bytes"),
    **dict.fromkeys((".word", "dw", "dc.w"), "words"),
    ".proc": "proc",
    ".endproc": "endproc",
}
_STATEMENT = re.compile(
    r"(?:(?P<label>\w*):(?!:)|(?P<name>\w+))?\s*(?P<operation>=|\S*)\s*(?P<operands>.*?)\s*"
)
_OPERAND = re.compile(r"""(?:"[^"]*"|(?<!\w)'[^']*'|\([^()]*,[^()]*\)|[^,])+""")
_INDENT = 8


class Statement(NamedTuple):
    """A "default" is an equate that the user's program may set first. A "refuse" has a condition and text."""

    kind: Kind
    label: str | None  # or the symbol that it defines. Empty for an unnamed label
    operation: str
    operands: tuple[str, ...]
    comment: str | None
    column: int  # of the comment


def read(text: str) -> list[Statement]:
    statements: list[Statement] = []
    for line in text.rstrip("\n").split("\n"):
        statements.append(_statement(line))
        statements[-3:] = _joined(statements[-3:])
    return statements


def _statement(text: str) -> Statement:
    code = Line(0, text).code
    match = _STATEMENT.fullmatch(code)
    assert match is not None
    operation, operands = (
        match["operation"],
        tuple(operand.strip() for operand in _OPERAND.findall(match["operands"])),
    )
    kind = _KINDS.get(operation.lower(), "instruction")
    if operation == ".lobytes":
        kind, operands = "bytes", tuple(f"<({operand})" for operand in operands)
    if operation == ".assert":
        kind, operands = "refuse", (operands[0], operands[2].strip('"'))
    comment = text[len(code) + 1 :] if len(text) > len(code) else None
    return Statement(kind, match["name"] or match["label"], operation, operands, comment, len(code))


def _joined(last: list[Statement]) -> list[Statement]:
    """Three lines that are one idea become one statement."""
    if len(last) < 3 or last[2].kind != "endif":
        return last
    opening, inner, _ = last
    if opening.operation == ".ifndef" or "NOT DEFINED" in "".join(opening.operands):
        return [inner._replace(kind="default")]
    if inner.operation == ".ERROR":
        return [opening._replace(kind="refuse", operands=(opening.operands[0], ", ".join(inner.operands)))]
    if inner.operation == "fail" and opening.operation == "ifgt":
        return [
            opening._replace(
                kind="refuse", operands=(f"({opening.operands[0]})>0", f"{inner.operands[0]} is too large")
            )
        ]
    return last


def row(operation: str, *operands: str, label: str = "") -> str:
    return f"{label:<{_INDENT - 1}} {operation:<{_INDENT - 1}} {','.join(operands)}".rstrip()


class Writer(ABC):
    """Turns statements into one assembler's lines, and keeps their comments."""

    style: Style
    precedence: Precedence  # of the source
    comment = ";{}"
    label = "{}:"

    def text(self, statements: Sequence[Statement]) -> str:
        lines = []
        for statement in statements:
            own = self._labelled(statement, self.lines(statement) if statement.operation else [])
            if statement.comment is not None:
                at = len(own) // 2 if statement.kind == "default" else len(own) - 1
                code = f"{own[at]} " if own[at] else ""
                own[at] = code.ljust(statement.column) + self.comment.format(statement.comment)
            lines += own
        return "\n".join(lines) + "\n"

    def _labelled(self, statement: Statement, lines: list[str]) -> list[str]:
        if statement.label is None or statement.kind in ("equate", "default"):
            return lines or [""]
        label = self.label.format(self.style.rename(statement.label))
        if lines and len(label) < _INDENT and lines[0].startswith(" " * _INDENT):
            return [label.ljust(_INDENT) + lines[0][_INDENT:], *lines[1:]]
        return [label, *lines]

    def parsed(self, text: str) -> Expression:
        return parse(text, self.precedence)

    def expression(self, text: str) -> str:
        return self.style.write(self.parsed(text))

    def equate(self, statement: Statement) -> str:
        return f"{self.style.rename(statement.label or ''):<15} = {self.expression(statement.operands[0])}"

    def refusals(self, statement: Statement) -> list[Expression]:
        """The conditions, each of which is an error."""
        condition = self.parsed(statement.operands[0])
        return alternatives(negated(condition) if statement.operation == ".assert" else condition)

    @abstractmethod
    def lines(self, statement: Statement) -> list[str]: ...


def is_string(operand: str) -> bool:
    return operand[0] == '"' or (operand[0] == "'" and re.fullmatch("'.'.*", operand) is None)
