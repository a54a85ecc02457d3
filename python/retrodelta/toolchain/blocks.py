"""A source's `org` blocks. One that only reserves space holds variables, and is no part of the image."""

from collections.abc import Callable, Iterable
from itertools import pairwise

from retrodelta.toolchain.source import Line, Source

ORG = r"(?P<directive>\.?org\s+|\*\s*=\s*)(?P<address>\S.*)"
RESERVE = r"(ds(\.[bwl])?|defs|\.res)\s+(?P<size>[^,]+)"
_INERT = r"$|(equ|defl|set|even|section|\.?end)\b|:?="
_START, _END = "retrodelta_start_", "retrodelta_end_"


def _blocks(source: Source) -> list[tuple[range, bool]]:
    """The lines of each block, and whether it holds variables."""
    starts = [index for index, line in enumerate(source.lines) if line.operation(ORG)]
    blocks = []
    for start, end in pairwise([*starts, len(source.lines)]):
        body = [line for line in source.lines[start + 1 : end] if not line.operation(_INERT)]
        reserves = [index for index in range(start, end) if source.lines[index].operation(RESERVE)]
        holds_variables = bool(reserves) and len(body) == len(reserves)
        blocks.append((range(start, reserves[-1] + 1 if holds_variables else end), holds_variables))
    return blocks


def code_origins(source: Source) -> list[int]:
    """The index of each `org` line that places code."""
    return [lines.start for lines, holds_variables in _blocks(source) if not holds_variables]


def moved(source: Source, origin: int) -> Source:
    """The source with its first block of code, if it places one, at another address."""
    lines = list(source.lines)
    for index in code_origins(source)[:1]:
        org = lines[index].operation(ORG)
        assert org is not None
        lines[index] = lines[index]._replace(text=f"{org['label']}{org['directive']}${origin:x}")
    return source.with_lines(lines)


def without_variables(source: Source, hide: Callable[[list[Line]], Iterable[Line]]) -> Source:
    """`hide` rewrites a block so that it emits no bytes. Labels around it tell `variables` its extent."""
    lines = list(source.lines)
    for block, holds_variables in reversed(_blocks(source)):
        if holds_variables:
            org, *body = lines[block.start : block.stop]
            start, end = (Line(0, f"{mark}{block.start}:") for mark in (_START, _END))
            lines[block.start : block.stop] = hide([org, start, *body, end])
    return source.with_lines(lines)


def variables(symbols: dict[str, int]) -> tuple[tuple[int, int], ...]:
    marks = {name.lower(): value for name, value in symbols.items()}
    starts = {name: start for name, start in marks.items() if name.startswith(_START)}
    return tuple((start, marks[name.replace(_START, _END)] - start) for name, start in starts.items())


def with_offsets(source: Source) -> Source:
    """`without_variables` for the 68000's assemblers, whose `offset` emits nothing until the next section."""
    lines = list(source.lines)
    for (_, after_variables), (block, holds_variables) in reversed(list(pairwise(_blocks(source)))):
        if after_variables and not holds_variables:
            lines.insert(block.start, Line(0, " section .text"))
    return without_variables(source.with_lines(lines), _as_offsets)


def _as_offsets(block: list[Line]) -> list[Line]:
    org = block[0].operation(ORG)
    assert org is not None
    # vasm lists a label there only if something uses it.
    exports = [Line(0, f" xdef {line.text[:-1]}") for line in (block[1], block[-1])]
    return [block[0]._replace(text=f" offset {org['address']}"), *block[1:], *exports]
