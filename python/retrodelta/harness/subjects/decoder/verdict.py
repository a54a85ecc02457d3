"""Judges a decoder's run against its case: the output, the results and the limits."""

from dataclasses import dataclass, replace
from functools import cache, partial

from retrodelta.harness.execution import diagnosis
from retrodelta.harness.execution.fault import Fault, Violation
from retrodelta.harness.execution.memory_map import CODE
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.scene import Scene
from retrodelta.harness.execution.stage import Advance, Review, Stage
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.suites.case import Case, Status
from retrodelta_emulators import Region, Stop
from retrodelta_emulators.access import READ

_MOST_CALLED_TWICE = 50_000  # cycles
_CYCLES_BETWEEN_LOOKS = 20_000  # the 6502's, and 4 more for each byte of new


@dataclass(frozen=True)
class DecoderStage(Stage):
    binding: Binding
    case: Case
    output: Region
    work: tuple[Region, ...]
    work_address: int

    def finish(self, run: Run, advance: Advance) -> Ending:
        """Gives up early once new has stood still for too long, so that a hang is quick to find."""
        machine, budget, scale = run.machine, self.scene.budget, self.scene.cpu.cycle_scale
        if not self.scene.may_give_up:
            return advance(budget)
        patience = cache(partial(self.binding.suite.patience, self.case))
        seen, since = self.output.data, 0
        while True:
            ending = advance(min(budget, machine.cycles + scale * (_CYCLES_BETWEEN_LOOKS + 4 * len(seen))))
            if not has_stopped(ending, Stop.LIMIT) or machine.cycles >= budget:
                return ending
            if (now := machine.read(self.output.start, len(seen))) != seen:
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
            offset = next(at for at, byte in enumerate(output) if byte != self.case.new[at])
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
        work_bytes = self._work_bytes(run)
        if fault := self._over_limits(run.machine.cycles):
            return Review(work_bytes, fault)
        return Review(work_bytes, note=self._second_call(run))

    def _owes_output(self, status: int | None) -> bool:
        return self.case.must_succeed or (not status and Status.OK in self.case.statuses)

    def _output(self, run: Run) -> bytes:
        return run.machine.read(self.output.start, len(self.case.new))

    def _result(self, run: Run, role: str) -> int | None:
        place = self.binding.outputs.get(role)
        if place is None:
            return None
        if place.register:
            return run.machine.get(place.register) % (1 << 8 * place.size)
        data = run.machine.read(place.address_with(self.work_address), place.size)
        return int.from_bytes(data, self.scene.cpu.byte_order)

    def _wrong_result(self, run: Run) -> Violation | None:
        case, cpu = self.case, self.scene.cpu
        status, end = self._result(run, "status"), self._result(run, "end")
        if status is not None and status not in case.statuses:
            wanted = " or ".join(map(_status_name, case.statuses))
            return Violation("wrong-result", f"returned status {_status_name(status)}, not {wanted}")
        right = (self.output.start + len(case.new)) % (1 << 8 * cpu.pointer_size)
        if self._owes_output(status) and end is not None and end != right:
            place = self.binding.outputs["end"].name
            return Violation(
                "wrong-result", f"returned {cpu.hex(end)} in {place}; new ends at {cpu.hex(right)}"
            )
        return None

    def _first_written_wrong(self, output: bytes) -> int | None:
        case, before = self.case, self.output.data
        if not case.must_succeed or not self.binding.suite.writes_in_order:
            return None
        if case.gap is not None:
            before = before[: case.gap] + case.old + before[case.gap + len(case.old) :]
        return next((at for at, byte in enumerate(output) if byte not in (case.new[at], before[at])), None)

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
        for number, step in enumerate(self.binding.suite.steps(self.case), 1):
            if step.target <= offset < step.target + step.length:
                return f"number {number}, at byte {step.position} of the patch: {step}"
        return None

    def _work_bytes(self, run: Run) -> int | None:
        if self.case.damaged:
            return None  # all memory is readable then, so writes leave no mark
        addresses = {address for region in self.work for address in range(region.start, region.end)}
        access = run.machine.access
        return sum(1 for address in addresses if access[address] & READ)

    def _over_limits(self, cycles: int) -> Fault | None:
        description = self.binding.description
        limits, size = description.limits, len(self.scene.program.image) if self.is_own_build else 0
        for figure, limit, unit in (size, limits.bytes, "bytes"), (cycles, limits.cycles, "cycles"):
            if limit is not None and figure > limit:
                message = f"it takes {figure} {unit}; its limit is {limit}"
                return Fault("over-budget", message, file=str(description.path))
        return None

    def _second_call(self, run: Run) -> str | None:
        """A routine that modifies itself may work only once. That is allowed, but its author should know."""
        scene = self.scene
        left = run.machine.read(scene.program.origin, len(scene.program.image))
        if left == scene.program.image or run.machine.cycles > _MOST_CALLED_TWICE:
            return None
        regions = [replace(region, data=left) if region.name == CODE else region for region in scene.regions]
        if replace(self, scene=replace(scene, regions=tuple(regions))).attempt():
            return "it modifies itself, and fails if it is called a second time"
        return None


def _status_name(status: int) -> str:
    return f"{status} ({Status(status).name})" if status in set(Status) else str(status)
