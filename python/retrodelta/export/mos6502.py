"""From ca65 to ACME, dasm and 64tass."""

import re
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from operator import itemgetter

from retrodelta.export.expressions import Style
from retrodelta.export.statements import Statement, Writer, is_string, row

CPU = "6502"
_PRECEDENCE = (
    ("||",),
    ("&&",),
    ("=", "<", ">", "<=", ">="),
    ("+", "-", "|"),
    ("*", "/", "&", "^", "<<", ">>"),
)
_ACCUMULATOR_FORMS = ("asl", "lsr", "rol", "ror")


def flattened(statements: Sequence[Statement], prefix: str) -> list[Statement]:
    """Scopes and unnamed labels become plain labels, with a prefix that keeps them from the user's own."""
    names: dict[str, str] = {}
    taken = {statement.label.lower() for statement in statements if statement.label}
    unnamed, is_inside, latest, count = [], False, "start", 0
    for index, statement in enumerate(statements):
        is_inside = statement.kind == "proc" or (is_inside and statement.kind != "endproc")
        if statement.label == "":
            unnamed.append((index, f"{prefix}{latest}_{(count := count + 1)}"))
        elif statement.label and is_inside:
            name = prefix + statement.label
            while name.lower() in taken:  # 64tass does not tell letter case
                name += "_"
            taken.add(name.lower())
            names[statement.label] = name
            if statement.kind != "equate":
                latest, count = statement.label, 0

    def renamed(index: int, operand: str) -> str:
        if steps := re.fullmatch(r":([-+]+)", operand):
            after = bisect_right(unnamed, index, key=itemgetter(0))
            return unnamed[after + len(steps[1]) - 1 if "+" in steps[1] else after - len(steps[1])][1]
        word = r"""("[^"]*"|'.'|[$%]\w+|,[xy]\b|^a$|^a:)|(?:\w+::)?(\w+)"""
        return re.sub(word, lambda found: found[1] or names.get(found[2], found[2]), operand)

    flat = []
    for index, statement in enumerate(statements):
        label = dict(unnamed).get(index) or (statement.label and names.get(statement.label, statement.label))
        if statement.kind == "proc":
            flat.append(
                statement._replace(kind="instruction", label=statement.operands[0], operation="", operands=())
            )
        elif statement.kind == "instruction":
            flat.append(
                statement._replace(label=label, operands=(renamed(index, ",".join(statement.operands)),))
            )
        elif statement.kind == "refuse":
            flat.append(
                statement._replace(operands=(renamed(index, statement.operands[0]), statement.operands[1]))
            )
        elif statement.kind == "repeat" and len(statement.operands) > 1:
            names[statement.operands[1]] = f"{prefix}{statement.operands[1]}{index}"
            flat.append(
                statement._replace(operands=tuple(renamed(index, each) for each in statement.operands))
            )
        elif statement.kind != "endproc":
            flat.append(
                statement._replace(
                    label=label, operands=tuple(renamed(index, each) for each in statement.operands)
                )
            )
    return flat


class _Writer(Writer):
    precedence = _PRECEDENCE
    directives: Mapping[str, str]  # by kind
    absolute: str  # an instruction that must not use zero page

    def lines(self, statement: Statement) -> list[str]:
        if statement.kind == "instruction":
            return [self._instruction(statement.operation, statement.operands[0])]
        if statement.kind == "equate":
            return [self.equate(statement)]
        if statement.kind in ("bytes", "words"):
            items = (each if is_string(each) else self.expression(each) for each in statement.operands)
            kind = "text" if any(map(is_string, statement.operands)) else statement.kind
            return [row(self.directives[kind], ", ".join(items))]
        if statement.kind in ("else", "endif"):
            return [row(self.directives[statement.kind])]
        return self.directive(statement)

    @abstractmethod
    def directive(self, statement: Statement) -> list[str]: ...

    def _instruction(self, operation: str, operand: str) -> str:
        if operand in ("", "a"):
            return row(operation)
        if operand.startswith("#"):
            return row(operation, f"#{self.expression(operand[1:])}")
        if indirect := re.fullmatch(r"\((.*?)(,x\)|\),y|\))", operand):
            return row(operation, f"({self.expression(indirect[1])}{indirect[2]}")
        direct = re.fullmatch(r"(a:)?(.*?)(,[xy])?", operand)
        assert direct is not None
        address = self.expression(direct[2])
        address = f"0+{address}" if address.startswith("(") else address  # or it would be indirect
        operation, _, prefix = (self.absolute.format(operation) if direct[1] else operation).partition(" ")
        return row(operation, f"{prefix} {address}{direct[3] or ''}".strip())


class Acme(_Writer):
    style = Style(operators={"^": " XOR "})
    directives: Mapping[str, str] = {
        "bytes": "!byte",
        "words": "!word",
        "text": "!raw",
        "else": "} else {",
        "endif": "}",
    }
    absolute = "{}+2"

    def directive(self, statement: Statement) -> list[str]:
        if statement.kind == "default":
            return [f"!ifndef {statement.label} {{", self.equate(statement), "}"]
        if statement.kind == "refuse":
            refusal = f'{{ !error "{statement.operands[1]}" }}'
            return [row("!if", f"{self.style.write(each)} {refusal}") for each in self.refusals(statement)]
        if statement.kind == "if":
            return [row("!if", f"{self.expression(statement.operands[0])} {{")]
        if statement.kind == "repeat":
            count, counter = (*statement.operands, "@round")[:2]
            return [row("!for", f"{counter}, 0, {self.expression(f'{count}-1')} {{")]
        return [row("}")]


class Dasm(_Writer):
    style = Style(brackets="[]", character="'{}", operators={"=": "=="})
    label = "{}"
    directives: Mapping[str, str] = {
        "bytes": "dc.b",
        "words": "dc.w",
        "text": "dc.b",
        "else": "else",
        "endif": "endif",
    }
    absolute = "{}.w"
    _counter: str | None = None

    def directive(self, statement: Statement) -> list[str]:
        if statement.kind == "default":
            return [row("ifnconst", statement.label or ""), self.equate(statement), row("endif")]
        if statement.kind == "refuse":
            refusal = row("echo", f'"{statement.operands[1]}"'), row("err"), row("endif")
            return [
                line
                for each in self.refusals(statement)
                for line in (row("if", self.style.write(each)), *refusal)
            ]
        if statement.kind == "if":
            return [row("if", self.expression(statement.operands[0]))]
        if statement.kind == "repeat":
            self._counter = (*statement.operands, None)[1]
            start = [row("set", "0", label=self._counter)] if self._counter else []
            return [*start, row("repeat", self.expression(statement.operands[0]))]
        return [
            *([row("set", f"{self._counter}+1", label=self._counter)] if self._counter else []),
            row("repend"),
        ]


class Tass64(_Writer):
    style = Style(operators={"=": "=="})
    directives: Mapping[str, str] = {
        "bytes": ".byte",
        "words": ".word",
        "text": ".text",
        "else": ".else",
        "endif": ".endif",
    }
    absolute = "{} @w"

    def directive(self, statement: Statement) -> list[str]:
        if statement.kind == "default":
            return [row(".weak"), self.equate(statement), row(".endweak")]
        if statement.kind == "refuse":
            words = f' "{statement.operands[1]}"'
            return [row(".cerror", self.style.write(each), words) for each in self.refusals(statement)]
        if statement.kind == "if":
            return [row(".if", self.expression(statement.operands[0]))]
        if statement.kind == "repeat" and len(statement.operands) > 1:
            return [
                row(".for", f"{statement.operands[1]} in range({self.expression(statement.operands[0])})")
            ]
        return (
            [row(".rept", self.expression(statement.operands[0]))]
            if statement.kind == "repeat"
            else [row(".next")]
        )
