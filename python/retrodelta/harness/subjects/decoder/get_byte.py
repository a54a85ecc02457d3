"""The get-byte routine that the harness supplies, in place of a serial line or a disk."""

import zlib
from dataclasses import dataclass
from functools import partial

from retrodelta.harness.execution.fault import Violation
from retrodelta.harness.subjects.description import Description, Stream
from retrodelta.harness.subjects.loading import Edit, load
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import Machine


@dataclass(frozen=True)
class GetByte:
    patch: bytes
    stream: Stream
    endless: bool  # zeros follow, as a damaged patch may ask for more

    def __call__(self, machine: Machine, earlier_calls: int) -> Violation | None:
        if earlier_calls >= len(self.patch) and not self.endless:
            return Violation(
                "stray-read", f"asked get-byte for more than the patch's {len(self.patch)} bytes"
            )
        garbage, cpu = zlib.crc32(earlier_calls.to_bytes(4)), machine.cpu
        for name in self.stream.clobbers:
            machine.set(name, garbage)
        if not self.stream.keeps_flags:
            machine.set_arithmetic_flags(garbage >> 24)
        byte = self.patch[earlier_calls] if earlier_calls < len(self.patch) else 0
        machine.set(self.stream.register or cpu.accumulator, byte)
        machine.cycles += cpu.store_cycles  # about the least that a real one could take
        return None


def load_calling_get_byte(description: Description, edit: Edit) -> Program:
    """The routine needs only an address, so a source that lacks it gets a label after its last byte."""
    stream = description.stream
    assert stream is not None
    routine, was_added = stream.routine, False

    def with_routine(body: str, source: Source) -> Source:
        nonlocal was_added
        source = edit(source.with_setting(stream.define, 1) if stream.define else source)
        if isinstance(routine, int) or (not stream.define and source.defines(routine)):
            return source
        was_added = True
        return source.without_import(routine).extended(after=f"{source.dialect.even}\n{routine}:\n{body}")

    program = load(description, partial(with_routine, ""))
    if was_added and program.holds(program.symbols.get(str(routine), -1)):  # another segment follows at once
        return load(description, partial(with_routine, " nop"))
    return program
