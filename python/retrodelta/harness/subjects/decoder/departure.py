"""Where a decoder first did other than the reference decoder does, and which value misled it."""

from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

from retrodelta.formats.explanation import Step
from retrodelta.harness.execution import provenance
from retrodelta.harness.execution.fault import Fault
from retrodelta.harness.execution.provenance import Moment, Suspect, Trace
from retrodelta.harness.execution.scene import Scene
from retrodelta.harness.suites.case import Case
from retrodelta.text import counted

_LONGEST_COPY_LOOP = 14  # instructions from one byte to the next
_EDGE = 2  # bytes beside a buffer that are counted to it
_NEAR = 1 << 16  # an address within this of a buffer is given as an offset from it


class _Access(NamedTuple):
    address: int
    moment: Moment


class _Byte(NamedTuple):
    """A byte of new as it was made."""

    write: Moment
    read: _Access | None  # of old, new or the patch
    reads: int  # how many of those were read since the byte before


def explain(fault: Fault, scene: Scene, case: Case, at: dict[str, int], steps: list[Step]) -> Fault:
    assert fault.cycle is not None
    trace = Trace(scene, fault.cycle)
    # An instruction that made a bad access may have gone on to write, which counts for nothing.
    completed = trace.moments if fault.kind == "wrong-output" else trace.moments[:-1]
    found = _Comparison(trace, completed, case, at, steps).departure(fault)
    if found is None:
        return provenance.explain(fault, scene)
    number, deed, suspects = found
    departure = f"instruction {number + 1} {_purpose(steps[number])}; {deed}"
    return trace.blamed(replace(fault, departure=departure, patch_instruction_number=number + 1), suspects)


def _purpose(step: Step) -> str:
    if step.source is None:
        return f"writes {counted(step.length, 'literal')} to new+{step.target}"
    verb = "relocates" if step.origin == "relocated" else "copies"
    return f"{verb} {counted(step.length, 'byte')} from {step.source_buffer}+{step.source}"


class _Comparison:
    def __init__(
        self, trace: Trace, completed: list[Moment], case: Case, at: dict[str, int], steps: list[Step]
    ) -> None:
        self._trace, self._at, self._steps = trace, at, steps
        sizes = {"old": len(case.old), "new": len(case.new), "patch": len(case.patch)}
        self._buffers = {name: range(at[name], at[name] + size) for name, size in sizes.items() if name in at}
        self._made: dict[int, _Byte] = {}
        self._unused: list[_Access] = []  # reads since the last write
        for moment in completed:
            self._follow(moment)

    def _follow(self, moment: Moment) -> None:
        buffers = self._buffers.values()
        self._unused += (
            _Access(at, moment) for at in moment.reads if any(at in buffer for buffer in buffers)
        )
        offsets = sorted(at - self._at["new"] for at in moment.writes if at in self._buffers["new"])
        if offsets:
            # A word is copied as one: its reads pair off with its writes.
            reads = [None] * len(offsets) + self._unused
            for offset, read in zip(offsets, reads[-len(offsets) :], strict=True):
                self._made[offset] = _Byte(moment, read, len(self._unused) // len(offsets))
            self._unused = []

    def departure(self, fault: Fault) -> tuple[int, str, list[Suspect]] | None:
        """The index of the patch instruction, what the decoder did instead, and what may have caused that."""
        last, address = self._trace.moments[-1], fault.address or 0
        if fault.kind == "wrong-output" and fault.offset in self._made:
            offset = self._first_misread(fault.offset)
            return self._misread(offset, *self._made[offset])
        if not self._made and not self._trace.is_whole:
            return None
        offset = max(self._made, default=-1) + 1
        if fault.kind in ("stray-read", "uninitialised-read") and address != last.instruction.address:
            offset = self._first_misread(offset - 1) if self._is_misread(offset - 1) else offset
            byte = self._made.get(offset, _Byte(last, _Access(address, last), len(self._unused) + 1))
            return self._misread(offset, *byte)
        if fault.kind == "stray-write":
            return self._miswritten(offset, address, last)
        if (
            fault.kind == "wrong-output"
            and fault.offset == offset
            and (number := self._step_at(offset)) is not None
        ):
            done = offset - self._steps[number].target
            suspects = self._trace.count(self._made[offset - 1].write) if done else []
            return number, f"this returned {f'after {done} of them' if done else 'before it'}", suspects
        return None

    def _misread(
        self, offset: int, write: Moment, read: _Access | None, reads: int
    ) -> tuple[int, str, list[Suspect]] | None:
        trace, number, before = self._trace, self._step_at(offset), self._made.get(offset - 1)
        earlier = self._step_at(offset - 1)
        runs_on = read and reads == 1 and before and before.read and read.address == before.read.address + 1
        if read and before and earlier is not None and earlier != number and runs_on:
            deed = f"this went on past its end, and read {self._name(read.address, earlier)}"
            return earlier, deed, trace.count(before.write)
        if number is None:
            return None
        done = offset - self._steps[number].target
        if (
            read is None
            or read.address == self._source_of(offset)
            or (runs_on and self._source_of(offset) is None)
        ):
            return number, f"this wrote a wrong value to new+{offset}", trace.value(write)
        deed = f"{f'after {done} of them, ' if done else ''}this read {self._name(read.address, number)}"
        if done and before and write.number - before.write.number > _LONGEST_COPY_LOOP:
            return number, deed, trace.count(before.write)  # it has gone on to the next instruction
        return number, deed, trace.pointers(read.moment, writing=False)

    def _miswritten(self, offset: int, address: int, write: Moment) -> tuple[int, str, list[Suspect]] | None:
        number, earlier = self._step_at(offset), self._step_at(offset - 1)
        if number is None and earlier is not None and address == self._at["new"] + offset:
            deed = f"this went on past its end, and wrote new+{offset}"
            return earlier, deed, self._trace.count(self._made[offset - 1].write)
        is_copying = self._unused or any(
            at in buffer for at in write.reads for buffer in self._buffers.values()
        )
        if number is None or abs(address - self._at["new"]) > _NEAR or not is_copying:
            return None
        deed = f"this wrote new{address - self._at['new']:+} for new+{offset}"
        return number, deed, self._trace.pointers(write, writing=True)

    def _first_misread(self, offset: int) -> int:
        """Bytes from the wrong place may have been right by chance."""
        while self._is_misread(offset - 1) and offset in self._made:
            read, earlier = self._made[offset].read, self._made[offset - 1].read
            if not read or not earlier or read.address != earlier.address + 1:
                break
            offset -= 1
        return offset

    def _is_misread(self, offset: int) -> bool:
        byte, source = self._made.get(offset), self._source_of(offset)
        is_plain = source is not None and self._steps[self._step_at(offset) or 0].origin != "relocated"
        return is_plain and byte is not None and byte.read is not None and byte.read.address != source

    def _step_at(self, offset: int) -> int | None:
        number = bisect_right(self._steps, offset, key=lambda step: step.target) - 1
        while number >= 0 and not self._steps[number].length:
            number -= 1
        step = self._steps[number]
        return number if number >= 0 and step.target <= offset < step.target + step.length else None

    def _source_of(self, offset: int) -> int | None:
        number = self._step_at(offset)
        if number is None or (step := self._steps[number]).source is None:
            return None
        return self._at[step.source_buffer] + (step.source or 0) + offset - step.target

    def _name(self, address: int, number: int) -> str:
        """As an offset in the buffer that holds it, else from the one that the instruction reads."""
        step = self._steps[number]
        meant = "patch" if step.source is None else step.source_buffer
        holders = [
            name
            for name, buffer in self._buffers.items()
            if buffer.start - _EDGE <= address < buffer.stop + _EDGE
        ]
        buffer = meant if meant in holders or not holders else holders[0]
        if buffer not in self._at or abs(address - self._at[buffer]) > _NEAR:
            return self._trace.scene.cpu.hex(address)
        return f"{buffer}{address - self._at[buffer]:+}"
