# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The inverse of `Interpreter`."""

from collections.abc import Iterable

import cython

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.instructions import Add, Copy, Instruction
from retrodelta.formats.rdelta.layout import Number, Op
from retrodelta.formats.rdelta.relocation import Map

if cython.compiled:
    from cython.cimports.retrodelta.formats.rdelta.bitwriter import BitWriter
    from cython.cimports.retrodelta.formats.rdelta.quick_relocation import QuickOutput
else:
    from retrodelta.formats.rdelta.bitwriter import BitWriter
    from retrodelta.formats.rdelta.quick_relocation import QuickOutput

LITERAL = cython.declare(cython.int, Op.LITERAL)
RECALL = cython.declare(cython.int, Op.RECALL)
SEEK = cython.declare(cython.int, Op.SEEK)
REPEAT = cython.declare(cython.int, Op.REPEAT)
MAP = cython.declare(cython.int, Op.MAP)
OP_MODELS = cython.declare(cython.int, layout.OP_MODELS)
LITERAL_MODELS = cython.declare(cython.int, layout.LITERAL_MODELS)


@cython.cclass
class InstructionWriter:
    """It writes version 1's distances and maps. A copy from outside old gives zeros."""

    bits: BitWriter
    output: QuickOutput
    size: cython.longlong
    raw_literals: cython.bint
    op_set: cython.int
    shift: cython.longlong
    distance: cython.longlong

    def __init__(self, bits: BitWriter, output: QuickOutput, size: int, raw_literals: bool) -> None:
        self.bits, self.output, self.size, self.raw_literals = bits, output, size, raw_literals
        self.op_set, self.shift, self.distance = 0, 0, 1

    def write(self, instructions: Iterable[Instruction]) -> None:
        for instruction in instructions:
            if isinstance(instruction, bytes):
                self._literals(instruction)
            elif isinstance(instruction, Copy):
                self._copy(instruction)
            elif isinstance(instruction, Add):
                self._add(instruction.difference)
            else:
                self._op(MAP)
                self.load(instruction)

    def load(self, map: Map) -> None:
        self.write_map(self.bits, map)
        self.output.relocator.load(map)

    def write_distance(self, bits: BitWriter, distance: int) -> None:
        bits.number(Number.DISTANCE, distance - 1)

    def write_map(self, bits: BitWriter, map: Map) -> None:
        if self.output.relocator.wide:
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

    @cython.cfunc
    def _op(self, op: cython.int) -> cython.void:
        question: cython.int
        for question in range(min(op + 1, MAP)):
            self.bits.decision(OP_MODELS + 8 * self.op_set + question, question == op)
        self.op_set = layout.OP_SET_AFTER[op]

    @cython.cfunc
    def _literals(self, data: bytes) -> cython.void:
        value: cython.uchar
        for value in data:
            self._op(LITERAL)
            if self.raw_literals:
                self.bits.byte(value)
            else:
                self.bits.tree(
                    LITERAL_MODELS + 256 * (self.output.size & self.output.relocator.wide), 8, value
                )
            self.output.put(value)

    @cython.cfunc
    def _add(self, difference: cython.longlong) -> cython.void:
        self._op(Op.ADD)
        self.bits.signed(Number.SMALL, difference)
        value: cython.int = 0
        if self._reaches_old(self.shift, 1):
            value = self.output.relocator.old[self.output.origin + self.output.size + self.shift]
        self.output.put((value + difference) & 0xFF)

    @cython.cfunc
    def _copy(self, copy: Copy) -> cython.void:
        op: cython.int = copy.op
        length: cython.longlong = copy.length
        self._op(op)
        if op == RECALL:
            self.distance = copy.offset
            self.write_distance(self.bits, copy.offset)
        if op == SEEK:
            self.bits.signed(Number.JUMP, copy.offset)
            self.shift += copy.offset
        self.bits.number(layout.LENGTH_OF[copy.op], length)
        length = length or max(0, self.size - self.output.size)
        if op in (RECALL, REPEAT):
            self._copy_new(length)
        else:
            self._copy_old(length, copy)

    @cython.cfunc
    def _copy_new(self, length: cython.longlong) -> cython.void:
        outside: cython.longlong = self.output.outside(self.distance, length)
        if outside and not self._reaches_old(-self.distance, outside):
            self._zeros(length)
        else:
            self.output.copy_new(self.distance, length)

    @cython.cfunc
    def _copy_old(self, length: cython.longlong, copy: Copy) -> cython.void:
        if not self._reaches_old(self.shift, length):
            self._zeros(length)
            return
        relocated = copy.relocated
        self.output.start_copy(self.output.origin + self.output.size + self.shift, length)
        model: cython.int = self.output.next_flag()
        while model >= 0:
            bit: cython.bint = self.output.origin + self.output.size in relocated
            self.bits.decision(model, bit)
            self.output.settle(bit)
            model = self.output.next_flag()

    @cython.cfunc
    def _reaches_old(self, shift: cython.longlong, length: cython.longlong) -> cython.bint:
        source: cython.longlong = self.output.origin + self.output.size + shift
        return 0 <= source <= len(self.output.relocator.old) - length

    @cython.cfunc
    def _zeros(self, length: cython.longlong) -> cython.void:
        _: cython.longlong
        for _ in range(length):
            self.output.put(0)
