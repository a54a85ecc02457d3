"""ca65 and ld65, for the 6502."""

import re
import shutil
from collections import defaultdict

from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine
from retrodelta.toolchain.source import Line

CPU = "6502"
BARE_LABELS = False
ADVICE = "install Debian's cc65"
_ERRORS = (
    r"^(?P<file>.+?)[(:](?P<line>\d+)\)?: (?:Fatal e|E)rror: (?P<cause>.*)",
    r"^(?P<cause>Unresolved external .*) referenced in:\s+(?P<file>.+?)[(:](?P<line>\d+)",
    r"[Ee]rror: (?P<file>.+?)[(:](?P<line>\d+)\)?: (?P<cause>.*)",
    r"[Ee]rror: (?P<cause>.*) in module [`'](?P<file>.+)', line (?P<line>\d+)",
    r"[Ee]rror: (?P<cause>.*)",
)
_CPUS = {"documented": "6502", "undocumented": "6502X", "cmos": "65C02"}
_ORG_MARK = "retrodelta_org_"
_ABOVE_STACK = 0x200
_HIDDEN = "RETRODELTA_HIDDEN"  # the segment of variables that `.org` has placed
_HIDING = Line(0, ".pushseg"), Line(0, f'.segment "{_HIDDEN}"')
_MACRO_LINE = "2"
_Records = dict[str, dict[str, dict[str, str]]]  # by kind, then by id


def find() -> list[str] | None:
    found = shutil.which("ca65")
    return [found] if found and shutil.which("ld65") else None


def assemble(tool: list[str], job: Job) -> Program:
    source = blocks.without_variables(quirks.for_ca65(job.source), _hidden)
    lines = []
    for line in source.lines:
        lines.append(line)
        if line.operation(r"\.org\b") and lines[-2:-1] != [_HIDING[-1]]:
            lines.append(Line(0, f"{_ORG_MARK}{len(lines)} = *"))
    job.write_source(source.with_lines(lines))
    includes = "-I", job.include_folder, "--bin-include-dir", job.include_folder
    job.run(
        [*tool, "-g", "--cpu", _CPUS[job.cpu.opcodes], *includes, *job.flags, "-o", "out.o", MAIN], *_ERRORS
    )
    origin, records = job.origin, _link(job, job.origin)
    if (own := _own_origin(records, origin)) != origin:
        origin, records = own, _link(job, own)
    reserved = [seg for seg in records["seg"].values() if "oname" not in seg and seg["name"] != _HIDDEN]
    symbols = _symbols(records)
    variables = [(int(seg["start"], 0), size) for seg in reserved if (size := int(seg["size"], 0))]
    variables += blocks.variables(symbols)
    return Program(
        merged([Segment(origin, job.read("out.bin"))]),
        symbols,
        _lines(job, records),
        tuple(variables),
        source.notices,
    )


def _hidden(block: list[Line]) -> list[Line]:
    return [*_HIDING, *block, Line(0, ".reloc"), Line(0, ".popseg")]


def _link(job: Job, origin: int) -> _Records:
    segments = dict.fromkeys(("CODE", "RODATA", "DATA"), "load = RAM, type = rw")
    for name, in_zero_page in re.findall(
        r'(?i)\.segment\s+"(\w+)"\s*(:\s*(?:zeropage|zp))?', job.source.text
    ):
        segments.setdefault(name, "load = ZP, type = zp" if in_zero_page else "load = RAM, type = rw")
    segments.pop("BSS", None)  # it goes last
    segments |= {
        "ZEROPAGE": "load = ZP, type = zp",
        "BSS": "load = RAM, type = bss",
        _HIDDEN: "load = NOWHERE, type = bss",
    }
    (job.folder / "out.cfg").write_text(
        'MEMORY { ZP: start = 2, size = $fe, file = ""; NOWHERE: start = 0, size = $10000, file = "";\n'
        f"RAM: start = {origin}, size = {0x10000 - origin}, file = %O; }}\nSEGMENTS {{\n"
        + "".join(f"{name}: {place}, optional = yes;\n" for name, place in segments.items())
        + "}\n"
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
