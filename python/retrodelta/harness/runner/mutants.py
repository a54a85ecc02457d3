"""A decoder with one instruction changed. The CPU's own disassembler tells what each change means."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from retrodelta.harness.execution.activity import Activity, Row, rows_of
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.toolchain.program import SourceLine
from retrodelta.toolchain.source import Line
from retrodelta_emulators import machine_for


class Mutant(NamedTuple):
    name: str  # label, source text and change: it outlasts edits elsewhere in the file
    row: Row
    text: str
    code: bytes

    def applied_to(self, decoder: Decoder) -> Decoder:
        return decoder.with_program(decoder.program.patched(self.row.address, self.code))


def instructions_of(decoder: Decoder, activity: Activity) -> list[tuple[str, Row]]:
    """With their names. In a binary, only what has run is known to be code."""
    if not decoder.program.lines or decoder.program.is_labelled_by_symbols:
        rows = rows_of(decoder.cpu, decoder.program, activity)
        return [(f"{decoder.cpu.hex(row.address)}: {row.text}", row) for row in rows if row.runs]
    rows = [row for row in rows_of(decoder.cpu, decoder.program, Activity()) if row.line]
    return list(zip(names_of([row.line for row in rows if row.line]), rows, strict=True))


def names_of(lines: Iterable[SourceLine]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for line in lines:
        name = f"{line.label}: {' '.join(Line(0, line.text).code.split(':', 1)[-1].split())}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} [{seen[name]}]"


def mutants_of(decoder: Decoder, name: str, row: Row) -> Iterator[Mutant]:
    """The instruction removed; turned into its opposite; and with the lowest bit of an operand changed."""
    cpu = decoder.cpu
    code, nop = decoder.program.read(row.address, row.size), cpu.syntax.nop
    if len(code) < row.size:
        return
    if code != nop:
        yield Mutant(f"{name} (removed)", row, "nop", nop * (row.size // len(nop)))
    if opposite := _opposite(decoder, row):
        recodings = (_with(code, at, value) for at in range(row.size) for value in range(256))
        for text, changed in _readings(decoder, row, recodings):
            if text == opposite:
                yield Mutant(f"{name} (opposite)", row, text, changed)
                break
    if not re.match(f"{cpu.syntax.jumps}|{cpu.syntax.branches}", row.text):
        order = reversed(range(row.size)) if cpu.byte_order == "big" else (*range(1, row.size), 0)
        flips = (_with(code, at, code[at] ^ 1 << bit) for at in order for bit in range(8))
        for text, changed in _readings(decoder, row, flips):
            if text != row.text and text.split()[0] == row.text.split()[0]:
                yield Mutant(f"{name} (operand)", row, text, changed)
                break


def _opposite(decoder: Decoder, row: Row) -> str | None:
    pairs = [pair.split("/") for pair in decoder.cpu.syntax.opposites.split()]
    opposites = dict(pairs) | {second: first for first, second in pairs}
    words = re.findall(r"\w+", row.text)
    word = words[1] if decoder.cpu.syntax.condition_is_operand and row.taken is not None else words[0]
    return re.sub(rf"\b{word}\b", opposites[word], row.text, count=1) if word in opposites else None


def _with(code: bytes, at: int, value: int) -> bytes:
    return code[:at] + bytes([value]) + code[at + 1 :]


def _readings(decoder: Decoder, row: Row, candidates: Iterator[bytes]) -> Iterator[tuple[str, bytes]]:
    machine = machine_for(decoder.cpu.name)
    for candidate in candidates:
        size, text = machine.decode(row.address, candidate)
        if size == row.size:
            yield text, candidate
