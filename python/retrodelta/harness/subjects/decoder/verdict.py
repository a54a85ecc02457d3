"""Judges a decoder's run against its case: the output, the results and the limits."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

from retrodelta.harness.execution import diagnosis
from retrodelta.harness.execution.devices import Sink
from retrodelta.harness.execution.fault import Fault, Unsuited, Violation
from retrodelta.harness.execution.memory_map import CODE
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.scene import Scene
from retrodelta.harness.execution.stage import Advance, Review, Stage
from retrodelta.harness.subjects.decoder import departure, usage
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.subjects.decoder.margin import least_margin
from retrodelta.harness.suites.case import Case, Status
from retrodelta.text import counted
from retrodelta_emulators import Region, Stop
from retrodelta_emulators.banks import bank_and_address

_MOST_CALLED_TWICE = 50_000  # cycles
_CYCLES_BETWEEN_LOOKS = 20_000  # the 6502's, and 4 more for each byte of new


@dataclass(frozen=True)
class DecoderStage(Stage):
    binding: Binding
    case: Case
    at: dict[str, int]  # each buffer's address
    output: Region
    work: tuple[Region, ...]
    restage: Callable[[Binding, Case], "DecoderStage"]

    def finish(self, run: Run, advance: Advance) -> Ending:
        """Gives up early once new has stood still for too long, so that a hang is quick to find."""
        machine, budget, scale = run.machine, self.scene.budget, self.scene.cpu.cycle_scale
        if not self.scene.may_give_up:
            return advance(budget)
        patience = cache(partial(self.binding.description.suite.patience, self.case))
        seen, since = self._progress(run), 0
        while True:
            ending = advance(min(budget, machine.cycles + scale * (_CYCLES_BETWEEN_LOOKS + 4 * len(seen))))
            if not has_stopped(ending, Stop.LIMIT) or machine.cycles >= budget:
                return ending
            if (now := self._progress(run)) != seen:
                seen, since = now, machine.cycles
            elif (cycles := patience()) is None:
                return advance(budget)
            elif machine.cycles - since > scale * cycles:
                return ending

    def first_violation(self, run: Run, ending: Ending) -> Violation | None:
        if not has_stopped(ending, Stop.RETURNED):
            return diagnosis.violation_of(run, ending)
        status = self._result(run, "status")
        if self._owes_output(status) and self._output(run) != self.case.new:
            return Violation("wrong-output", f"; it returned status {_status_name(status)}" if status else "")
        return self._wrong_result(run) or diagnosis.violation_of(run, ending)

    def diagnose(self, run: Run, ending: Ending, violation: Violation) -> Fault:
        output, ended = self._output(run), run.machine.cycles
        if violation.kind == "wrong-output":
            offset = next(at for at in self._order if output[at] != self.case.new[at])
            return self._wrong_byte(run.scene, output, offset, violation.message, ended)[0]
        fault = diagnosis.locate(run, violation)
        early = None if has_stopped(ending, Stop.RETURNED) else self._first_written_wrong(output)
        if early is None:
            return fault
        place = f" at line {fault.line}" if fault.line else ""
        later = f"; later, {fault.kind}{place}: {fault.message}"
        earlier, moment = self._wrong_byte(run.scene, output, early, later, ended)
        return fault if moment is None else replace(earlier, loop=fault.loop)

    def review(self, run: Run) -> Review:
        # With a damaged patch all memory is readable, so writes leave no mark.
        work_bytes = None if self.case.damaged else usage.work_bytes(run.machine, self.work)
        size = self.scene.program.size if self.is_own_build else 0
        if fault := usage.over_limits(self.binding.description, size, run.machine.cycles):
            return Review(work_bytes, fault)
        note = self._second_call(run)
        if self.at.keys() & {"old", "patch", "new"} != {"patch", "new"} or self.case.gap is not None:
            return Review(work_bytes, note=note)
        margin = self._proven_margin()
        if margin is None:
            note = note or "it cannot unpack in place, even where it has read each byte before overwriting it"
        return Review(work_bytes, note=note, margin=margin)

    def explain(self, fault: Fault) -> Fault:
        suite, case = self.binding.description.suite, self.case
        steps = suite.steps(case)
        fault = replace(fault, patch=case.patch.hex(), patch_instructions=tuple(map(str, steps)))
        if not steps:
            fault = replace(fault, expected=case.new.hex())
        can_compare = steps and suite.writes_in_order and case.must_succeed and "new" in self.at
        if not can_compare or fault.cycle is None:
            return super().explain(fault)
        return departure.explain(fault, self.scene, case, self.at, steps)

    @property
    def _order(self) -> range:
        """The offsets of new, as they are written."""
        offsets = range(len(self.case.new))
        return offsets[::-1] if self.binding.description.backward else offsets

    def _proven_margin(self) -> int | None:
        """Measured, then tried, where memory allows."""
        description = self.binding.description
        least = least_margin(self.scene, self.case, self.at, description.backward)
        alignment = max(description.rule_for(name).align for name in ("patch", "new"))
        for margin in range(least, least + alignment):
            with suppress(Unsuited):
                return (
                    None if self.restage(self.binding, replace(self.case, gap=margin)).attempt() else margin
                )
        return least

    def _owes_output(self, status: int | None) -> bool:
        return self.case.must_succeed or (not status and Status.OK in self.case.statuses)

    def _progress(self, run: Run) -> bytes:
        return run.machine.read(self.output.start, len(self.output.data))

    def _output(self, run: Run) -> bytes:
        return run.machine.read(self.output.start, len(self.case.new))

    def _result(self, run: Run, role: str) -> int | None:
        place = self.binding.outputs.get(role)
        return place.with_work(self.at.get("work", 0)).read(run.machine) if place else None

    def _wrong_result(self, run: Run) -> Violation | None:
        case, cpu = self.case, self.scene.cpu
        status, end, size = (self._result(run, role) for role in ("status", "end", "size"))
        if status is not None and status not in case.statuses:
            return wrong_status(status, case.statuses)
        if not self._owes_output(status):
            return None
        outputs, right = (
            self.binding.outputs,
            bank_and_address(self._right_end())[1] % (1 << 8 * cpu.pointer_size),
        )
        if end is not None and end != right:
            message = f"returned {cpu.hex(end)} in {outputs['end'].name}; new ends at {cpu.hex(right)}"
            return Violation("wrong-result", message)
        if size is not None and size != len(case.new) % (1 << outputs["size"].bits):
            return Violation(
                "wrong-result", f"returned {size} in {outputs['size'].name}; new has {len(case.new)} bytes"
            )
        return None

    def _right_end(self) -> int:
        """Where the pointer that was passed comes to rest, once it has moved over all of new."""
        if not self.binding.description.backward:
            return self.output.start + len(self.case.new)
        return self.output.start if "new_end" in self.binding.inputs else self.output.start - 1

    def _first_written_wrong(self, output: bytes) -> int | None:
        case = self.case
        if not case.must_succeed or not self.binding.description.suite.writes_in_order:
            return None
        before = Run(self.scene).machine.read(self.output.start, len(output))
        return next((at for at in self._order if output[at] not in (case.new[at], before[at])), None)

    def _wrong_byte(
        self, scene: Scene, output: bytes, offset: int, more: str, ended: int
    ) -> tuple[Fault, int | None]:
        """The fault, and the cycle at which the byte was written."""
        right, address = self.case.new[offset], self.output.start + offset
        moment = diagnosis.last_write(scene, address)
        if moment is None:
            message = f"returned without writing byte {offset} of new, which is to be ${right:02x}"
        else:
            message = f"wrote ${output[offset]:02x} for ${right:02x} at byte {offset} of new"
        fault = diagnosis.replay(scene, Violation("wrong-output", message + more, address), moment or ended)
        return replace(fault, offset=offset, patch_instruction=self._instruction_for(offset)), moment

    def _instruction_for(self, offset: int) -> str | None:
        for number, step in enumerate(self.binding.description.suite.steps(self.case), 1):
            if step.target <= offset < step.target + step.length:
                return f"number {number}, at byte {step.position} of the patch: {step}"
        return None

    def _second_call(self, run: Run) -> str | None:
        """A routine that modifies itself may work only once. That is allowed, but its author should know."""
        scene = self.scene
        left = {start: run.machine.read(start, len(data)) for start, data in scene.program.segments}
        if left == dict(scene.program.segments) or run.machine.cycles > _MOST_CALLED_TWICE:
            return None
        regions = [
            replace(region, data=left[region.start]) if region.name == CODE else region
            for region in scene.regions
        ]
        if replace(self, scene=replace(scene, regions=tuple(regions))).attempt():
            return "it modifies itself, and fails if it is called a second time"
        return None


@dataclass(frozen=True)
class SendingStage(DecoderStage):
    """The output goes to a device, which checks each byte as it comes."""

    sink: Sink

    def diagnose(self, run: Run, ending: Ending, violation: Violation) -> Fault:
        sent = len(self.sink.received)
        if violation.kind != "wrong-output":
            return diagnosis.locate(run, violation)
        if has_stopped(ending, Stop.RETURNED):
            message = (
                f"returned after sending {sent} of {counted(len(self.case.new), 'byte')}{violation.message}"
            )
            violation = violation._replace(message=message)
        return replace(diagnosis.locate(run, violation), offset=sent)

    def _progress(self, run: Run) -> bytes:
        return bytes(self.sink.received)

    def _output(self, run: Run) -> bytes:
        return self._progress(run)[:: -1 if self.binding.description.backward else 1]


def wrong_status(status: int, right: Iterable[Status]) -> Violation:
    wanted = " or ".join(map(_status_name, right))
    return Violation("wrong-result", f"returned status {_status_name(status)}, not {wanted}")


def _status_name(status: int) -> str:
    return f"{status} ({Status(status).name})" if status in set(Status) else str(status)
