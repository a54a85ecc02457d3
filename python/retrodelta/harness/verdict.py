"""Judges a run against its case: the output, the results and the promises."""

from dataclasses import replace

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.harness import diagnosis
from retrodelta.harness.case import Case, Status
from retrodelta.harness.diagnosis import has_stopped
from retrodelta.harness.fault import Fault, Violation
from retrodelta.harness.run import Ending, Run
from retrodelta.harness.staging import Stage
from retrodelta_emulators import Stop

# A haxdiff decoder may copy all of old first, so its output counts only once it returns.
_WRITTEN_OUT_OF_ORDER = {"haxdiff"}


def first_violation(stage: Stage, run: Run, ending: Ending) -> Violation | None:
    """Quick, and all that a passing run needs."""
    if not has_stopped(ending, Stop.RETURNED):
        return diagnosis.violation_of(run, ending)
    status = _result(stage, run, "status")
    if _owes_output(stage.case, status) and _output(stage, run) != stage.case.new:
        return Violation("wrong-output", "" if not status else f"; it returned status {_status_name(status)}")
    return diagnosis.violation_of(run, ending) or _wrong_result(stage, run) or _clobbered(stage, run)


def diagnose(stage: Stage, run: Run, ending: Ending) -> Fault:
    """The first fault in time of a run that has failed."""
    if not run.machine.sees_everything:
        run = Run(stage.scene)
        ending = run.finish()
    violation = first_violation(stage, run, ending)
    assert violation is not None
    output, ended = _output(stage, run), run.machine.cycles
    if violation.kind == "wrong-output":
        offset = next(
            n for n, pair in enumerate(zip(output, stage.case.new, strict=True)) if pair[0] != pair[1]
        )
        return _wrong_byte(stage, output, offset, violation.message, ended)[0]
    fault = diagnosis.locate(run, violation)
    early = None if has_stopped(ending, Stop.RETURNED) else _first_written_wrong(stage, output)
    if early is None:
        return fault
    place = f" at line {fault.line}" if fault.line else ""
    earlier, moment = _wrong_byte(
        stage, output, early, f"; later, {fault.kind}{place}: {fault.message}", ended
    )
    return replace(earlier, loop=fault.loop) if moment is not None else fault


def _owes_output(case: Case, status: int | None) -> bool:
    return case.statuses == (Status.OK,) or (not status and Status.OK in case.statuses)


def _output(stage: Stage, run: Run) -> bytes:
    return run.machine.read(stage.output.start, len(stage.case.new))


def _result(stage: Stage, run: Run, role: str) -> int | None:
    place, cpu = stage.decoder.outputs.get(role), stage.scene.cpu
    if place is None:
        return None
    size = 1 if role == "status" else cpu.pointer_size
    if place.register:
        return run.machine.get(place.register) % (1 << 8 * size)
    return int.from_bytes(run.machine.read(stage.address_of(place), size), cpu.byte_order)


def _status_name(status: int) -> str:
    return f"{status} ({Status(status).name})" if status in set(Status) else str(status)


def _wrong_result(stage: Stage, run: Run) -> Violation | None:
    case, cpu = stage.case, stage.scene.cpu
    status, end = _result(stage, run, "status"), _result(stage, run, "end")
    if status is not None and status not in case.statuses:
        wanted = " or ".join(map(_status_name, case.statuses))
        return Violation("wrong-result", f"returned status {_status_name(status)}, not {wanted}")
    right = (stage.output.start + len(case.new)) % (1 << 8 * cpu.pointer_size)
    if _owes_output(case, status) and end is not None and end != right:
        place = stage.decoder.outputs["end"].name
        return Violation("wrong-result", f"returned {cpu.hex(end)} in {place}; new ends at {cpu.hex(right)}")
    return None


def _clobbered(stage: Stage, run: Run) -> Violation | None:
    description = stage.decoder.description
    for name in (*description.preserves, *description.reserved):
        before, after = run.initial[name], run.machine.get(name)
        if before != after:
            return Violation(
                "clobbered-register", f"changed {name} from ${before:x} to ${after:x}", register=name
            )
    return None


def _first_written_wrong(stage: Stage, output: bytes) -> int | None:
    case = stage.case
    if case.statuses != (Status.OK,) or case.format in _WRITTEN_OUT_OF_ORDER:
        return None
    before = stage.output.data
    if case.gap is not None:
        before = before[: case.gap] + case.old + before[case.gap + len(case.old) :]
    return next((n for n, byte in enumerate(output) if byte not in (case.new[n], before[n])), None)


def _wrong_byte(stage: Stage, output: bytes, offset: int, more: str, ended: int) -> tuple[Fault, int | None]:
    """The fault, and the cycle at which the byte was written."""
    case, address = stage.case, stage.output.start + offset
    moment = diagnosis.last_write(stage.scene, address)
    if moment is None:
        message = f"returned without writing byte {offset} of new, which is to be ${case.new[offset]:02x}"
    else:
        message = f"wrote ${output[offset]:02x} for ${case.new[offset]:02x} at byte {offset} of new"
    fault = diagnosis.replay(stage.scene, Violation("wrong-output", message + more, address), moment or ended)
    return replace(fault, offset=offset, patch_instruction=_instruction_for(case, offset)), moment


def _instruction_for(case: Case, offset: int) -> str | None:
    try:
        steps = formats.by_name(case.format).explain(case.patch, case.old).steps
    except PatchError:
        return None
    for number, step in enumerate(steps, 1):
        if step.target <= offset < step.target + step.length:
            source = (
                ""
                if step.source is None
                else f" from {'new' if step.origin == 'new' else 'old'}+{step.source}"
            )
            what = f"{step.name}, {step.length} byte{'s' * (step.length > 1)}{source} to new+{step.target}"
            return f"number {number}, at byte {step.position} of the patch: {what}"
    return None
