"""Patch size against cycles, for each decoder."""

import io
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from retrodelta.formats import ON_DEVICE
from retrodelta.harness.subjects.catalogue import Entry
from retrodelta_emulators.cpus import FAMILIES


class Point(NamedTuple):
    entry: Entry
    decoder_bytes: int
    size: float  # of the patch, over the best other tool's
    cycles: float  # for each byte of new


def draw(points: list[Point]) -> bytes:
    """As a PNG file."""
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    charts = figure.subplots(1, len(FAMILIES), sharex=True, sharey=True)
    for chart, cpu in zip(charts, FAMILIES, strict=True):
        chart.set(
            title=cpu.upper(), xscale="log", yscale="log", xlabel="cycles for each byte of the new image"
        )
        chart.margins(0.18)
        chart.axhline(1, color="0.8", linewidth=1, zorder=0)
        for number, format in enumerate(ON_DEVICE):
            own = [point for point in points if (point.entry.cpu, point.entry.format) == (cpu, format)]
            cycles, sizes = [point.cycles for point in own], [point.size for point in own]
            chart.plot(cycles, sizes, "o-", color=f"C{number}", label=format if chart is charts[0] else None)
            for point in own:
                chart.annotate(
                    f"{point.decoder_bytes:,}",
                    (point.cycles, point.size),
                    xytext=(4 if point.entry.variant == "fast" else -4, 6 if number % 2 else -13),
                    textcoords="offset points",
                    ha="right" if point.entry.variant == "fast" else "left",
                    color=f"C{number}",
                    fontsize=9,
                )
        for axis in chart.xaxis, chart.yaxis:
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    charts[0].set_ylabel("patch size / the best other tool's")
    figure.legend(
        loc="outside lower center",
        ncols=len(ON_DEVICE),
        frameon=False,
        title="Low and left is better. Lines join fast and small decoders, and numbers give their bytes.",
    )
    written = io.BytesIO()
    figure.savefig(written, format="png", dpi=90, metadata={"Software": None})
    return written.getvalue()
