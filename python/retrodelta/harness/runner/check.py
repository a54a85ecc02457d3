"""The one pipeline: a subject stages a case, which runs at native speed, and again in detail if it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from retrodelta.harness.execution.activity import Activity, observer
from retrodelta.harness.execution.fault import Fault, Unsuited, Violation
from retrodelta.harness.execution.power import Cuts
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.scene import DEFAULT_HISTORY
from retrodelta.harness.execution.stage import Call, Stage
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
    power_cuts: Cuts | None = None  # in place of each case's own
    seed: int = 0  # of those
    explain: bool = False  # trace a fault back towards its cause
    observe: bool = False  # record the activity of each instruction
    trace: Callable[[str, Program, Machine], None] | None = None  # called before each instruction


def check(subject: Subject[AnyCase], case: AnyCase, settings: Settings | None = None) -> Result:
    settings, result = settings or Settings(), subject.unrun(case)
    try:
        stage = staged(subject, case, settings)
    except Unsuited as reason:
        return replace(result, note=str(reason))
    activity = Activity() if settings.observe or settings.trace else None
    title = f"{result.case} on {result.decoder}"
    trace = partial(settings.trace, title, stage.scene.program) if settings.trace else None
    result = replace(result, activity=activity if stage.is_own_build else None, note=stage.note)
    for call in stage.calls(partial(observer, activity, trace)):
        if call.violation:
            fault = _diagnose(call.stage, call.run, call.ending, call.violation)
            fault = call.stage.explain(fault) if settings.explain else fault
            return replace(result, status="fail", fault=fault)
        result = _reviewed(result, call) if call.stage is stage else _with_sequel(result, call)
    return result


def _reviewed(result: Result, call: Call) -> Result:
    result = replace(result, cycles=call.run.machine.cycles, stack_bytes=call.run.peak_stack())
    review = call.stage.review(call.run)
    return replace(
        result,
        status="fail" if review.fault else "pass",
        fault=review.fault,
        work_bytes=review.work_bytes,
        note=result.note or review.note,
        margin=review.margin,
        left=review.left,
        erases=review.erases,
        power_cuts=None if review.erases is None else 0,
    )


def _with_sequel(result: Result, call: Call) -> Result:
    return replace(
        result,
        stack_bytes=max(result.stack_bytes or 0, call.run.peak_stack() or 0),
        power_cuts=(result.power_cuts or 0) + call.stage.follows_power_cut,
    )


def staged(subject: Subject[AnyCase], case: AnyCase, settings: Settings) -> Stage:
    """Raises `Unsuited`."""
    stage = subject.stage(case)
    core = settings.core if settings.core in stage.scene.cpu.cores else None
    scene = replace(stage.scene, interrupts=settings.interrupts, history=settings.history, core=core)
    if settings.max_cycles is not None:
        scene = replace(scene, budget=settings.max_cycles, may_give_up=False)
    if settings.power_cuts is not None:
        stage = stage.with_power_cuts(settings.power_cuts, settings.seed)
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
