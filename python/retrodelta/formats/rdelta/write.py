"""Writes a patch from a list of instructions."""

from collections.abc import Iterable
from dataclasses import dataclass

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.bitwriter import BitWriter
from retrodelta.formats.rdelta.instruction_writer import InstructionWriter
from retrodelta.formats.rdelta.instructions import Instruction
from retrodelta.formats.rdelta.layout import Addressing, Header, Number
from retrodelta.formats.rdelta.quick_relocation import QuickOutput


@dataclass(frozen=True)
class Written:
    patch: bytes
    new: bytes
    decisions: int


def write(old: bytes, header: Header, instructions: Iterable[Instruction]) -> Written:
    """Takes the header and instructions at their word, so that tests can write faulty patches too."""
    wide = header.addressing == Addressing.WIDE
    bits, output = BitWriter(wide), QuickOutput(old, wide)
    _write_header(bits, header)
    InstructionWriter(bits, output, header.new_size, header.raw_literals).write(instructions)
    patch, decisions = bits.finish()
    return Written(patch, output.written(), decisions)


def _write_header(bits: BitWriter, header: Header) -> None:
    kilobytes, rest = divmod(header.old_size, layout.KILOBYTE)
    options = layout.RAW_LITERALS * header.raw_literals | layout.IN_KILOBYTES * (not rest)
    bits.byte(layout.MARK | options | header.addressing)
    for byte in header.old_check.to_bytes(2, "big") + header.new_check.to_bytes(2, "big"):
        bits.byte(byte)
    bits.number(Number.DISTANCE, header.old_size if rest else kilobytes)
    bits.number(Number.JUMP, header.new_size ^ header.old_size)
