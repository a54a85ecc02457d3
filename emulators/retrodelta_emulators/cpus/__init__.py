"""The registry of CPUs. Each is one record, and nothing else switches on its name."""

from retrodelta_emulators.cpus.m68000 import M68000
from retrodelta_emulators.cpus.mos6502 import MOS6502
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.cpus.zilog80 import Z80

__all__ = ["CPUS", "Cpu"]

CPUS = {cpu.name: cpu for cpu in (MOS6502, Z80, M68000)}
