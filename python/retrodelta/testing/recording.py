"""Coverage and cycles, gathered over a test run for the pytest plugin."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from retrodelta.formats.options import ignore
from retrodelta.harness.execution.activity import Activity, Row, rows_of
from retrodelta.harness.runner import budgets, fuzz
from retrodelta.harness.runner.budgets import Budget
from retrodelta.harness.subjects.loading import Recipe
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.segments import Segment
from retrodelta.toolchain.program import Program
from retrodelta_emulators import CPUS


@dataclass
class Build:
    identity: Identity
    program: Program
    activity: Activity = field(default_factory=Activity)


@dataclass
class Recording:
    """As it stands, it keeps nothing."""

    root: Path | None = None  # names are relative to it
    gathers_coverage: bool = False
    budget_file: Path | None = None
    enforced: dict[str, Budget] | None = None
    test: str = ""  # the one that is running
    builds: dict[tuple[Identity, tuple[Segment, ...]], Build] = field(default_factory=dict)
    costliest: dict[tuple[str, str], Result] = field(default_factory=dict)  # by subject and case

    def identify(self, recipe: Recipe) -> Identity:
        """Each build of a source has a name, and so a budget, of its own."""
        if self.root is None:
            return Identity("routine", recipe.cpu, recipe.source.stem)
        path = recipe.source.resolve()
        # A file outside the project is often a temporary one, in another folder each time.
        name = path.relative_to(self.root).as_posix() if path.is_relative_to(self.root) else path.name
        settings = [*(f"{symbol}={value}" for symbol, value in recipe.defines.items()), *recipe.flags]
        if recipe.origin is not None:
            settings.append(f"at {CPUS[recipe.cpu].hex(recipe.origin)}")
        return Identity("routine", recipe.cpu, " ".join([name, *settings]))

    def add(self, identity: Identity, program: Program, results: list[Result]) -> list[Result]:
        """The results, failed where they exceed their budget."""
        if self.gathers_coverage:
            if (identity, program.segments) not in self.builds:
                self.builds[identity, program.segments] = Build(identity, _anchored(program))
            build = self.builds[identity, program.segments]
            for result in results:
                if result.activity:
                    build.activity.add(result.activity)
        if self.budget_file is None:
            return results
        named = [
            result
            if fuzz.is_random(result.case)
            else replace(result, case=f"{self.test} {result.case}".strip())
            for result in results
        ]
        self._keep_costliest(named)
        if self.enforced is None:
            return results
        judged = budgets.enforce(self.budget_file, self.enforced, named, ignore, "--asm-update-budget")
        return [replace(verdict, case=result.case) for verdict, result in zip(judged, results, strict=True)]

    def merge(self, other: "Recording") -> None:
        for key, build in other.builds.items():
            self.builds.setdefault(key, Build(build.identity, build.program)).activity.add(build.activity)
        self._keep_costliest(other.costliest.values())

    def profiles(self) -> list[tuple[Identity, list[Row]]]:
        builds = sorted(self.builds.values(), key=lambda build: build.identity)
        return [
            (build.identity, rows_of(CPUS[build.identity.cpu], build.program, build.activity))
            for build in builds
        ]

    def _keep_costliest(self, results: Iterable[Result]) -> None:
        for result in results:
            kept = self.costliest.get((result.decoder, result.case))
            if result.status == "pass" and (kept is None or (result.cycles or 0) > (kept.cycles or 0)):
                self.costliest[result.decoder, result.case] = replace(result, activity=None, left=None)


def _anchored(program: Program) -> Program:
    """A test may have changed the current folder by the time of the report."""
    lines = {at: line._replace(file=str(Path(line.file).absolute())) for at, line in program.lines.items()}
    return replace(program, lines=lines)


current = Recording()
