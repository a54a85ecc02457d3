"""ca65 and ld65, for the 6502."""

import re
import shutil
from collections import defaultdict

from retrodelta.toolchain import quirks
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine
from retrodelta.toolchain.source import Line

CPU = "6502"
ADVICE = "install Debian's cc65"
_ERRORS = (
    r"^(?P<file>.+?)[(:](?P<line>\d+)\)?: (?:Fatal e|E)rror: (?P<cause>.*)",
    r"^(?P<cause>Unresolved external .*) referenced in:\s+(?P<file>.+?)[(:](?P<line>\d+)",
    r"[Ee]rror: (?P<file>.+?)[(:](?P<line>\d+)\)?: (?P<cause>.*)",
    r"[Ee]rror: (?P<cause>.*)",
)
_ORG_MARK = "retrodelta_org_"
_ABOVE_STACK = 0x200
_MACRO_LINE = "2"
_Records = dict[str, dict[str, dict[str, str]]]  # by kind, then by id


def find() -> list[str] | None:
    found = shutil.which("ca65")
    return [found] if found and shutil.which("ld65") else None


def assemble(tool: list[str], job: Job) -> Program:
    source = quirks.for_ca65(job.source)
    lines = []
    for line in source.lines:
        lines.append(line)
        if line.operation(r"\.org\b"):
            lines.append(Line(0, f"{_ORG_MARK}{len(lines)} = *"))
    job.write_source(source.with_lines(lines))
    includes = "-I", job.include_folder, "--bin-include-dir", job.include_folder
    job.run([*tool, "-g", *includes, *job.flags, "-o", "out.o", MAIN], *_ERRORS)
    origin, records = job.origin, _link(job, job.origin)
    if (own := _own_origin(records, origin)) != origin:
        origin, records = own, _link(job, own)
    reserved = [seg for seg in records["seg"].values() if "oname" not in seg and int(seg["size"], 0)]
    variables = tuple((int(seg["start"], 0), int(seg["size"], 0)) for seg in reserved)
    return Program(
        origin, job.read("out.bin"), _symbols(records), _lines(job, records), variables, source.notices
    )


def _link(job: Job, origin: int) -> _Records:
    named = re.findall(r'(?i)\.segment\s+"(\w+)"', job.source.text)
    loaded = dict.fromkeys(
        name for name in ("CODE", "RODATA", "DATA", *named) if name not in ("ZEROPAGE", "BSS")
    )
    segments = "".join(f"{name}: load = RAM, type = rw, optional = yes;\n" for name in loaded)
    (job.folder / "out.cfg").write_text(
        f'MEMORY {{ ZP: start = 2, size = $fe, file = "";\n'
        f"RAM: start = {origin}, size = {0x10000 - origin}, file = %O; }}\n"
        f"SEGMENTS {{ ZEROPAGE: load = ZP, type = zp, optional = yes;\n"
        f"{segments}BSS: load = RAM, type = bss, optional = yes; }}\n"
    )
    job.run(["ld65", "-C", "out.cfg", "--dbgfile", "out.dbg", "-o", "out.bin", "out.o"], *_ERRORS)
    records: _Records = defaultdict(dict)
    for row in job.read_text("out.dbg").splitlines():
        fields = {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]*"|[^,]*)', row)}
        records[row.partition("\t")[0]][fields.get("id", "")] = fields
    return records


def _spans(records: _Records) -> list[tuple[int, str, int]]:
    """The address, file and line of everything in the image. A macro counts as the line that calls it."""
    places = []
    for line in records["line"].values():
        if "span" in line and line.get("type") != _MACRO_LINE:
            for span in (records["span"][key] for key in line["span"].split("+")):
                if "oname" in (segment := records["seg"][span["seg"]]):
                    address = int(segment["start"], 0) + int(span["start"])
                    places.append((address, records["file"][line["file"]]["name"], int(line["line"])))
    return sorted(places)


def _own_origin(records: _Records, linked_at: int) -> int:
    """`.org` moves labels and not bytes, so the image must be placed to suit the first that holds code."""
    marks = sorted(
        (int(symbol["name"].removeprefix(_ORG_MARK)), int(symbol["val"], 0))
        for symbol in records["sym"].values()
        if symbol["name"].startswith(_ORG_MARK) and int(symbol["val"], 0) >= _ABOVE_STACK
    )
    for number, value in marks:
        for address, file, line in _spans(records):
            if file == MAIN and line > number:
                return value - (address - linked_at)
    return linked_at


def _symbols(records: _Records) -> dict[str, int]:
    outermost_last = sorted(records["sym"].values(), key=lambda symbol: symbol.get("scope") == "0")
    return {s["name"]: int(s["val"], 0) for s in outermost_last if "val" in s and _ORG_MARK not in s["name"]}


def _lines(job: Job, records: _Records) -> dict[int, SourceLine]:
    return {address: line for address, file, number in _spans(records) if (line := job.locate(file, number))}
