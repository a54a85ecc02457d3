"""Each decoder's bytes against its cycles, as an SVG chart for each CPU."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from retrodelta.harness.subjects.result import Result
from retrodelta.report.markup import element
from retrodelta.report.results import by_decoder

_WIDTH, _HEIGHT = 380, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 366, 28, 236
_COLOURS = 4  # in page.css
_LABEL_HEIGHT, _LETTER_WIDTH = 12, 6


class _Point(NamedTuple):
    format: str
    variant: str
    size: int
    cycles: float  # for each byte of output
    colour: int


def bytes_against_cycles(results: list[Result]) -> list[Element]:
    points: dict[str, list[_Point]] = {}
    formats = list(dict.fromkeys(result.format for result in results))
    for own in by_decoder(result for result in results if result.cycles_per_byte).values():
        first = own[0]
        cycles = sum(result.cycles or 0 for result in own) / sum(result.output_bytes or 0 for result in own)
        points.setdefault(first.cpu, []).append(
            _Point(
                first.format,
                first.variant,
                first.decoder_bytes or 0,
                cycles,
                formats.index(first.format) % _COLOURS,
            )
        )
    if not points:
        return []
    method = "Cycles are the total of a decoder's passing cases, over their output. Low and left is better."
    return [
        element("p", method),
        element("div", *(_chart(*item) for item in points.items()), class_="charts"),
    ]


def _ticks(most: float) -> list[float]:
    """Round numbers from 0 to just past `most`."""
    scale = 10.0 ** math.floor(math.log10(most / 4))
    step = next(scale * factor for factor in (1, 2, 5, 10) if scale * factor * 5 > most)
    return [step * n for n in range(int(most / step) + 2)]


def _chart(cpu: str, points: list[_Point]) -> Element:
    across, up = _ticks(max(point.size for point in points)), _ticks(max(point.cycles for point in points))

    def x(size: float) -> int:
        return round(_LEFT + (_RIGHT - _LEFT) * size / across[-1])

    def y(cycles: float) -> int:
        return round(_BOTTOM - (_BOTTOM - _TOP) * cycles / up[-1])

    parts = [
        element("text", cpu, x=_LEFT, y=16, class_="title"),
        element("text", "decoder bytes", x=(_LEFT + _RIGHT) // 2, y=_HEIGHT - 10, text_anchor="middle"),
        element(
            "text",
            "cycles a byte",
            transform=f"translate(12 {_HEIGHT // 2}) rotate(-90)",
            text_anchor="middle",
        ),
    ]
    for tick in across:
        parts.append(element("line", x1=x(tick), x2=x(tick), y1=_TOP, y2=_BOTTOM))
        parts.append(element("text", f"{tick:g}", x=x(tick), y=_BOTTOM + 15, text_anchor="middle"))
    for tick in up:
        parts.append(element("line", x1=_LEFT, x2=_RIGHT, y1=y(tick), y2=y(tick)))
        parts.append(element("text", f"{tick:g}", x=_LEFT - 5, y=y(tick) + 4, text_anchor="end"))
    parts += _dots([(x(point.size), y(point.cycles), point) for point in points])
    return element("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=f"{cpu} decoders")


def _dots(placed: list[tuple[int, int, _Point]]) -> Iterator[Element]:
    """Each with a label beside it, moved up until it is clear of the others."""
    taken = [(x - 4, x + 4, y + 4) for x, y, _ in placed]
    for x, y, point in sorted(placed, key=lambda dot: -dot[1]):
        label = f"{point.format} {point.variant}"
        width = _LETTER_WIDTH * len(label)
        left, line = x + 7 if x + 7 + width <= _WIDTH else x - 7 - width, min(y + 4, _BOTTOM - 2)
        while any(
            left < end and start < left + width and abs(line - at) < _LABEL_HEIGHT for start, end, at in taken
        ):
            line -= 2
        taken.append((left, left + width, line))
        tip = element("title", f"{label}: {point.size} bytes, {point.cycles:.1f} cycles a byte")
        yield element("circle", tip, cx=x, cy=y, r=4, class_=f"colour-{point.colour}")
        yield element("text", label, x=left, y=line, class_=f"colour-{point.colour}")
