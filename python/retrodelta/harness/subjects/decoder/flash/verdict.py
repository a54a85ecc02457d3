"""Judges an update, and asks for the further calls that prove its promise."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from retrodelta.harness.execution import diagnosis, power
from retrodelta.harness.execution.fault import Fault, Violation
from retrodelta.harness.execution.flash import FlashChip
from retrodelta.harness.execution.power import Cuts
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.stage import Review, Stage
from retrodelta.harness.subjects.decoder import usage
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.subjects.decoder.flash.staging import Board, board_for
from retrodelta.harness.subjects.decoder.verdict import wrong_status
from retrodelta.harness.suites.case import Case, Status
from retrodelta.text import counted
from retrodelta_emulators import Stop
from retrodelta_emulators.access import WRITE

_FINISHED = (Status.OK, Status.ALREADY_DONE)
_MOST_CUTS_IN_A_ROW = 3
# Of the calls that recover from a cut, the shares that are
_CUT_AGAIN = 0.3
_CALLED_AGAIN = 0.1
_GIVEN_OLD_AGAIN = 0.1  # as when a developer writes old back, and leaves the spare sectors as they are
_GIVEN_ANOTHER_PATCH = 0.1


def stage(binding: Binding, case: Case) -> "UpdateStage":
    """Raises `Unsuited`."""
    board = board_for(binding, case)
    scene = board.scene(board.first_contents(), board.seed, not case.untouched, case.breakage)
    return UpdateStage(scene, binding.description.source, board, case.statuses, case.power_cuts)


@dataclass(frozen=True)
class UpdateStage(Stage):
    board: Board
    statuses: tuple[Status, ...]  # those that are right
    cuts: Cuts = 0
    cut_seed: int = 0
    story: tuple[str, ...] = ()  # what has happened since the first call began

    @property
    def chip(self) -> FlashChip:
        assert self.scene.flash is not None
        return self.scene.flash

    def with_power_cuts(self, cuts: Cuts, seed: int) -> Self:
        return replace(self, cuts=cuts, cut_seed=seed)

    def first_violation(self, run: Run, ending: Ending) -> Violation | None:
        if not has_stopped(ending, Stop.RETURNED):
            return diagnosis.violation_of(run, ending)
        place = self.board.binding.outputs.get("status")
        status = place.with_work(self.board.work).read(run.machine) if place else None
        wrong = self._wrong_status(status) or self._wrong_flash(status) or self._wrong_interrupts(run)
        return wrong or diagnosis.violation_of(run, ending)

    def diagnose(self, run: Run, ending: Ending, violation: Violation) -> Fault:
        fault = diagnosis.locate(run, violation)
        earlier = f"after {', then '.join(self.story)}: " if self.story else ""
        return replace(fault, message=earlier + fault.message)

    def explain(self, fault: Fault) -> Fault:
        return replace(super().explain(fault), patch=self.board.case.patch.hex())

    def review(self, run: Run) -> Review:
        work = [region for region in self.scene.regions[1:] if region.access & WRITE]
        return Review(
            None if self.board.case.damaged else usage.work_bytes(run.machine, work),
            usage.over_limits(self.board.binding.description, self.board.binding.size, run.machine.cycles),
            erases=sum(operation.value is None for operation in self.chip.operations),
        )

    def sequels(self, cycles: int) -> Iterator["UpdateStage"]:
        case, left = self.board.case, bytes(self.chip.contents)
        chance = random.Random(f"{self.scene.seed} {self.cut_seed}")
        if self.chip.breakage:
            yield self._next("a call on which the chip failed once", left, chance)
        if Status.OK not in self.statuses or case.damaged or self.chip.breakage:
            return
        if not self.story or (self.follows_power_cut and chance.random() < _CALLED_AGAIN):
            yield self._next("a call that finished", left, chance)
        for cut in power.cuts_of(self.chip, cycles, self.cuts, chance):
            again = len(self.story) + 1 < _MOST_CUTS_IN_A_ROW and chance.random() < _CUT_AGAIN
            yield replace(self._next(str(cut), cut.contents, chance), cuts=int(again), follows_power_cut=True)
            if chance.random() < _GIVEN_OLD_AGAIN and self._makes_promises:
                restored = case.old + cut.contents[len(case.old) :]
                yield self._next(f"{cut}, and old written back", restored, chance)
            if chance.random() < _GIVEN_ANOTHER_PATCH and not cut.contents.startswith(case.old):
                yield from self._with_another_patch(cut, chance)

    def _with_another_patch(self, cut: power.Cut, chance: random.Random) -> Iterator["UpdateStage"]:
        """It must not go on from what the first patch has left."""
        if patch := self.board.binding.description.suite.another_patch(self.board.case.patch, chance):
            at = self.board.patch_address
            contents = cut.contents[:at] + patch + cut.contents[at + len(patch) :]
            stage = self._next(f"{cut}, and a change of patch", contents, chance, may_change=False)
            yield replace(stage, statuses=(Status.WRONG_OLD,))

    @property
    def _makes_promises(self) -> bool:
        return not self.board.binding.description.foreign

    def _next(
        self, event: str, contents: bytes, chance: random.Random, may_change: bool = True
    ) -> "UpdateStage":
        is_done = self._makes_promises and contents.startswith(self.board.case.new)
        fresh = self.board.scene(contents, chance.getrandbits(32), may_change and not is_done, None)
        scene = replace(
            self.scene,
            **{name: getattr(fresh, name) for name in ("regions", "stack", "seed", "devices", "flash")},
        )
        scene, story = replace(scene, starts_masked=chance.random() < 0.5), (*self.story, event)
        return replace(self, scene=scene, statuses=(Status.OK,), cuts=0, story=story, follows_power_cut=False)

    def _wrong_status(self, status: int | None) -> Violation | None:
        right = self.statuses
        if Status.OK in right and self.chip.initial.startswith(self.board.case.new):
            is_promised = self._makes_promises and right == (Status.OK,)
            right = (Status.ALREADY_DONE,) if is_promised else (*right, Status.ALREADY_DONE)
        return None if status is None or status in right else wrong_status(status, right)

    def _wrong_interrupts(self, run: Run) -> Violation | None:
        if not self._makes_promises or run.machine.interruptible != self.scene.starts_masked:
            return None
        state = "masked, and left them on" if self.scene.starts_masked else "on, and left them masked"
        return Violation("clobbered-register", f"was called with interrupts {state}")

    def _wrong_flash(self, status: int | None) -> Violation | None:
        new, held = self.board.case.new, self.chip.contents
        if status is not None and status not in _FINISHED:
            return None if self.chip.breakage else self._lost_sector()
        if not held.startswith(new):
            at = next(at for at, byte in enumerate(new) if held[at] != byte)
            return Violation(
                "wrong-output", f"left ${held[at]:02x} for ${new[at]:02x} at byte {at} of the image"
            )
        return None if self.story or self.board.case.damaged else self._needless_erase()

    def _lost_sector(self) -> Violation | None:
        """A sector that fails its check must not replace old's."""
        if self.board.case.damaged:
            return None
        size, new = self.board.sector_size, self.board.case.new
        for start in self._erases():
            if not self.chip.contents.startswith(new[start : start + size], start):
                return Violation(
                    "wrong-output", f"gave up, and left the sector at ${start:06x} neither old nor new"
                )
        return None

    def _needless_erase(self) -> Violation | None:
        case, size = self.board.case, self.board.sector_size
        for start, count in self._erases().items() if self._makes_promises else ():
            if count > 1:
                return Violation("device", f"erased the sector at ${start:06x} {counted(count, 'time')}")
            is_unchanged = case.old.startswith(case.new[start : start + size], start)
            if is_unchanged and start // size not in self.board.binding.description.suite.rewritten(case):
                return Violation("device", f"erased the sector at ${start:06x}, which the patch leaves alone")
        return None

    def _erases(self) -> Counter[int]:
        """By the address of each sector of the image."""
        erases = (operation.address for operation in self.chip.operations if operation.value is None)
        return Counter(address for address in erases if address < self.board.spare)
