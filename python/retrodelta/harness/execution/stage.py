"""A case made ready to run. It knows what the routine owes; the guards know what none may do."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from retrodelta.harness.execution import diagnosis, provenance
from retrodelta.harness.execution.fault import Fault, Violation
from retrodelta.harness.execution.power import Cuts
from retrodelta.harness.execution.run import Ending, Run
from retrodelta.harness.execution.scene import Scene

Advance = Callable[[int], Ending]  # runs up to a cycle


class Review(NamedTuple):
    work_bytes: int | None = None
    fault: Fault | None = None  # of the run as a whole, such as a limit that it exceeds
    note: str | None = None
    margin: int | None = None  # that a decompressor needs in place
    left: object = None  # what the run left behind, where the subject's caller wants that
    erases: int | None = None  # of flash sectors


@dataclass(frozen=True)
class Stage:
    """As it stands, it asks only for a return in good order."""

    scene: Scene
    source: Path
    # Another build of the subject may serve this case. Its addresses are no part of the subject's profile.
    is_own_build: bool = field(default=True, kw_only=True)
    note: str | None = field(default=None, kw_only=True)
    follows_power_cut: bool = field(default=False, kw_only=True)

    def finish(self, run: Run, advance: Advance) -> Ending:
        return advance(self.scene.budget)

    def first_violation(self, run: Run, ending: Ending) -> Violation | None:
        """Quick, and all that a passing run needs."""
        return diagnosis.violation_of(run, ending)

    def diagnose(self, run: Run, ending: Ending, violation: Violation) -> Fault:
        """The first fault in time of a run that has failed."""
        return diagnosis.locate(run, violation)

    def explain(self, fault: Fault) -> Fault:
        """With what leads to its cause. This is slow, so a run does it for few failures."""
        return provenance.explain(fault, self.scene)

    def spell_allowance(self, entry: dict[str, int | str]) -> str:
        """As this subject's user would write it."""
        fields = ", ".join(f"{key}: {value}" for key, value in entry.items())
        return f"allow: [{{{fields}}}]"

    def review(self, run: Run) -> Review:
        """Of a run that has no violation. It may use the machine for further runs."""
        return Review()

    def with_power_cuts(self, cuts: Cuts, seed: int) -> Self:
        """They matter only to a subject that keeps something through them."""
        return self

    def sequels(self, cycles: int) -> Iterable["Stage"]:
        """Further calls that must go well too, after this one has passed in so many cycles."""
        return ()

    def calls(self, advance_of: Callable[[Run], Advance] = lambda run: run.advance) -> Iterator["Call"]:
        """Runs this stage, and then its sequels until one fails. Each run ends the one before it."""
        run = Run(self.scene)
        ending = self.finish(run, advance_of(run))
        violation, cycles = self.first_violation(run, ending), run.machine.cycles
        yield Call(self, run, ending, violation)
        for sequel in () if violation else self.sequels(cycles):
            for call in sequel.calls(advance_of):
                yield call
                if call.violation:
                    return

    def attempt(self) -> Violation | None:
        """Run it for the verdict alone."""
        return next((call.violation for call in self.calls() if call.violation), None)


class Call(NamedTuple):
    stage: Stage
    run: Run
    ending: Ending
    violation: Violation | None
