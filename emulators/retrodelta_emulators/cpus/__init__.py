"""The registry of CPUs. Each is one record, and nothing else switches on its name."""

from retrodelta_emulators.cpus.m68000 import M68000
from retrodelta_emulators.cpus.mos6502 import MOS6502, MOS6502X, RICOH2A03, WDC65C02
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.cpus.zilog80 import Z80

__all__ = ["CPUS", "FAMILIES", "Cpu", "variants_of"]

CPUS = {cpu.name: cpu for cpu in (MOS6502, Z80, M68000, WDC65C02, MOS6502X, RICOH2A03)}
FAMILIES = tuple(dict.fromkeys(cpu.family for cpu in CPUS.values()))


def variants_of(cpu: Cpu) -> list[Cpu]:
    """The others of its family."""
    return [other for other in CPUS.values() if other.family == cpu.family and other.name != cpu.name]
