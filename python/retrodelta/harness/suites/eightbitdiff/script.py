"""8BitDiff instruction lists written with positions, from which the cursors' offsets follow."""

from collections.abc import Sequence
from typing import Self

from retrodelta.formats.eightbitdiff.write import Copy, Inject, Instruction, serialise
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement, valid_case
from retrodelta.harness.suites.suite import Target

KINDS = ("literals", "old", "new")
SELECTOR_SIZES = range(5)
_NARROW = 3


class Script:
    """Old and the literals are noise. An `entry` picks from a table; the default is the narrowest fit."""

    def __init__(self, old_size: int = 0) -> None:
        self.old_size = old_size
        self.new_size = 0
        self.steps: list[Instruction] = []
        self._cursors = [0, 0]

    def literals(self, length: int, entry: int | None = None) -> Self:
        return self._append(Inject(noise(length, seed=1 + len(self.steps)), entry), length)

    def from_old(
        self, source: int, length: int, entry: int | None = None, offset_entry: int | None = None
    ) -> Self:
        return self._copy(Copy(length, source, False, entry, offset_entry))

    def from_new(self, distance: int, length: int) -> Self:
        """Copy from `distance` bytes before the end of the output so far."""
        return self._copy(Copy(length, self.new_size - distance, True))

    def _copy(self, absolute: Copy) -> Self:
        offset = absolute.offset - self._cursors[absolute.from_new]
        self._cursors[absolute.from_new] = absolute.offset + absolute.length
        return self._append(absolute._replace(offset=offset), absolute.length)

    def _append(self, step: Instruction, length: int) -> Self:
        self.steps.append(step)
        self.new_size += length
        return self

    def case(
        self,
        name: str,
        length_widths: Sequence[int] = (),
        offset_widths: Sequence[int] = (),
        *,
        placement: Placement | None = None,
        gap: int | None = None,
        long_count: bool = False,
        padding: str = "0",
    ) -> Case:
        """The default tables are the most ordinary, so that only what the name says is unusual."""
        copies = [step for step in self.steps if isinstance(step, Copy)]
        patch = serialise(
            self.steps,
            length_widths or _ordinary_table([length_bits(step) for step in self.steps]),
            offset_widths or _ordinary_table([offset_bits(step) for step in copies]),
            long_count=long_count,
            padding=padding,
        )
        return valid_case(name, "8bitdiff", noise(self.old_size), patch, placement, gap)


def widest(target: Target) -> int:
    return 32 if target.wide else 16


def length_bits(step: Instruction) -> int:
    return (len(step.literals) if isinstance(step, Inject) else step.length).bit_length()


def offset_bits(step: Copy) -> int:
    return max(step.offset, ~step.offset).bit_length()


def _ordinary_table(needs: list[int]) -> list[int]:
    return [_NARROW, max([_NARROW + 1, *needs])]
