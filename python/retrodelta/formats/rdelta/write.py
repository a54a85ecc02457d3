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


@dataclass(frozen=True)
class Written:
    patch: bytes
    new: bytes
    decisions: int


def write(old: bytes, header: Header, instructions: Iterable[Instruction]) -> Written:
    """Takes the header and instructions at their word, so that tests can write faulty patches too."""
    writer = _Writer(old, header)
    for instruction in instructions:
        if isinstance(instruction, bytes):
            writer.literals(instruction)
        elif isinstance(instruction, Copy):
            writer.copy(instruction)
        elif isinstance(instruction, Add):
            writer.add(instruction)
        else:
            writer.map(instruction)
    patch, decisions = writer.bits.finish()
    return Written(patch, bytes(writer.output.new), decisions)


class _Writer:
    def __init__(self, old: bytes, header: Header) -> None:
        self.old = old
        self.header = header
        self.wide = header.addressing == Addressing.WIDE
        self.bits = BitWriter(self.wide)
        self.output = Output(old, self.wide)
        self.previous = Op.LITERAL
        self.shift = 0
        self.distance = 1
        self._write_header()

    def _write_header(self) -> None:
        header, bits = self.header, self.bits
        kilobytes, rest = divmod(header.old_size, layout.KILOBYTE)
        options = layout.RAW_LITERALS * header.raw_literals | layout.IN_KILOBYTES * (not rest)
        bits.byte(layout.MARK | options | header.addressing)
        for byte in header.old_check.to_bytes(2, "big") + header.new_check.to_bytes(2, "big"):
            bits.byte(byte)
        bits.number(Number.DISTANCE, header.old_size if rest else kilobytes)
        bits.number(Number.JUMP, header.new_size ^ header.old_size)

    def _op(self, op: Op) -> None:
        models = layout.OP_MODELS + 8 * layout.OP_SET_AFTER[self.previous]
        for question in range(min(op + 1, Op.MAP)):
            self.bits.decision(models + question, question == op)
        self.previous = op

    def literals(self, data: bytes) -> None:
        for target, value in enumerate(data, len(self.output.new)):
            self._op(Op.LITERAL)
            if self.header.raw_literals:
                self.bits.byte(value)
            else:
                self.bits.tree(layout.LITERAL_MODELS + 256 * (target & self.wide), 8, value)
        self.output.append(data)

    def add(self, add: Add) -> None:
        self._op(Op.ADD)
        self.bits.signed(Number.SMALL, add.difference)
        source = len(self.output.new) + self.shift
        value = self.old[source] if 0 <= source < len(self.old) else 0
        self.output.append(bytes([(value + add.difference) & 0xFF]))

    def copy(self, copy: Copy) -> None:
        self._op(copy.op)
        if copy.op == Op.RECALL:
            self.distance = copy.offset
            self.bits.number(Number.DISTANCE, copy.offset - 1)
        if copy.op == Op.SEEK:
            self.bits.signed(Number.JUMP, copy.offset)
            self.shift += copy.offset
        self.bits.number(layout.LENGTH_OF[copy.op], copy.length)
        self._append(copy, copy.length or self.header.new_size - len(self.output.new))

    def _append(self, copy: Copy, length: int) -> None:
        def flag(model: int, target: int) -> int:
            bit = target in copy.relocated
            self.bits.decision(model, bit)
            return bit

        target = len(self.output.new)
        from_new = copy.op in (Op.RECALL, Op.REPEAT)
        if from_new and self.distance <= target:
            self.output.copy_new(self.distance, length)
        elif not from_new and 0 <= target + self.shift <= len(self.old) - length:
            self.output.copy_old(target + self.shift, length, flag)
        else:
            self.output.append(bytes(length))

    def map(self, map: Map) -> None:
        bits = self.bits
        self._op(Op.MAP)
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
