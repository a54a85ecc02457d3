"""delta16 instruction lists, with an old file made to suit them."""

import struct
from dataclasses import replace
from typing import Self

from retrodelta.formats.delta16 import decode, write
from retrodelta.formats.delta16.instructions import ADDRESS_SPACE, Instruction, Op
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement, Status, valid_case

USUAL_LOAD = 0x8000


class Script:
    """Old is noise, as long as the instructions need, with an address wherever an RLO reads."""

    def __init__(self, load: int = USUAL_LOAD, new_load: int | None = None, old: bytes = b"") -> None:
        self.load = load
        self.new_load = load if new_load is None else new_load
        self.instructions: list[Instruction] = []
        self.targets: dict[int, int] = {}  # by a word's position in old, the position that it points to
        self.cursor = 0
        self.new_size = 0
        self.old_size = len(old)
        self._old_start = old

    def cpy(self, length: int, *, long: bool = False) -> Self:
        return self._append(write.cpy(length, long=long))

    def rpl(self, length: int) -> Self:
        return self._append(write.rpl(self._literals(length)))

    def add(self, literals: int | bytes, *, long: bool = False) -> Self:
        data = self._literals(literals) if isinstance(literals, int) else literals
        return self._append(write.add(data, long=long))

    def skp(self, distance: int, *, long: bool = False) -> Self:
        return self._append(write.skp(distance, long=long))

    def seek(self, position: int) -> Self:
        return self.skp(position - self.cursor)

    def rlo(self, *targets: int, long: bool = False) -> Self:
        self.targets |= {self.cursor + 2 * n: target for n, target in enumerate(targets)}
        return self._append(write.rlo(len(targets), long=long))

    def probe(self) -> Self:
        """Show where the cursors are, and the first and last byte of every entry so far."""
        self.cpy(2).add(1)
        if self.cursor < self.old_size:
            self.seek(self.old_size)
        edges = [at for start, length, _ in self.table() if length for at in (start, start + length - 1)]
        return self.rlo(*edges, self.cursor)

    def table(self) -> list[decode.Entry]:
        return decode.parse(self._frame(bytes(self.old_size), b"")).table

    def case(self, name: str, placement: Placement | None = None, gap: int | None = None) -> Case:
        old = self._old()
        new = decode.run(old, self.instructions, self.load, self.new_load)
        return valid_case(name, "delta16", old, self._frame(old, new), placement, gap)

    def with_stray_word(self, name: str) -> Case:
        """For a script with a target that no entry holds."""
        old, new = self._old(), bytes(self.new_size)
        return Case(name, "delta16", old, self._frame(old, new), new, statuses=(Status.BAD_PATCH,))

    def _append(self, instruction: Instruction) -> Self:
        self.instructions.append(instruction)
        op, span = instruction.op, instruction.n * (2 if instruction.op is Op.RLO else 1)
        if op is not Op.ADD:
            self.cursor = (self.cursor + span) % ADDRESS_SPACE
        if op is not Op.SKP:
            self.new_size += span
        if op in (Op.CPY, Op.RLO) and span:
            self.old_size = max(self.old_size, self.cursor)
        return self

    def _literals(self, length: int) -> bytes:
        return noise(length, seed=1 + len(self.instructions))

    def _old(self) -> bytes:
        old = bytearray(self._old_start + noise(self.old_size - len(self._old_start)))
        for position, target in self.targets.items():
            struct.pack_into("<H", old, position, (self.load + target) % ADDRESS_SPACE)
        return bytes(old)

    def _frame(self, old: bytes, new: bytes) -> bytes:
        return write.frame(write.serialise(self.instructions), old, new, self.load, self.new_load)


def mixed() -> Script:
    """Every instruction in each of its forms, with words that point backwards and forwards."""
    script = Script(0x80F0, 0x41E7).cpy(3).rlo(22).rpl(2).add(2).skp(1).cpy(2, long=True).rlo(0, 9)
    return script.add(3, long=True).skp(4, long=True).rlo(13, long=True).cpy(3).rpl(1)


def refused(case: Case, status: Status) -> Case:
    """Only a wrong new may show after the decoder has begun to write."""
    return replace(case, statuses=(status,), untouched=status is not Status.WRONG_NEW)
