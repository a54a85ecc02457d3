"""`allow` entries: reads that are faults by default, and that a routine's author knows to be harmless."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.harness.execution.fault import Fault
from retrodelta.harness.execution.scene import Excuse
from retrodelta.toolchain.program import Program, Span
from retrodelta_emulators.access import EXCUSES_STRAY, EXCUSES_UNINITIALISED

KINDS = {"stray-read": EXCUSES_STRAY, "uninitialised-read": EXCUSES_UNINITIALISED}
PLACES = ("line", "label", "address")


class Allowed(NamedTuple):
    """It has one of `PLACES`."""

    kind: str
    line: int | None = None
    file: str | None = None  # of the line, where that is an included one
    label: str | None = None  # all from there up to the next label
    address: int | None = None


def entry_for(fault: Fault, program: Program, source: Path) -> dict[str, int | str]:
    line = program.line_at(fault.pc or 0)
    if line is None:
        return {"kind": fault.kind, "address": f"{fault.pc or 0:#x}"}
    if Path(line.file) == source:
        return {"kind": fault.kind, "line": line.number}
    return {"kind": fault.kind, "file": Path(line.file).name, "line": line.number}


def excuses(allowed: Iterable[Allowed], program: Program, source: Path) -> tuple[Excuse, ...]:
    """Raises `Error` for an entry that no code answers to, since the source has then moved on."""
    found = []
    for entry in allowed:
        if entry.address is not None:
            found.append(Excuse(entry.address, entry.address + 1, KINDS[entry.kind]))
            continue
        spans = [span for span in program.spans if _covers(entry, span, source)]
        if not spans:
            place = f"the label {entry.label!r}" if entry.label else f"line {entry.line}"
            raise Error(f"'allow' names {place}, where {entry.file or source.name} has no code")
        for start, end, _, _, is_data in spans:
            # The skip idiom reads wherever its operand happens to point.
            is_skip = is_data and entry.kind == "stray-read"
            found.append(Excuse(start, end, sum(KINDS.values()) if is_skip else KINDS[entry.kind]))
    return tuple(found)


def _covers(entry: Allowed, span: Span, source: Path) -> bool:
    line = span.line
    if entry.label is not None or line is None:
        return span.label == entry.label
    in_file = Path(line.file).name == Path(entry.file).name if entry.file else Path(line.file) == source
    return in_file and line.number == entry.line
