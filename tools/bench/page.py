"""The page of results, as Markdown. Each section can be replaced on its own."""

import os
import platform
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

TITLES = {
    "sizes": "Patch sizes",
    "in-place": "Patching in place",
    "decoders": "Decoders",
    "flash": "Updates in flash",
    "folders": "Folders",
    "speed": "Encoder speed",
    "growth": "Growth and pathological inputs",
    "harness": "Harness speed",
}
PICTURE = "size-against-cycles.png"
_PICTURE = f"![Patch size against cycles a byte, for each decoder on each CPU]({PICTURE})"
_METHOD = """\
The corpus is eleven pairs of real code, built from Debian 12 packages by the recipes in
[corpus.yaml](../fixtures/corpus.yaml): cc65's C64 samples, edited or recompiled; stb_image for the 68000,
with features switched off; and variants of the C-BIOS ROMs for the MSX. rdelta was designed with this corpus
in view. On nineteen pairs from public ROM histories that it had not seen, release 0.1.0 measured 0.43 of the
best other tool's size, and from 0.16 to 1.08 on single pairs. Those pairs are not in this repository.

Means are geometric. *Recorded* figures come from [baseline.tsv](../fixtures/baseline.tsv). `make bench`
measures all the others and writes this page; `python -m tools.bench SECTION` redoes one section."""

Cell = str | int | float | None


class Target(NamedTuple):
    """An upper limit that the project keeps to. A miss is told to whoever runs the benchmarks."""

    what: str
    measured: int | float | None  # None: it could not be measured, which is a miss
    limit: float
    digits: int = 2

    @property
    def met(self) -> bool:
        return self.measured is not None and self.measured <= self.limit

    @property
    def shown(self) -> str:
        return shown(self.measured, self.digits)


class Section(NamedTuple):
    targets: list[Target]
    blocks: list[str]  # paragraphs and tables
    summary: str = ""  # for the top of the page


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 115, break_long_words=False, break_on_hyphens=False)


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]], digits: int = 2) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    lines = [header, rule, *([shown(cell, digits) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def updated(text: str, name: str, section: Section) -> str:
    bodies = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text, re.MULTILINE))
    summaries = dict(re.findall(r"^\| \[(.*?)\]\(#.*?\) \| (.*) \|$", text, re.MULTILINE))
    method = paragraph(f"Measured by `python -m tools.bench {name}` on {_machine()}.")
    bodies[TITLES[name]] = "\n\n".join([*section.blocks, method])
    summaries[TITLES[name]] = " ".join(section.summary.split())
    titles = [title for title in TITLES.values() if title in bodies]
    rows = (f"| [{it}](#{it.lower().replace(' ', '-')}) | {summaries.get(it, '')} |" for it in titles)
    summary = "\n".join(["| Section | In short |", "|---|---|", *rows])
    parts = (f"## {title}\n\n{bodies[title].strip()}" for title in titles)
    return "\n\n".join(["# Benchmarks", summary, _PICTURE, _METHOD, *parts]) + "\n"


def shown(cell: Cell, digits: int) -> str:
    if isinstance(cell, float):
        return f"{cell:,.{digits}f}"
    return "-" if cell is None else f"{cell:,}" if isinstance(cell, int) else cell


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8")) if info.exists() else None
    cores = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    return f"{cores}, {platform.system()}, Python {platform.python_version()}"
