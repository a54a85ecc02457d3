# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""`Interpreter.run` as a hot loop. It names no fault: the reference decoder is asked what is wrong."""

import cython

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.interpreter import Interpreter
from retrodelta.formats.rdelta.layout import Number, Op
from retrodelta.formats.rdelta.model import ADAPTED, SHARES

if cython.compiled:
    from cython.cimports.retrodelta.formats.rdelta.quick_relocation import QuickOutput
    from cython.cimports.retrodelta.matching.views import Bytes, MutableBytes
else:
    from retrodelta.formats.rdelta.quick_relocation import QuickOutput
    from retrodelta.matching.views import Bytes, MutableBytes

LITERAL = cython.declare(cython.int, Op.LITERAL)
RESUME = cython.declare(cython.int, Op.RESUME)
RECALL = cython.declare(cython.int, Op.RECALL)
SEEK = cython.declare(cython.int, Op.SEEK)
ADD = cython.declare(cython.int, Op.ADD)
MAP = cython.declare(cython.int, Op.MAP)
RUN = cython.declare(cython.int, Number.RUN)
OLD_LENGTH = cython.declare(cython.int, Number.OLD_LENGTH)
NEW_LENGTH = cython.declare(cython.int, Number.NEW_LENGTH)
JUMP = cython.declare(cython.int, Number.JUMP)
DISTANCE = cython.declare(cython.int, Number.DISTANCE)
SMALL = cython.declare(cython.int, Number.SMALL)
ESCAPE = cython.declare(cython.int, layout.ESCAPE)
GROUPS = cython.declare(cython.int, layout.GROUPS)
OP_MODELS = cython.declare(cython.int, layout.OP_MODELS)
NUMBER_MODELS = cython.declare(cython.int, layout.NUMBER_MODELS)
LITERAL_MODELS = cython.declare(cython.int, layout.LITERAL_MODELS)


class Unsound(Exception):
    """The stream breaks a rule."""


def run_quickly(interpreter: Interpreter) -> int:
    """Leaves the interpreter as its own `run` would, and returns the least gap. Raises `Unsound`."""
    return _Stream(interpreter).run()


@cython.final
@cython.cclass
class _Stream:
    interpreter: Interpreter
    output: QuickOutput
    patch: Bytes
    models: MutableBytes
    shares: Bytes
    adapted: Bytes
    op_sets: Bytes
    wide: cython.bint
    raw_literals: cython.bint
    signed_distances: cython.bint
    position: cython.Py_ssize_t
    buffer: cython.int
    buffered: cython.int
    top: cython.int
    value: cython.int
    size: cython.longlong
    old_size: cython.longlong
    largest_offset: cython.longlong
    largest_difference: cython.longlong
    longest_copy: cython.longlong
    shift: cython.longlong
    distance: cython.longlong
    gap: cython.longlong

    def __init__(self, interpreter: Interpreter) -> None:
        reader, plain = interpreter.reader, interpreter.output
        self.interpreter = interpreter
        self.output = QuickOutput(interpreter.old, reader.wide, plain.origin)
        self.output.relocator.load(plain.relocator.map)
        self.patch, self.models, self.wide = reader.patch, reader.models, reader.wide
        self.shares, self.adapted, self.op_sets = SHARES, ADAPTED, bytes(layout.OP_SET_AFTER)
        self.size, self.old_size = interpreter.size, interpreter.old_size
        self.raw_literals = interpreter.raw_literals
        self.signed_distances, self.largest_offset, self.largest_difference, self.longest_copy = (
            interpreter.rules
        )
        self.shift, self.distance, self.gap = 0, 1, 0

    def run(self) -> int:
        op: cython.int = LITERAL
        self.take_reader()
        while self.output.size < self.size:
            models: cython.int = OP_MODELS + 8 * self.op_sets[op]
            op = 0
            while op < MAP and not self.decision(models + op):
                op += 1
            self.execute(op)
        self.return_reader()
        self.interpreter.new += self.output.written()
        return self.gap

    def take_reader(self) -> None:
        reader = self.interpreter.reader
        self.position, self.buffer, self.buffered = reader.position, reader.buffer, reader.buffered
        self.top, self.value = reader.top, reader.value

    def return_reader(self) -> None:
        reader = self.interpreter.reader
        reader.position, reader.buffer, reader.buffered = self.position, self.buffer, self.buffered
        reader.top, reader.value = self.top, self.value

    @cython.cfunc
    def execute(self, op: cython.int) -> cython.void:
        if op == LITERAL:
            tree: cython.int = LITERAL_MODELS + 256 * (self.output.size & self.wide)
            self.output.put(self.byte() if self.raw_literals else self.tree(tree, 8))
        elif op == RESUME:
            self.copy_old(self.length(RUN))
        elif op == SEEK:
            self.shift += self.signed(JUMP, self.largest_offset)
            self.copy_old(self.length(OLD_LENGTH))
        elif op == ADD:
            difference: cython.longlong = self.signed(SMALL, self.largest_difference)
            self.output.put((self.output.relocator.old[self.source(1)] + difference) & 0xFF)
        elif op == MAP:
            self.return_reader()
            self.output.relocator.load(self.interpreter.read_map())
            self.take_reader()
        else:
            if op == RECALL and self.signed_distances:
                self.distance = self.signed(DISTANCE, self.largest_offset) + 1
            elif op == RECALL:
                self.distance = self.number(DISTANCE) + 1
            self.copy_new(self.length(NEW_LENGTH))

    @cython.cfunc
    def copy_old(self, length: cython.longlong) -> cython.void:
        self.output.start_copy(self.source(length), length)
        model: cython.int = self.output.next_flag()
        while model >= 0:
            self.output.settle(self.decision(model))
            model = self.output.next_flag()

    @cython.cfunc
    def copy_new(self, length: cython.longlong) -> cython.void:
        outside: cython.longlong = self.output.outside(self.distance, length)
        if outside:
            self.require(self.output.origin + self.output.size - self.distance, outside)
        self.output.copy_new(self.distance, length)

    @cython.cfunc
    def source(self, length: cython.longlong) -> cython.longlong:
        source: cython.longlong = self.output.origin + self.output.size + self.shift
        self.require(source, length)
        self.gap = max(self.gap, -self.shift)
        return source

    @cython.cfunc
    def require(self, source: cython.longlong, length: cython.longlong) -> cython.void:
        if not 0 <= source <= self.old_size - length and not self.interpreter.holds(source, length):
            raise Unsound

    @cython.cfunc
    def length(self, number: cython.int) -> cython.longlong:
        length: cython.longlong = self.number(number)
        rest: cython.longlong = self.size - self.output.size
        if length > min(rest, self.longest_copy):
            raise Unsound
        return length or rest

    @cython.cfunc
    def signed(self, number: cython.int, largest: cython.longlong) -> cython.longlong:
        value: cython.longlong = self.number(number)
        if value > largest:
            raise Unsound
        return -value if value and self.bit() else value

    @cython.cfunc
    def number(self, number: cython.int) -> cython.longlong:
        left: cython.int
        models: cython.int = NUMBER_MODELS + number * GROUPS * 8
        length: cython.int = 0
        part: cython.int = ESCAPE
        while part == ESCAPE:
            if length == GROUPS * ESCAPE:
                raise Unsound
            part = self.tree(models + 8 * (length // ESCAPE), 3)
            length += part
        value: cython.longlong = min(length, 1)
        for left in range(length - 1, 0, -1):
            value = 2 * value + (self.decision(models) if self.wide and left == 1 else self.bit())
        return value

    @cython.cfunc
    def tree(self, models: cython.int, depth: cython.int) -> cython.int:
        node: cython.int = 1
        while not node >> depth:
            node = 2 * node + self.decision(models + node)
        return node - (1 << depth)

    @cython.cfunc
    def decision(self, index: cython.int) -> cython.int:
        while self.top < 128:
            self.top = 2 * self.top + 1
            self.value = 2 * self.value + self.bit()
        model: cython.int = self.models[index]
        share: cython.int = self.shares[model + 256 if self.top >= 192 else model]
        bit: cython.int = model >> 7
        if self.value <= self.top - share:
            self.top -= share
        else:
            bit ^= 1
            self.value -= self.top - share + 1
            self.top = share - 1
        self.models[index] = self.adapted[(512 if index >= LITERAL_MODELS else 0) + 256 * bit + model]
        return bit

    @cython.cfunc
    def bit(self) -> cython.int:
        if not self.buffered:
            self.buffer, self.buffered = self.byte(), 8
        self.buffered -= 1
        return self.buffer >> self.buffered & 1

    @cython.cfunc
    def byte(self) -> cython.int:
        if self.position >= len(self.patch):
            raise Unsound
        self.position += 1
        value: cython.int = self.patch[self.position - 1]
        return value
