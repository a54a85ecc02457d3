"""Many calls of one routine, each compared with what is expected. Only a failure takes the long way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from retrodelta.harness.execution.activity import Activity, observe
from retrodelta.harness.execution.run import Run
from retrodelta.harness.execution.stage import Advance
from retrodelta.harness.runner.check import Settings, check, staged
from retrodelta.harness.subjects.places import Place
from retrodelta.harness.subjects.result import Result
from retrodelta.harness.subjects.routine import Arguments, PlainRoutine
from retrodelta_emulators import Machine

Expected = int | bytes  # a number at a place, or the bytes of memory from there


class Trial(NamedTuple):
    values: tuple[int, ...]
    expected: tuple[Expected, ...]


class Mismatch(NamedTuple):
    trial: Trial
    found: tuple[Expected, ...]


@dataclass
class Sweeper:
    routine: PlainRoutine
    arguments: Arguments
    inputs: Sequence[Place]
    outputs: Sequence[Place]
    settings: Settings
    before_each: Callable[[], None]
    cycles: list[int] = field(default_factory=list)
    slowest: Trial | None = None
    most_cycles: int = -1
    mismatches: int = 0
    first_mismatch: Mismatch | None = None
    activity: Activity = field(default_factory=Activity)

    def run(self, trials: Sequence[Trial]) -> tuple[Trial, Result] | None:
        """Stops at a fault, and returns it."""
        stage = staged(self.routine, self._arguments_for(trials[0]), self.settings)
        run = Run(stage.scene)
        machine, rewind = run.machine, run.rewinder()
        advance: Advance = (
            partial(observe, run, self.activity, None) if self.settings.observe else run.advance
        )
        read_like = partial(_read_like, machine)
        for trial in trials:
            self.before_each()
            rewind(len(self.cycles))  # other garbage each time, so that a flag left unset shows
            for place, value in zip(self.inputs, trial.values, strict=True):
                place.write(machine, value)
            run.remember_registers()
            if stage.first_violation(run, advance(stage.scene.budget)):
                return trial, check(self.routine, self._arguments_for(trial), self.settings)
            self.cycles.append(machine.cycles)
            if machine.cycles > self.most_cycles:
                self.slowest, self.most_cycles = trial, machine.cycles
            found = tuple(map(read_like, self.outputs, trial.expected))
            if found != trial.expected:
                self.mismatches += 1
                self.first_mismatch = self.first_mismatch or Mismatch(trial, found)
        return None

    def _arguments_for(self, trial: Trial) -> Arguments:
        values = tuple(zip(self.inputs, trial.values, strict=True))
        return replace(self.arguments, values=values, results=tuple(self.outputs), seed=len(self.cycles))


def _read_like(machine: Machine, place: Place, expected: Expected) -> Expected:
    if isinstance(expected, bytes):
        return machine.read(place.pieces[0].address, len(expected))
    value = place.read(machine)
    is_negative = expected < 0 and value >> place.bits - 1
    return value - (1 << place.bits) if is_negative else value
