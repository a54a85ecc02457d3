"""From pasmo to sdasz80 and sjasmplus."""

import re
from collections.abc import Sequence

from retrodelta.export.expressions import Binary, Expression, Number, Style, Unary
from retrodelta.export.statements import Statement, Writer, is_string, row

CPU = "z80"
_PRECEDENCE = (
    ("||",),
    ("&&",),
    ("|", "XOR"),
    ("&",),
    ("=", "<", ">", "<=", ">="),
    ("+", "-"),
    ("*", "/", "<<", ">>"),
)
_NAMED = re.compile(r"[abcdehlir]|af'?|bc|de|hl|sp|i[xy]|\((bc|de|hl|sp|c|i[xy])\)|n[zc]|[zmp]|p[oe]")
_TAKE_NO_HASH = ("jp", "jr", "call", "djnz", "bit", "set", "res", "im", "rst")


class _Writer(Writer):
    precedence = _PRECEDENCE
    indexed: str
    immediate: str

    def instruction(self, statement: Statement) -> str:
        return row(
            statement.operation, *(self._operand(statement.operation, each) for each in statement.operands)
        )

    def _operand(self, operation: str, operand: str) -> str:
        if _NAMED.fullmatch(operand):
            return operand
        if indexed := re.fullmatch(r"\((i[xy])\s*(?:\+|(?=-))(.*)\)", operand):
            return self.indexed.format(register=indexed[1], offset=self.expression(indexed[2])).replace(
                "+-", "-"
            )
        if re.fullmatch(r"\(([^()]|\([^()]*\))*\)", operand):
            return f"({self.expression(operand)})"
        value = self.expression(operand)
        return value if operation in _TAKE_NO_HASH else self.immediate.format(value)


class Sjasmplus(_Writer):
    style = Style(here="$", operators={"=": "==", "XOR": " XOR ", "&": " & ", "<x": "LOW ", ">x": "HIGH "})
    indexed, immediate = "({register}+{offset})", "{}"

    def lines(self, statement: Statement) -> list[str]:
        operands = statement.operands
        if statement.kind in ("equate", "default"):  # its IFNDEF does not see labels
            return [f"{statement.label:<15} EQU     {self.expression(operands[0])}"]
        if statement.kind == "refuse":
            return [row("ASSERT", f"!({self.style.write(each)})") for each in self.refusals(statement)]
        if statement.kind == "instruction":
            return [self.instruction(statement)]
        words = {
            "if": "IF",
            "else": "ELSE",
            "endif": "ENDIF",
            "repeat": "DUP",
            "endrepeat": "EDUP",
            "bytes": "DB",
            "words": "DW",
        }
        return [
            row(
                words[statement.kind],
                *(each if is_string(each) else self.expression(each) for each in operands),
            )
        ]


class Sdas(_Writer):
    style = Style(hexadecimal="0x", binary="0b", here=".", operators={"XOR": "^"})
    indexed, immediate = "{offset}({register})", "#{}"

    def text(self, statements: Sequence[Statement]) -> str:
        """Its code goes into the usual area, and its entry is global."""
        entry = next(
            index for index, each in enumerate(statements) if each.label and each.kind == "instruction"
        )
        opening = row(".area", "_CODE"), row(".globl", statements[entry].label or ""), ""
        return super().text(statements[:entry]) + "\n".join(opening) + super().text(statements[entry:])

    def parsed(self, text: str) -> Expression:
        """The linker can take a byte of an address, but cannot mask one."""
        expression = super().parsed(text)
        if isinstance(expression, Binary) and expression.operator == "&" and expression.right[0] == 0xFF:
            return Unary("<", expression.left)
        return expression

    def lines(self, statement: Statement) -> list[str]:
        operands = statement.operands
        if statement.kind in ("equate", "default"):  # it has no .ifndef
            return [self.equate(statement)]
        if statement.kind == "refuse":
            refusal = f"{row('.error', '1')}       ; {operands[1]}", row(".endif")
            return [line for each in self.refusals(statement) for line in (self._if(each), *refusal)]
        if statement.kind == "if":
            return [self._if(self.parsed(operands[0]))]
        if statement.kind == "instruction":
            return [self.instruction(statement)]
        words = {
            "else": ".else",
            "endif": ".endif",
            "repeat": ".rept",
            "endrepeat": ".endm",
            "bytes": ".db",
            "words": ".dw",
        }
        return [row(words[statement.kind], *map(self.expression, operands))]

    def _if(self, condition: Expression) -> str:
        """It has no comparisons, only tests against zero."""
        tests = {"=": ".ifeq", "<": ".iflt", ">": ".ifgt"}
        if isinstance(condition, Binary) and condition.operator in tests:
            return row(tests[condition.operator], self.style.write(condition._replace(operator="-")))
        if isinstance(condition, Unary):
            condition = Binary("&", condition.operand, Number(0xFF, "$ff"))
        return row(".ifne", self.style.write(condition))
