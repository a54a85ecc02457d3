"""The one pipeline: a subject stages a case, which runs at native speed, and again in detail if it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from retrodelta.harness.execution.activity import Activity, observe, watch_data
from retrodelta.harness.execution.fault import Fault, Unsuited, Violation
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.scene import DEFAULT_HISTORY
from retrodelta.harness.execution.stage import Advance, Stage
from retrodelta.harness.subjects import allowances
from retrodelta.harness.subjects.result import Result
from retrodelta.harness.subjects.subject import Subject
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Machine, Stop

AnyCase = TypeVar("AnyCase")


@dataclass(frozen=True)
class Settings:
    interrupts: bool = False
    max_cycles: int | None = None
    history: int = DEFAULT_HISTORY
    core: str | None = None  # for the CPUs that have it
    explain: bool = False  # trace a fault back towards its cause
    observe: bool = False  # record the activity of each instruction
    trace: Callable[[str, Program, Machine], None] | None = None  # called before each instruction


def check(subject: Subject[AnyCase], case: AnyCase, settings: Settings | None = None) -> Result:
    settings, result = settings or Settings(), subject.unrun(case)
    try:
        stage = staged(subject, case, settings)
    except Unsuited as reason:
        return replace(result, note=str(reason))
    run, activity = Run(stage.scene), None
    advance: Advance = run.advance
    if settings.observe or settings.trace:
        activity, title = Activity(), f"{result.case} on {result.decoder}"
        watch_data(run)
        trace = partial(settings.trace, title, stage.scene.program) if settings.trace else None
        advance = partial(observe, run, activity, trace)
    result = replace(result, activity=activity if stage.is_own_build else None, note=stage.note)
    ending = stage.finish(run, advance)
    if violation := stage.first_violation(run, ending):
        fault = _diagnose(stage, run, ending, violation)
        return replace(result, status="fail", fault=stage.explain(fault) if settings.explain else fault)
    result = replace(result, cycles=run.machine.cycles, stack_bytes=run.peak_stack())
    review = stage.review(run)
    return replace(
        result,
        status="fail" if review.fault else "pass",
        fault=review.fault,
        work_bytes=review.work_bytes,
        note=stage.note or review.note,
        margin=review.margin,
        left=review.left,
    )


def staged(subject: Subject[AnyCase], case: AnyCase, settings: Settings) -> Stage:
    """Raises `Unsuited`."""
    stage = subject.stage(case)
    core = settings.core if settings.core in stage.scene.cpu.cores else None
    scene = replace(stage.scene, interrupts=settings.interrupts, history=settings.history, core=core)
    if settings.max_cycles is not None:
        scene = replace(scene, budget=settings.max_cycles, may_give_up=False)
    return replace(stage, scene=scene)


def _diagnose(stage: Stage, run: Run, ending: Ending, violation: Violation) -> Fault:
    if has_stopped(ending, Stop.LIMIT):
        run.scene = replace(run.scene, budget=run.machine.cycles)  # replays stop there too
    fault = stage.diagnose(run, ending, violation)
    if not has_stopped(ending, Stop.READ) or fault.kind not in allowances.KINDS:
        return fault
    entry = allowances.entry_for(fault, stage.scene.program, stage.source)
    advice = f"if the value is never used, this lets it through: {stage.spell_allowance(entry)}"
    return replace(fault, message=f"{fault.message}; {advice}")
