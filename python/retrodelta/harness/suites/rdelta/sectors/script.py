"""Builds cases of sector patches from each sector's instructions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from retrodelta.formats.rdelta.instructions import Instruction, length_of
from retrodelta.formats.rdelta.layout import FRESH_MODELS, Addressing
from retrodelta.formats.rdelta.relocation import Map
from retrodelta.formats.rdelta.sectors.write import NO_MAP, Record, Script, write
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, valid_case
from retrodelta.harness.suites.rdelta.script import recall

SECTOR = 256


def sparse(size: int, seed: int, every: int = 61) -> bytes:
    """Mostly $ff, which a driver need not program, so that a case has few flash operations."""
    data = bytearray(b"\xff" * size)
    data[::every] = noise(len(data[::every]), seed)
    return bytes(data)


def record(
    sector: int, *instructions: Instruction, map: Map = NO_MAP, raw: bool = False, size: int = SECTOR
) -> Record:
    """What the instructions leave of the sector is filled with $ff."""
    rest = size - sum(length_of(instruction, size) for instruction in instructions)
    padding: list[Instruction] = [b"\xff", recall(1, 0)]
    return Record(sector, [*instructions, *padding[: max(0, rest)]], map, raw)


def whole_map(
    ranges: Sequence[tuple[int, int]],
    kinds: Mapping[int, int] | None = None,
    histories: Mapping[int, int] | None = None,
    base: int = 0,
    rebase: int = 0,
) -> Map:
    return Map(
        tuple(ranges), tuple((kinds or {}).items()), base, rebase, tuple((histories or {}).items()), True
    )


def script_for(
    old: bytes,
    records: Sequence[Record],
    addressing: Addressing,
    size: int = SECTOR,
    new_size: int | None = None,
    models: bytes = FRESH_MODELS,
) -> Script:
    if new_size is None:
        new_size = max([len(old), *((each.sector + 1) * size for each in records)])
    return Script(addressing, size.bit_length() - 1, new_size, records, models)


def case_of(name: str, old: bytes, script: Script) -> Case:
    return replace(
        valid_case(name, "rdelta", old, write(old, script).patch), sector_size=1 << script.sector_bits
    )


def scripted(name: str, old: bytes, addressing: Addressing, *records: Record, size: int = SECTOR) -> Case:
    return case_of(name, old, script_for(old, records, addressing, size))
