"""The plain copies that the benchmarks compare with really copy."""

from functools import cache
from pathlib import Path

import pytest

from retrodelta.harness.execution.garbage import noise
from retrodelta.testing import Routine

FLOOR = Path(__file__).parents[2] / "tools" / "floor"


@cache
def floor(cpu):
    return Routine(FLOOR / f"{cpu}.s", cpu)


@pytest.mark.parametrize("cpu", ["6502", "z80", "68000"])
@pytest.mark.parametrize(("source", "destination"), [(0x4000, 0x6000), (0x40FF, 0x6001), (0x4001, 0x60FE)])
def test_any_count_is_copied_at_any_alignment(cpu, source, destination):
    for count in (0, 1, 32, 63, 64, 65, 256, 599):
        data = noise(count + 1)
        memory = {source: data, destination: bytearray(count + 1)}
        registers = {
            "6502": {},
            "z80": {"hl": source, "de": destination, "bc": count},
            "68000": {"a1": source, "a2": destination, "d0": count},
        }[cpu]
        if cpu == "6502":
            memory[0xF0] = bytearray(b"".join(n.to_bytes(2, "little") for n in (count, source, destination)))
        call = floor(cpu).call("Copy", registers=registers, memory=memory)
        assert call.read(destination, count + 1) == data[:count] + b"\0"
