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
_INTRODUCTION = """\
# Benchmarks

`make bench` measures everything here and writes this page; `python -m tools.bench SECTION` redoes a section.
Each section opens with its targets, which are upper limits. Means are geometric.

The corpus is eleven pairs of real code, built from Debian 12 packages by the recipes in
[corpus.yaml](../fixtures/corpus.yaml): cc65's C64 samples, edited or recompiled; stb_image for the 68000,
with features switched off; and variants of the C-BIOS ROMs for the MSX. *Recorded* figures come from
[baseline.tsv](../fixtures/baseline.tsv), and count only for a pair whose hash is the one recorded there.
"""

Cell = str | int | float | None


class Target(NamedTuple):
    what: str
    measured: int | float | None  # None: it could not be measured, which is a miss
    limit: float
    digits: int = 2

    @property
    def met(self) -> bool:
        return self.measured is not None and self.measured <= self.limit

    @property
    def shown(self) -> str:
        return _shown(self.measured, self.digits)


class Section(NamedTuple):
    targets: list[Target]
    blocks: list[str]  # paragraphs and tables


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 115, break_long_words=False, break_on_hyphens=False)


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]], digits: int = 2) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    lines = [header, rule, *([_shown(cell, digits) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def updated(text: str, name: str, section: Section) -> str:
    bodies = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text, re.MULTILINE))
    rows = [
        (it.what, it.shown, f"{it.limit:,g}", "met" if it.met else "**missed**") for it in section.targets
    ]
    method = paragraph(f"Measured by `python -m tools.bench {name}` on {_machine()}.")
    bodies[TITLES[name]] = "\n\n".join(
        [table(["Target", "Measured", "Limit", ""], rows), *section.blocks, method]
    )
    parts = (f"\n## {title}\n\n{bodies[title].strip()}\n" for title in TITLES.values() if title in bodies)
    return _INTRODUCTION + "".join(parts)


def _shown(cell: Cell, digits: int) -> str:
    if isinstance(cell, float):
        return f"{cell:,.{digits}f}"
    return "-" if cell is None else f"{cell:,}" if isinstance(cell, int) else cell


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8")) if info.exists() else None
    cores = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    return f"{cores}, {platform.system()}, Python {platform.python_version()}"
