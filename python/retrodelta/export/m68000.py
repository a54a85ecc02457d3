"""From Motorola's syntax to that of GNU as."""

import re

from retrodelta.export.expressions import Style
from retrodelta.export.statements import Statement, Writer, is_string, row

CPU = "68000"
_PRECEDENCE = (("=", "<", ">"), ("+", "-"), ("*", "/"), ("|",), ("^",), ("&",), ("<<", ">>"))
_REGISTER = re.compile(r"\b([ad][0-7]|sp|pc|sr|ccr)\b")
_DIRECTIVES = {
    "if": ".if",
    "else": ".else",
    "endif": ".endif",
    "repeat": ".rept",
    "endrepeat": ".endr",
    "bytes": ".byte",
    "words": ".word",
}


class Gas(Writer):
    precedence = _PRECEDENCE
    style = Style(hexadecimal="0x", binary="0b", character="{value}", here=".", operators={"=": "=="})
    comment = "/*{} */"  # a | may be an operator, as it is in SGDK

    def lines(self, statement: Statement) -> list[str]:
        operands = statement.operands
        if statement.kind == "equate":
            return [self.equate(statement)]
        if statement.kind == "refuse":
            return [
                row(".if", self.expression(operands[0])),
                row(".error", f'"{operands[1]}"'),
                row(".endif"),
            ]
        if statement.kind == "instruction":
            return [
                row(
                    ".even" if statement.operation == "even" else statement.operation,
                    *map(self._operand, operands),
                )
            ]
        if any(map(is_string, operands)):
            return [
                row(".ascii", f'"{each[1:-1]}"') if is_string(each) else row(".byte", self.expression(each))
                for each in operands
            ]
        return [row(_DIRECTIVES[statement.kind], *map(self.expression, operands))]

    def _operand(self, operand: str) -> str:
        if operand.startswith("#"):
            return f"#{self.expression(operand[1:])}"
        displaced = re.fullmatch(r"(.+?)(\((?:a[0-7]|sp|pc)\b[^()]*\))", operand)
        if displaced and displaced[1] != "-":
            return self.expression(displaced[1]) + _REGISTER.sub(r"%\1", displaced[2])
        return _REGISTER.sub(r"%\1", operand) if _REGISTER.search(operand) else self.expression(operand)
