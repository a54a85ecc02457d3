"""What each choice is likely to cost, judged by the instructions of the last parse."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.evidence import Reals
from retrodelta.formats.rdelta.instructions import Add, Copy, Instruction
from retrodelta.formats.rdelta.layout import ESCAPE, LENGTH_OF, OP_SET_AFTER, Number, Op, signed

_PARTS = 16  # of a bit
# The search has a price for each number below 256, and then one for each bit length.
_COLUMNS = np.array([*range(256), *(256 << shift for shift in range(32))])
_BIT_LENGTHS = np.array([min(31, int(column).bit_length()) for column in _COLUMNS])
_DIFFERENCES = np.array([abs(signed(value, 8)) for value in range(256)])
_OP_SETS = np.array(OP_SET_AFTER)
# What fresh models expect.
_OP_PRIOR = 0.5 ** np.arange(1, len(Op) + 1)
_LENGTH_PRIOR = 0.125 * 0.25 ** (np.arange(32) // ESCAPE)


class Prices(NamedTuple):
    ops: NDArray[np.int32]  # by last op and op
    values: NDArray[np.int32]  # literals at even positions, at odd ones, and then ADD's differences
    numbers: NDArray[np.int32]  # a row for each op's length, and then one for each op's offset


class Census:
    """Counts of what some instructions hold."""

    def __init__(self, streams: list[list[Instruction]], wide: bool) -> None:
        self.wide = wide
        self.ops = np.zeros((3, len(Op)))
        self.numbers: list[list[int]] = [[] for _ in Number]
        literals = bytearray(), bytearray()
        for instructions in streams:
            self._count_stream(instructions, literals)
        self._count_copies([each for stream in streams for each in stream if isinstance(each, Copy)])
        self.literals = np.array([np.bincount(np.frombuffer(it, np.uint8), minlength=256) for it in literals])

    def _count_stream(self, instructions: list[Instruction], literals: tuple[bytearray, bytearray]) -> None:
        ops: list[Op] = []
        at, wide = 0, self.wide
        for instruction in instructions:
            if isinstance(instruction, Copy):
                ops.append(instruction.op)
                at += instruction.length
            elif isinstance(instruction, bytes):
                ops += [Op.LITERAL] * len(instruction)
                literals[at & wide].extend(instruction[::2])
                literals[~at & wide].extend(instruction[1::2])
                at += len(instruction)
            elif isinstance(instruction, Add):
                ops.append(Op.ADD)
                self.numbers[Number.SMALL].append(abs(instruction.difference))
                at += 1
            else:
                ops.append(Op.MAP)
        sequence = np.frombuffer(bytes([Op.LITERAL, *ops]), np.uint8)
        pairs = _OP_SETS[sequence[:-1]] * len(Op) + sequence[1:]
        self.ops += np.bincount(pairs, minlength=self.ops.size).reshape(self.ops.shape)

    def _count_copies(self, copies: list[Copy]) -> None:
        for op, number in LENGTH_OF.items():
            own = [copy for copy in copies if copy.op == op]
            self.numbers[number] += [copy.length for copy in own]
            if op == Op.SEEK:
                self.numbers[Number.JUMP] += [abs(copy.offset) for copy in own]
            elif op == Op.RECALL:
                self.numbers[Number.DISTANCE] += [abs(copy.offset - 1) for copy in own]

    def literal_bits(self) -> float:
        """The mean for a literal, were the models to know the counts."""
        return float((self.literals * _bits(self.literals + 0.5)).sum() / max(1, self.literals.sum()))

    def prices(self, raw_literals: bool) -> Prices:
        ops = _bits(self.ops + 4 * _OP_PRIOR)[list(OP_SET_AFTER)]
        by_set = np.array([self._number_bits(number) for number in Number])
        numbers = np.zeros((2 * len(Op), len(_COLUMNS)))
        for op, number in LENGTH_OF.items():
            numbers[op] = by_set[number]
        numbers[len(Op) + Op.SEEK] = by_set[Number.JUMP] + 1
        numbers[len(Op) + Op.RECALL] = by_set[Number.DISTANCE]
        literals = np.full((2, 256), 8.0 if raw_literals else 7.0)
        if self.literals.any() and not raw_literals:
            literals = _bits(self.literals + 1.0) + 0.2
        values = np.vstack([literals, by_set[Number.SMALL, _DIFFERENCES] + 1])
        return Prices(*((table * _PARTS).astype(np.int32).ravel() for table in (ops, values, numbers)))

    def _number_bits(self, number: Number) -> Reals:
        seen = np.array(self.numbers[number], np.int64)
        counts = np.bincount(np.frexp(seen)[1], minlength=32)
        bits: Reals = _bits(counts + 8 * _LENGTH_PRIOR)[_BIT_LENGTHS] + np.maximum(0, _BIT_LENGTHS - 1)
        if self.wide:
            lowest = _bits(np.bincount(seen[seen > 1] & 1, minlength=2) + np.full(2, 4.0)) - 1
            bits[2:256] += lowest[_COLUMNS[2:256] & 1]
            bits[256:] += lowest.min()
        return bits


def _bits(counts: Reals) -> Reals:
    bits: Reals = np.log2(counts.sum(-1, keepdims=True) / counts)
    return bits
