"""The cycles of a plain copy, beside which decoders are measured."""

from retrodelta.errors import Error
from retrodelta.testing import Routine
from tools.corpus import ROOT

_SOURCE, _DESTINATION = 0x1000, 0x8000
_PIECE = 0x6000  # two of these fit beside the code in 64 KB


def floor_cycles(cpu: str, data: bytes) -> int:
    routine = Routine(ROOT / "tools" / "floor" / f"{cpu}.s", cpu)
    return sum(_copy(routine, cpu, data[start : start + _PIECE]) for start in range(0, len(data), _PIECE))


def _copy(routine: Routine, cpu: str, data: bytes) -> int:
    size = len(data)
    memory: dict[int, bytes | bytearray | int] = {_SOURCE: data, _DESTINATION: size}
    registers = {
        "6502": {},
        "z80": {"bc": size, "hl": _SOURCE, "de": _DESTINATION},
        "68000": {"d0": size, "a1": _SOURCE, "a2": _DESTINATION},
    }[cpu]
    if cpu == "6502":
        memory[0xF0] = bytearray().join(word.to_bytes(2, "little") for word in (size, _SOURCE, _DESTINATION))
    call = routine.call(registers=registers, memory=memory)
    if call.read(_DESTINATION, size) != data:
        raise Error(f"the plain copy for the {cpu} does not copy")
    return call.cycles
