"""A patch's anatomy as text, JSON and CSV."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

from retrodelta.report.anatomy import Anatomy, Range
from retrodelta.text import printable

_MOST_RANGES = 8
_OPS_SAMPLE = 8
_CSV_SAMPLE = 16
_CSV_NAMES = {"literal": "Inject", "old": "Source", "relocated": "Source", "new": "Target"}
_DOTTED = bytes(byte if ord("!") <= byte <= ord("~") else ord(".") for byte in range(256))
# Some locales' spreadsheets start a cell at a semicolon, whatever the quotes.
_FORMULA_START = re.compile(r"(^|;)(?=[-=+@])")
_NEEDS_OLD = "unknown without OLD"


def as_text(anatomy: Anatomy, with_ops: bool) -> str:
    sections = [_summary(anatomy), _shares("patch bytes", anatomy.explanation.costs)]
    if anatomy.steps_known and anatomy.explanation.new_size:
        sections.append(_shares("bytes of new from", {str(k): v for k, v in anatomy.origins.items()}))
    if moved := _moved(anatomy):
        sections.append(_range_table(moved))
    if with_ops:
        sections.append(_op_table(anatomy))
    return "\n\n".join("\n".join(section) for section in sections)


def as_json(anatomy: Anatomy, with_ops: bool) -> str:
    explanation = anatomy.explanation
    report: dict[str, object] = {
        "format": anatomy.format.name,
        "patch_bytes": len(anatomy.patch),
        "old_bytes": anatomy.old_size,
        "new_bytes": explanation.new_size,
        "least_gap": explanation.least_gap,
        "fields": _own_fields(anatomy),
        "costs": {part: _tidy(cost, 3) for part, cost in explanation.costs.items()},
        "origins": anatomy.origins if anatomy.steps_known and explanation.new_size is not None else None,
        "moved": [moved._asdict() for moved in _moved(anatomy)] if anatomy.steps_known else None,
    }
    if with_ops:
        report["ops"] = [step._asdict() for step in explanation.steps]
    return json.dumps(report, indent=2)


def as_csv(anatomy: Anatomy) -> str:
    """The original 8BitDiff tool's columns. It quotes the last alone, which the csv module cannot."""
    lines = ["name,target,offset,length,data"]
    for step in anatomy.explanation.steps:
        text = anatomy.sample(step, _CSV_SAMPLE).translate(_DOTTED).decode("ascii")
        quoted = _FORMULA_START.sub(r"\1'", text).replace('"', '""')
        offset = "" if step.source is None else f"{step.source:#x}"
        lines.append(f'{_CSV_NAMES[step.origin]},{step.target:#x},{offset},{step.length:#x},"{quoted}"')
    return "\n".join(lines) + "\n"


def _own_fields(anatomy: Anatomy) -> dict[str, int | str]:
    return {k: v for k, v in anatomy.explanation.fields.items() if k not in ("old_size", "new_size")}


def _moved(anatomy: Anatomy) -> list[Range]:
    return [found for found in anatomy.ranges if found.shift]


def _tidy(number: float, places: int) -> float:
    rounded = round(number, places)
    return int(rounded) if rounded == int(rounded) else rounded


def _summary(anatomy: Anatomy) -> Iterator[str]:
    new_size, gap = anatomy.explanation.new_size, anatomy.explanation.least_gap
    share = f", {len(anatomy.patch) / new_size:.1%} of new" if new_size else ""
    no_gap = _NEEDS_OLD if anatomy.format.on_device else "none: the format does not patch in place"
    rows = [
        ("format", anatomy.format.name),
        ("patch", f"{len(anatomy.patch)} bytes{share}"),
        ("old", _NEEDS_OLD if anatomy.old_size is None else f"{anatomy.old_size} bytes"),
        ("new", _NEEDS_OLD if new_size is None else f"{new_size} bytes"),
        ("least in-place gap", no_gap if gap is None else str(gap)),
    ]
    for name, value in _own_fields(anatomy).items():
        in_hex = isinstance(value, int) and name.endswith(("address", "check"))
        rows.append((name.replace("_", " "), f"{value:#06x}" if in_hex else printable(str(value))))
    return _aligned(rows, "<<")


def _shares(title: str, parts: Mapping[str, float]) -> Iterator[str]:
    total = sum(parts.values()) or 1
    rows = [
        ("  " + part.replace("_", " "), str(_tidy(size, 1)), f"{size / total:.1%}")
        for part, size in parts.items()
    ]
    yield title
    yield from _aligned(rows, "<>>")


def _range_table(moved: list[Range]) -> Iterator[str]:
    longest = sorted(sorted(moved, key=lambda found: -found.length)[:_MOST_RANGES], key=lambda r: r.target)
    rows = [("", f"{r.source:#06x}", f"{r.target:#06x}", str(r.length), f"{r.shift:+}") for r in longest]
    yield "moved ranges" + (f" (the longest {len(longest)} of {len(moved)})" if longest != moved else "")
    yield from _aligned([("", "in old", "in new", "bytes", "shift"), *rows], "<>>>>")


def _op_table(anatomy: Anatomy) -> Iterator[str]:
    rows = [("in patch", "op", "origin", "in new", "bytes", "from", "data")]
    for step in anatomy.explanation.steps:
        sample = anatomy.sample(step, _OPS_SAMPLE)
        data = sample.hex(" ") + (" ..." if 0 < len(sample) < step.length else "")
        source = "" if step.source is None else f"{step.source:#06x}"
        target = f"{step.target:#06x}"
        rows.append((str(step.position), step.name, step.origin, target, str(step.length), source, data))
    return _aligned(rows, "><<>>><")


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    """Plain columns: a patch may have a million instructions, which rich would take minutes over."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    template = "  ".join(f"{{:{side}{width or ''}}}" for side, width in zip(sides, widths, strict=False))
    return (template.format(*row).rstrip() for row in rows)
