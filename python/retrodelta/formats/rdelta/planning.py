# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Turns the search's steps into instructions that give exactly new."""

from collections.abc import Iterable

import cython

from retrodelta.formats.rdelta import relocation
from retrodelta.formats.rdelta.instructions import Add, Copy, Instruction
from retrodelta.formats.rdelta.layout import Op, signed
from retrodelta.formats.rdelta.mapping import Mapping
from retrodelta.formats.rdelta.relocation import Map

if cython.compiled:
    from cython.cimports.retrodelta.formats.rdelta.quick_relocation import QuickRelocator
else:
    from retrodelta.formats.rdelta.quick_relocation import QuickRelocator

Step = tuple[int, int, int, int]  # its end in new, and then its op, the shift and the distance

AFTER_FIELD = cython.declare(cython.int, relocation.AFTER_FIELD)
LONGEST_FIELD = cython.declare(cython.int, relocation.LONGEST_FIELD)
_RESUME, _SEEK, _REPEAT, _RECALL = (
    Op.RESUME,
    Op.SEEK,
    Op.REPEAT,
    Op.RECALL,
)  # an enum's members are slow to find
_FROM_OLD, _FROM_NEW = (_RESUME, _SEEK), (_REPEAT, _RECALL)


def plan(old: bytes, new: bytes, mapping: Mapping, steps: Iterable[Step], span: range) -> list[Instruction]:
    """`span` is the part of new that the steps make."""
    planner: _Planner = _Planner(old, new, mapping, span)
    for end, op, shift, distance in _joined(steps):
        if op in _FROM_OLD:
            planner.copy_old(end, shift)
        elif op in _FROM_NEW:
            planner.copy_new(end, distance)
        elif op == Op.ADD:
            planner.add(shift)
        else:
            planner.literals(end)
    return planner.instructions


def _joined(steps: Iterable[Step]) -> list[Step]:
    """Mends the copies that the search's blocks have cut."""
    joined: list[Step] = []
    _, last_op, last_shift, last_distance = 0, -1, 0, 0
    for step in steps:
        _, op, shift, distance = step
        goes_on_in_old = op in _FROM_OLD and last_op in _FROM_OLD and shift == last_shift
        if goes_on_in_old or (op in _FROM_NEW and last_op in _FROM_NEW and distance == last_distance):
            joined.pop()
        joined.append(step)
        _, last_op, last_shift, last_distance = step
    return joined


@cython.final
@cython.cclass
class _Planner:
    """The search goes by a prediction of relocated old. Where that proves wrong, a copy is cut and mended."""

    old: bytes
    new: bytes
    relocator: QuickRelocator
    maps: list[tuple[int, Map]]  # those still to come, the next one last
    instructions: list[Instruction]
    relocated: set[int]
    start: cython.int
    stop: cython.int
    field_end: cython.int
    at: cython.int
    shift: cython.int
    distance: cython.int

    def __init__(self, old: bytes, new: bytes, mapping: Mapping, span: range) -> None:
        self.old, self.new, self.start, self.stop = old, new, span.start, span.stop
        self.relocator = QuickRelocator(old, mapping.code.wide)
        first = max([at for at in mapping.maps if at <= span.start], default=0)
        self.maps = sorted([item for item in mapping.maps.items() if item[0] >= first], reverse=True)
        self.instructions, self.relocated = [], set()
        self.field_end, self.at, self.shift, self.distance = -1, span.start, 0, 1

    @cython.cfunc
    def literals(self, end: cython.int) -> cython.void:
        self.instructions.append(self.new[self.at : end])
        self.at = end

    @cython.cfunc
    def add(self, shift: cython.int) -> cython.void:
        if shift != self.shift:
            self.literals(self.at + 1)
        else:
            self.instructions.append(Add(signed(self.new[self.at] - self.old[self.at + shift], 8)))
            self.at += 1

    @cython.cfunc
    def copy_new(self, end: cython.int, distance: cython.int) -> cython.void:
        op = _REPEAT if distance == self.distance else _RECALL
        self.instructions.append(Copy(op, self._length(end), distance))
        self.at, self.distance = end, distance

    @cython.cfunc
    def copy_old(self, end: cython.int, shift: cython.int) -> cython.void:
        position: cython.int
        while self.at < end:
            stop: cython.int = min(end, self._load_maps())
            for position in range(self.at, stop):
                is_wrong: cython.bint = self.old[position + shift] != self.new[position]
                if is_wrong and position >= self.field_end and not self._relocate(position, stop, shift):
                    self._copy(position, shift)
                    self.add(shift)
            self._copy(stop, shift)

    @cython.cfunc
    def _load_maps(self) -> cython.int:
        """Those that are due. Returns where the next one is."""
        while self.maps:
            position, map = self.maps[len(self.maps) - 1]
            if position > self.at:
                return position
            self.maps.pop()
            self.instructions.append(map)
            self.relocator.load(map)
        return self.stop

    @cython.cfunc
    def _relocate(self, position: cython.int, end: cython.int, shift: cython.int) -> cython.bint:
        """Look for a field that explains the changed byte."""
        at: cython.int
        for at in range(max(self.at, self.field_end, position - LONGEST_FIELD + 1), position + 1):
            context: cython.int = self.relocator.context(self._recent(at), at)
            size: cython.int = self.relocator.field(context, at + shift, at, end - at)
            if at + size > position and self._is_moved(at, size):
                self.relocated.add(at)
                self.field_end = at + size
                return True
        return False

    @cython.cfunc
    def _recent(self, at: cython.int) -> cython.int:
        if at == self.field_end:
            return AFTER_FIELD
        position: cython.int
        recent: cython.int = 0
        for position in range(max(self.start, at - 2), at):
            recent = recent << 8 | self.new[position]
        return recent

    @cython.cfunc
    def _is_moved(self, at: cython.int, size: cython.int) -> cython.bint:
        place: cython.int = 0
        while place < size and self.new[at + place] == self.relocator.moved[place]:
            place += 1
        return place == size

    @cython.cfunc
    def _copy(self, end: cython.int, shift: cython.int) -> cython.void:
        if end > self.at:
            op = _RESUME if shift == self.shift else _SEEK
            self.instructions.append(Copy(op, self._length(end), shift - self.shift, self.relocated))
            self.at, self.shift = end, shift

    @cython.cfunc
    def _length(self, end: cython.int) -> cython.int:
        return 0 if end == self.stop else end - self.at
