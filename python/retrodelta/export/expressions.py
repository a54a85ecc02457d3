"""Expressions, read with one assembler's precedence and written so that none can mistake them."""

import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from retrodelta.text import parse_number

_TOKEN = re.compile(r"\s*(\$[0-9a-f]+|%[01]+|'.'|[\w:]+|<<|>>|<=|>=|&&|\|\||\S)", re.I)
_SUMS = ("+", "-")


class Number(NamedTuple):
    value: int
    text: str  # as it was written


class Symbol(NamedTuple):
    name: str  # "$" is the current address


class Unary(NamedTuple):
    operator: str  # "<" and ">" take the low and the high byte
    operand: "Expression"


class Binary(NamedTuple):
    operator: str
    left: "Expression"
    right: "Expression"


Expression = Number | Symbol | Unary | Binary
Precedence = Sequence[Sequence[str]]  # binary operators, from the loosest


def parse(text: str, precedence: Precedence) -> Expression:
    tokens = deque(_TOKEN.findall(text))

    def at_level(level: int) -> Expression:
        if level == len(precedence):
            return operand()
        expression = at_level(level + 1)
        while tokens and tokens[0] in precedence[level]:
            expression = Binary(tokens.popleft(), expression, at_level(level + 1))
        return expression

    def operand() -> Expression:
        token = tokens.popleft()
        if token == "(":
            inner = at_level(0)
            tokens.popleft()
            return inner
        if token in ("-", "<", ">", "LOW", "HIGH"):
            return Unary({"LOW": "<", "HIGH": ">"}.get(token, token), operand())
        value = _value_of(token)
        return Symbol(token) if value is None else Number(value, token)

    expression = at_level(0)
    if tokens:
        raise ValueError(f"cannot translate the expression {text!r}")
    return expression


def _value_of(token: str) -> int | None:
    if token.startswith("'"):
        return ord(token[1])
    return int(token[1:], 2) if token.startswith("%") else parse_number(token)


@dataclass(frozen=True)
class Style:
    brackets: str = "()"
    hexadecimal: str = "$"
    binary: str = "%"
    character: str = "'{}'"
    here: str = "*"
    operators: Mapping[str, str] = field(default_factory=dict)  # those that are spelt otherwise
    rename: Callable[[str], str] = str

    def write(self, expression: Expression) -> str:
        if isinstance(expression, Number):
            if expression.text.startswith("'"):
                return self.character.format(expression.text[1], value=expression.value)
            return expression.text.replace("$", self.hexadecimal).replace("%", self.binary)
        if isinstance(expression, Symbol):
            return self.here if expression.name == "$" else self.rename(expression.name)
        operator = self.operators.get(expression.operator, expression.operator)
        if isinstance(expression, Unary):
            return self.operators.get(f"{expression.operator}x", expression.operator) + self._inner(
                expression.operand
            )
        left, right = expression.left, expression.right
        # Every assembler multiplies before it adds, and works from the left.
        is_sum = expression.operator in _SUMS
        plain_left = is_sum and isinstance(left, Binary) and left.operator in (*_SUMS, "*", "/")
        plain_right = is_sum and isinstance(right, Binary) and right.operator in ("*", "/")
        sides = (
            self.write(left) if plain_left else self._inner(left),
            self.write(right) if plain_right else self._inner(right),
        )
        return operator.join(sides)

    def _inner(self, expression: Expression) -> str:
        text = self.write(expression)
        return text if isinstance(expression, Number | Symbol) else self.brackets[0] + text + self.brackets[1]


def alternatives(condition: Expression) -> list[Expression]:
    """The conditions of which one must hold."""
    if isinstance(condition, Binary) and condition.operator == "||":
        return [*alternatives(condition.left), *alternatives(condition.right)]
    return [condition]


def negated(condition: Expression) -> Expression:
    """Of comparisons, perhaps joined by &&."""
    assert isinstance(condition, Binary)
    if condition.operator == "&&":
        return Binary("||", negated(condition.left), negated(condition.right))
    return condition._replace(operator={"=": "!=", ">=": "<", "<=": ">"}[condition.operator])
