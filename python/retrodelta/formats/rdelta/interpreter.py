"""Runs a stream of instructions: all of a version 1 patch, or one sector of a sector patch."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.layout import Header, Number, Op
from retrodelta.formats.rdelta.ledger import Ledger
from retrodelta.formats.rdelta.relocation import Map, Output

_OPS = tuple(Op)


class Rules(NamedTuple):
    """What the format's versions allow of numbers."""

    signed_distances: bool = False
    largest_offset: int = layout.MAX_NUMBER
    largest_difference: int = layout.MAX_NUMBER
    longest_copy: int = layout.MAX_NUMBER


class Interpreter(ABC):
    rules = Rules()

    def __init__(
        self, reader: BitReader, output: Output, header: Header, size: int, ledger: Ledger | None
    ) -> None:
        self.reader, self.output, self.size = reader, output, size
        self.old_size, self.raw_literals, self.ledger = header.old_size, header.raw_literals, ledger
        self.old, self.new = output.relocator.old, output.new
        self.shift = 0  # the cursor in old, less the position in new
        self.distance = 1

    @abstractmethod
    def read_map(self) -> Map: ...

    @abstractmethod
    def holds(self, source: int, length: int) -> bool:
        """Whether a copy may read these bytes of old."""

    def run(self) -> None:
        op = Op.LITERAL
        while len(self.new) < self.size:
            position, start = self.reader.position - 1, self.output.position
            op = self._read_op(layout.OP_MODELS + 8 * layout.OP_SET_AFTER[op])
            relocated = self._execute(op)
            if self.ledger:
                shift = -self.distance if op in (Op.RECALL, Op.REPEAT) else self.shift
                self.ledger.enter(op, position, range(start, self.output.position), shift, relocated)

    def _read_op(self, models: int) -> Op:
        op = 0
        while op < Op.MAP and not self.reader.decision(models + op):
            op += 1
        return _OPS[op]

    def _execute(self, op: Op) -> list[tuple[int, int]]:
        """Returns the position and size of each field that it relocates."""
        if op == Op.LITERAL:
            self._literal()
        elif op in (Op.RECALL, Op.REPEAT):
            self._copy_new(op)
        elif op == Op.ADD:
            difference = self._within(self.reader.signed(Number.SMALL), self.rules.largest_difference)
            self.output.append(bytes([(self.old[self._source(1)] + difference) & 0xFF]))
        elif op == Op.MAP:
            self.output.relocator.load(self.read_map())
        else:
            return self._copy_old(op)
        return []

    def _within(self, number: int, largest: int) -> int:
        if abs(number) > largest:
            raise self.reader.damage("a number is too long")
        return number

    def _literal(self) -> None:
        if self.raw_literals:
            value = self.reader.byte()
        else:
            value = self.reader.tree(layout.LITERAL_MODELS + 256 * (len(self.new) & self.reader.wide), 8)
        self.output.append(bytes([value]))

    def _copy_new(self, op: Op) -> None:
        if op == Op.RECALL:
            read = self.reader.signed if self.rules.signed_distances else self.reader.number
            self.distance = self._within(read(Number.DISTANCE), self.rules.largest_offset) + 1
        length = self._read_length(op)
        outside = self.output.outside(self.distance, length)
        if outside and not self.holds(self.output.position - self.distance, outside):
            raise self.reader.damage("a copy starts before new, or reads what is not there")
        self.output.copy_new(self.distance, length)

    def _copy_old(self, op: Op) -> list[tuple[int, int]]:
        if op == Op.SEEK:
            self.shift += self._within(self.reader.signed(Number.JUMP), self.rules.largest_offset)
        length = self._read_length(op)
        return self.output.copy_old(self._source(length), length, self._read_flag)

    def _read_flag(self, model: int, _target: int) -> int:
        if self.ledger is None:
            return self.reader.decision(model)
        self.ledger.charge("copies_from_old")
        bit = self.reader.decision(model)
        self.ledger.charge("relocation_flags")
        return bit

    def _read_length(self, op: Op) -> int:
        rest = self.size - len(self.new)
        length = self._within(self.reader.number(layout.LENGTH_OF[op]), self.rules.longest_copy) or rest
        if length > rest:
            raise self.reader.damage("a copy passes the end of new")
        return length

    def _source(self, length: int) -> int:
        source = self.output.position + self.shift
        if not self.holds(source, length):
            raise self.reader.damage("a copy lies outside old")
        return source
