"""The get-byte routine that the harness supplies, in place of a serial line or a disk."""

import zlib
from dataclasses import dataclass

from retrodelta.harness.execution.fault import Violation
from retrodelta.harness.subjects.description import Stream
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
        machine.set_arithmetic_flags(garbage >> 24)
        byte = self.patch[earlier_calls] if earlier_calls < len(self.patch) else 0
        machine.set(cpu.accumulator, machine.get(cpu.accumulator) & ~0xFF | byte)
        machine.cycles += cpu.store_cycles  # about the least that a real one could take
        return None
