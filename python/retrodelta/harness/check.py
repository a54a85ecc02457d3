"""Runs one case on one decoder: at native speed, and again in detail only if it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from retrodelta.harness import verdict
from retrodelta.harness.case import Case, Status
from retrodelta.harness.decoder import Decoder
from retrodelta.harness.description import Description
from retrodelta.harness.fault import Fault, Violation
from retrodelta.harness.layout import DoesNotFit
from retrodelta.harness.measure import observe
from retrodelta.harness.result import Result
from retrodelta.harness.run import Run
from retrodelta.harness.staging import Stage, stage
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Machine
from retrodelta_emulators.access import READ


@dataclass(frozen=True)
class Settings:
    interrupts: bool = False
    max_cycles: int | None = None
    observe: bool = False  # record the activity of each instruction
    trace: Callable[[str, Program, Machine], None] | None = None  # called before each instruction


def skipped(description: Description, case: str, note: str | None = None) -> Result:
    return Result(case, description.format, description.cpu, description.name, "skip", note=note)


def check(decoder: Decoder, case: Case, settings: Settings | None = None) -> Result:
    settings = settings or Settings()
    result = replace(
        skipped(decoder.description, case.name),
        patch_bytes=len(case.patch),
        decoder_bytes=len(decoder.program.image),
        output_bytes=len(case.new) if case.statuses == (Status.OK,) else None,
        in_place=case.gap,
    )
    if case.streamed and not decoder.streamed:
        return replace(result, note="its description names no get-byte routine to replace")
    if Status.OK not in case.statuses and "status" not in decoder.outputs:
        return replace(result, note="its description names no status, so it cannot refuse a patch")
    try:
        staged = stage(decoder, case, settings.interrupts, settings.max_cycles)
    except DoesNotFit as shortage:
        return replace(result, note=str(shortage))
    run = Run(staged.scene, thorough=False)
    if settings.observe or settings.trace:
        title = f"{case.name} on {result.decoder}"
        trace = partial(settings.trace, title, staged.scene.program) if settings.trace else None
        ending, activity = observe(run, trace)
        result = replace(
            result, activity=None if case.streamed else activity
        )  # streamed, it is another program
    else:
        ending = run.finish()
    if verdict.first_violation(staged, run, ending):
        return replace(result, status="fail", fault=verdict.diagnose(staged, run, ending))
    fault = _oversized(decoder)
    return replace(
        result,
        status="fail" if fault else "pass",
        fault=fault,
        cycles=run.machine.cycles,
        stack_bytes=run.peak_stack(),
        work_bytes=_work_used(staged, run),
    )


def violation_in(decoder: Decoder, case: Case, settings: Settings) -> Violation | None:
    """The verdict alone, for searches that need no details. Raises `DoesNotFit`."""
    staged = stage(decoder, case, settings.interrupts, settings.max_cycles)
    run = Run(staged.scene, thorough=False)
    return verdict.first_violation(staged, run, run.finish())


def _oversized(decoder: Decoder) -> Fault | None:
    size, limit = len(decoder.program.image), decoder.description.limits.bytes
    if limit is None or size <= limit:
        return None
    return Fault(
        "over-budget", f"it is {size} bytes; its limit is {limit}", file=str(decoder.description.path)
    )


def _work_used(staged: Stage, run: Run) -> int | None:
    if staged.case.damaged:
        return None  # all memory is readable then, so writes leave no mark
    access = run.machine.access
    return len({at for region in staged.work for at in range(region.start, region.end) if access[at] & READ})
