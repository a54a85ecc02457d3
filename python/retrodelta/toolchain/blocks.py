"""A source's `org` blocks. One that only reserves space holds variables, and is no part of the program."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from retrodelta.segments import without
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Line, Source

ORG = r"(?P<directive>\.?org\s+|\*\s*=\s*)(?P<address>\S.*)"
_INERT = r"$|(equ|defl|set|even|section|seg|\.?end|\.area)\b|:?="
_START, _END = "retrodelta_start_", "retrodelta_end_"


class OrgBlock(NamedTuple):
    lines: range  # from its `org` on
    holds_variables: bool


def blocks_of(source: Source) -> list[OrgBlock]:
    starts = [index for index, line in enumerate(source.lines) if line.operation(ORG)]
    blocks = []
    for start, end in pairwise([*starts, len(source.lines)]):
        body = [line for line in source.lines[start + 1 : end] if not line.operation(_INERT)]
        reserves = [
            index for index in range(start, end) if source.lines[index].operation(source.dialect.reserve)
        ]
        holds_variables = bool(reserves) and len(body) == len(reserves)
        blocks.append(OrgBlock(range(start, reserves[-1] + 1 if holds_variables else end), holds_variables))
    return blocks


def code_origins(source: Source) -> list[int]:
    """The index of each `org` line that places code."""
    return [block.lines.start for block in blocks_of(source) if not block.holds_variables]


def moved(source: Source, origin: int) -> Source:
    """The source with its first block of code, if it places one, at another address."""
    lines = list(source.lines)
    for index in code_origins(source)[:1]:
        org = lines[index].operation(ORG)
        assert org is not None
        lines[index] = lines[index]._replace(text=f"{org['label']}{org['directive']}{origin}")
    return source.with_lines(lines)


def with_variables_marked(source: Source, hide: Callable[[list[Line]], Iterable[Line]] = list) -> Source:
    """Symbols around each variable tell `with_variables` its extent. `hide` rewrites a block of them."""
    lines, dialect = list(source.lines), source.dialect
    spans = [block.lines for block in blocks_of(source) if block.holds_variables]
    in_blocks = {index for span in spans for index in span}
    if not dialect.reserve_emits:
        spans += (
            range(index, index + 1)
            for index, (line, is_outside) in enumerate(zip(lines, source.outside_macros(), strict=True))
            if is_outside and index not in in_blocks and line.operation(dialect.reserve)
        )
    for span in sorted(spans, key=lambda span: -span.start):
        own, is_block = lines[span.start : span.stop], span.start in in_blocks
        name = f"{'block' if is_block else 'line'}{span.start}"
        start, end = (
            own[0].beside(dialect.mark.format(name=_START + name)),
            own[-1].beside(dialect.mark.format(name=_END + name)),
        )
        lines[span.start : span.stop] = (
            hide([own[0], start, *own[1:], end]) if is_block else [start, *own, end]
        )
    return source.with_lines(lines)


def with_variables(program: Program) -> Program:
    """Takes the marked variables out of its bytes and lines, and our own symbols out of its table."""
    marks = {name.lower().rpartition(".")[2]: value for name, value in program.symbols.items()}
    segments, variables = program.segments, list(program.variables)
    for name, start in marks.items():
        end = marks.get(name.replace(_START, _END), start)
        is_emitted = name.startswith(f"{_START}line") and program.holds(start)
        if name.startswith(_START) and end > start and not is_emitted:
            variables.append((start, end - start))
            segments = without(segments, start, end)
    symbols = {name: value for name, value in program.symbols.items() if "retrodelta_" not in name.lower()}
    program = replace(program, segments=segments, variables=tuple(variables), symbols=symbols)
    return replace(program, lines={at: line for at, line in program.lines.items() if program.holds(at)})
