"""Runs one case on one decoder: at native speed, and again in detail only if it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from retrodelta.harness import timeouts, verdict
from retrodelta.harness.case import Case, Status
from retrodelta.harness.decoder import Decoder
from retrodelta.harness.description import Description
from retrodelta.harness.diagnosis import has_stopped
from retrodelta.harness.fault import Fault, Violation
from retrodelta.harness.layout import DoesNotFit
from retrodelta.harness.measure import Activity, observe
from retrodelta.harness.result import Result
from retrodelta.harness.run import Ending, Run
from retrodelta.harness.staging import Stage, stage
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Machine, Stop
from retrodelta_emulators.access import READ

_MOST_CALLED_TWICE = 50_000  # cycles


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
        return _run(stage(decoder, case, settings.interrupts, settings.max_cycles), settings, result)
    except DoesNotFit as shortage:
        origin = decoder.cpu.hex(decoder.program.origin)
        note = f"{shortage}, with its code at {origin}" if decoder.splits_memory else str(shortage)
    if decoder.lowered and (lowered := check(decoder.lowered, case, settings)).status != "skip":
        instead = decoder.cpu.hex(decoder.lowered.program.origin)
        return replace(lowered, activity=None, note=f"it ran at {instead}, since {origin} leaves no room")
    return replace(result, note=note)


def violation_in(decoder: Decoder, case: Case, settings: Settings) -> Violation | None:
    """The verdict alone, for searches that need no details. Raises `DoesNotFit`."""
    staged = stage(decoder, case, settings.interrupts, settings.max_cycles)
    run = Run(staged.scene, thorough=False)
    return verdict.first_violation(staged, run, _finish(staged, run, run.advance, settings))


def _run(staged: Stage, settings: Settings, result: Result) -> Result:
    run = Run(staged.scene, thorough=False)
    advance: Callable[[int], Ending] = run.advance
    if settings.observe or settings.trace:
        activity, title = Activity(), f"{result.case} on {result.decoder}"
        trace = partial(settings.trace, title, staged.scene.program) if settings.trace else None
        advance = partial(observe, run, activity, trace)
        # A streamed case runs another build, with other addresses.
        result = replace(result, activity=None if staged.case.streamed else activity)
    ending = _finish(staged, run, advance, settings)
    cycles = run.machine.cycles
    if verdict.first_violation(staged, run, ending):
        if has_stopped(ending, Stop.LIMIT):
            staged = replace(staged, scene=replace(staged.scene, budget=cycles))  # replays stop there too
        return replace(result, status="fail", fault=verdict.diagnose(staged, run, ending))
    result = replace(result, cycles=cycles, stack_bytes=run.peak_stack(), work_bytes=_work_used(staged, run))
    if fault := _over_limits(staged.decoder.description, result):
        return replace(result, status="fail", fault=fault)
    return replace(result, status="pass", note=_second_call(staged, run, settings))


def _finish(staged: Stage, run: Run, advance: Callable[[int], Ending], settings: Settings) -> Ending:
    if settings.max_cycles:
        return advance(settings.max_cycles)
    return timeouts.until_stalled(run, advance, staged.case, staged.output)


def _over_limits(description: Description, result: Result) -> Fault | None:
    limits = description.limits
    for figure, limit, unit in (
        (result.decoder_bytes, limits.bytes, "bytes"),
        (result.cycles, limits.cycles, "cycles"),
    ):
        if figure and limit is not None and figure > limit:
            return Fault(
                "over-budget", f"it takes {figure} {unit}; its limit is {limit}", file=str(description.path)
            )
    return None


def _second_call(staged: Stage, run: Run, settings: Settings) -> str | None:
    """A routine that modifies itself may work only once. That is allowed, but its author should know."""
    program = staged.decoder.program
    left = run.machine.read(program.origin, len(program.image))
    if left == program.image or run.machine.cycles > _MOST_CALLED_TWICE:
        return None
    used = replace(staged.decoder, program=replace(program, image=left))
    failed = violation_in(used, staged.case, settings)
    return "it modifies itself, and fails if it is called a second time" if failed else None


def _work_used(staged: Stage, run: Run) -> int | None:
    if staged.case.damaged:
        return None  # all memory is readable then, so writes leave no mark
    access = run.machine.access
    return len({at for region in staged.work for at in range(region.start, region.end) if access[at] & READ})
