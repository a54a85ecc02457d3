"""Turns the search's steps into instructions that give exactly new."""

from collections.abc import Iterable

import numpy as np

from retrodelta.formats.rdelta.layout import Op, signed
from retrodelta.formats.rdelta.mapping import Mapping
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, LONGEST_FIELD, Relocator, context_of
from retrodelta.formats.rdelta.write import Add, Copy, Instruction

Step = tuple[int, int, int, int]  # its end in new, and then its op, the shift and the distance

_SHORT_COPY = 48  # below this a loop finds the changed bytes sooner than numpy


def plan(old: bytes, new: bytes, mapping: Mapping, steps: Iterable[Step], span: range) -> list[Instruction]:
    """`span` is the part of new that the steps make."""
    planner = _Planner(old, new, mapping, span)
    for end, op, shift, distance in _joined(steps):
        if op in (Op.RESUME, Op.SEEK):
            planner.copy_old(end, shift)
        elif op in (Op.REPEAT, Op.RECALL):
            planner.copy_new(end, distance)
        elif op == Op.ADD:
            planner.add(shift)
        else:
            planner.literals(end)
    return planner.instructions


def _joined(steps: Iterable[Step]) -> list[Step]:
    """Mends the copies that the search's blocks have cut."""
    joined: list[Step] = []
    for step in steps:
        if joined and (joined[-1][1], step[1]) in _CONTINUATIONS:
            joined.pop()
        joined.append(step)
    return joined


_CONTINUATIONS = {
    (Op.RESUME, Op.RESUME),
    (Op.SEEK, Op.RESUME),
    (Op.REPEAT, Op.REPEAT),
    (Op.RECALL, Op.REPEAT),
}


class _Planner:
    """The search goes by a prediction of relocated old. Where that proves wrong, a copy is cut and mended."""

    def __init__(self, old: bytes, new: bytes, mapping: Mapping, span: range) -> None:
        self.old, self.new, self.span = old, new, span
        self.relocator = Relocator(old, mapping.code.wide)
        first = max((at for at in mapping.maps if at <= span.start), default=0)
        self.maps = sorted((item for item in mapping.maps.items() if item[0] >= first), reverse=True)
        self.instructions: list[Instruction] = []
        self.relocated: set[int] = set()
        self.field_end = -1
        self.at = span.start
        self.shift = 0
        self.distance = 1

    def literals(self, end: int) -> None:
        self.instructions.append(self.new[self.at : end])
        self.at = end

    def add(self, shift: int) -> None:
        if shift != self.shift:
            return self.literals(self.at + 1)
        self.instructions.append(Add(signed(self.new[self.at] - self.old[self.at + shift], 8)))
        self.at += 1
        return None

    def copy_new(self, end: int, distance: int) -> None:
        op = Op.REPEAT if distance == self.distance else Op.RECALL
        self.instructions.append(Copy(op, self._length(end), distance))
        self.at, self.distance = end, distance

    def copy_old(self, end: int, shift: int) -> None:
        while self.at < end:
            self._load_map()
            stop = min(end, self.maps[-1][0]) if self.maps else end
            for position in self._changes(stop, shift):
                if position >= self.field_end and not self._relocate(position, stop, shift):
                    self._copy(position, shift)
                    self.add(shift)
            self._copy(stop, shift)

    def _load_map(self) -> None:
        while self.maps and self.maps[-1][0] <= self.at:
            _, map = self.maps.pop()
            self.instructions.append(map)
            self.relocator.load(map)

    def _changes(self, end: int, shift: int) -> list[int]:
        old, new, start = self.old, self.new, self.at
        if old[start + shift : end + shift] == new[start:end]:
            return []
        if end - start < _SHORT_COPY:
            return [at for at in range(start, end) if old[at + shift] != new[at]]
        before, after = (
            np.frombuffer(old, np.uint8, end - start, start + shift),
            np.frombuffer(new, np.uint8, end - start, start),
        )
        return list((np.flatnonzero(before != after) + start).tolist())

    def _relocate(self, position: int, end: int, shift: int) -> bool:
        """Look for a field that explains the changed byte."""
        for at in range(max(self.at, self.field_end, position - LONGEST_FIELD + 1), position + 1):
            recent = (
                AFTER_FIELD
                if at == self.field_end
                else int.from_bytes(self.new[max(self.span.start, at - 2) : at], "big")
            )
            field = self.relocator.field(
                context_of(recent, self.relocator.wide and not at & 1), at + shift, at, end - at
            )
            if field and at + len(field) > position and self.new.startswith(field, at):
                self.relocated.add(at)
                self.field_end = at + len(field)
                return True
        return False

    def _copy(self, end: int, shift: int) -> None:
        if end > self.at:
            op = Op.RESUME if shift == self.shift else Op.SEEK
            self.instructions.append(Copy(op, self._length(end), shift - self.shift, self.relocated))
            self.at, self.shift = end, shift

    def _length(self, end: int) -> int:
        return 0 if end == self.span.stop else end - self.at
