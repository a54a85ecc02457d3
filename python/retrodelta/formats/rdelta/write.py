"""Writes a patch from a list of instructions."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.bitwriter import BitWriter
from retrodelta.formats.rdelta.layout import Addressing, Header, Number, Op
from retrodelta.formats.rdelta.relocation import Map, Output


class Copy(NamedTuple):
    op: Op
    length: int  # 0 is the rest of new
    offset: int = 0  # SEEK's jump, or RECALL's distance
    relocated: Container[int] = ()  # the positions in new at which a candidate is to be relocated


class Add(NamedTuple):
    difference: int


Instruction: TypeAlias = bytes | Copy | Add | Map  # bytes are literals


def length_of(instruction: Instruction, rest: int = 0) -> int:
    """The bytes that it writes, where `rest` are still to come."""
    if isinstance(instruction, bytes):
        return len(instruction)
    return instruction.length or rest if isinstance(instruction, Copy) else int(isinstance(instruction, Add))


@dataclass(frozen=True)
class Written:
    patch: bytes
    new: bytes
    decisions: int


def write(old: bytes, header: Header, instructions: Iterable[Instruction]) -> Written:
    """Takes the header and instructions at their word, so that tests can write faulty patches too."""
    wide = header.addressing == Addressing.WIDE
    bits, output = BitWriter(wide), Output(old, wide)
    _write_header(bits, header)
    InstructionWriter(bits, output, header.new_size, header.raw_literals).write(instructions)
    patch, decisions = bits.finish()
    return Written(patch, bytes(output.new), decisions)


def _write_header(bits: BitWriter, header: Header) -> None:
    kilobytes, rest = divmod(header.old_size, layout.KILOBYTE)
    options = layout.RAW_LITERALS * header.raw_literals | layout.IN_KILOBYTES * (not rest)
    bits.byte(layout.MARK | options | header.addressing)
    for byte in header.old_check.to_bytes(2, "big") + header.new_check.to_bytes(2, "big"):
        bits.byte(byte)
    bits.number(Number.DISTANCE, header.old_size if rest else kilobytes)
    bits.number(Number.JUMP, header.new_size ^ header.old_size)


class InstructionWriter:
    """The inverse of `Interpreter`, with version 1's distances and maps."""

    def __init__(self, bits: BitWriter, output: Output, size: int, raw_literals: bool) -> None:
        self.bits, self.output, self.size, self.raw_literals = bits, output, size, raw_literals
        self.old, self.wide = output.relocator.old, output.relocator.wide
        self.previous = Op.LITERAL
        self.shift = 0
        self.distance = 1

    def write(self, instructions: Iterable[Instruction]) -> None:
        for instruction in instructions:
            if isinstance(instruction, bytes):
                self.literals(instruction)
            elif isinstance(instruction, Copy):
                self.copy(instruction)
            elif isinstance(instruction, Add):
                self.add(instruction)
            else:
                self._op(Op.MAP)
                self.write_map(instruction)

    def _op(self, op: Op) -> None:
        models = layout.OP_MODELS + 8 * layout.OP_SET_AFTER[self.previous]
        for question in range(min(op + 1, Op.MAP)):
            self.bits.decision(models + question, question == op)
        self.previous = op

    def literals(self, data: bytes) -> None:
        for target, value in enumerate(data, len(self.output.new)):
            self._op(Op.LITERAL)
            if self.raw_literals:
                self.bits.byte(value)
            else:
                self.bits.tree(layout.LITERAL_MODELS + 256 * (target & self.wide), 8, value)
        self.output.append(data)

    def add(self, add: Add) -> None:
        self._op(Op.ADD)
        self.bits.signed(Number.SMALL, add.difference)
        source = self.output.position + self.shift
        value = self.old[source] if 0 <= source < len(self.old) else 0
        self.output.append(bytes([(value + add.difference) & 0xFF]))

    def copy(self, copy: Copy) -> None:
        self._op(copy.op)
        if copy.op == Op.RECALL:
            self.distance = copy.offset
            self.write_distance(copy.offset)
        if copy.op == Op.SEEK:
            self.bits.signed(Number.JUMP, copy.offset)
            self.shift += copy.offset
        self.bits.number(layout.LENGTH_OF[copy.op], copy.length)
        self._append(copy, copy.length or self.size - len(self.output.new))

    def write_distance(self, distance: int) -> None:
        self.bits.number(Number.DISTANCE, distance - 1)

    def _append(self, copy: Copy, length: int) -> None:
        def flag(model: int, target: int) -> int:
            bit = target in copy.relocated
            self.bits.decision(model, bit)
            return bit

        target = self.output.position
        from_new, outside = copy.op in (Op.RECALL, Op.REPEAT), self.output.outside(self.distance, length)
        if from_new and (not outside or 0 <= target - self.distance <= len(self.old) - outside):
            self.output.copy_new(self.distance, length)
        elif not from_new and 0 <= target + self.shift <= len(self.old) - length:
            self.output.copy_old(target + self.shift, length, flag)
        else:
            self.output.append(bytes(length))

    def write_map(self, map: Map) -> None:
        bits = self.bits
        if self.wide:
            bits.number(Number.DISTANCE, map.base)
            bits.signed(Number.JUMP, map.rebase)
        bits.number(Number.SMALL, len(map.ranges))
        last_start = last_move = 0
        for start, move in map.ranges:
            bits.number(Number.DISTANCE, start - last_start)
            bits.signed(Number.JUMP, move - last_move)
            last_start, last_move = start, move
        bits.number(Number.SMALL, len(map.kinds))
        for context, kind in map.kinds:
            bits.byte(context)
            bits.bit(kind >> 1)
            bits.bit(kind & 1)
        self.output.relocator.load(map)
