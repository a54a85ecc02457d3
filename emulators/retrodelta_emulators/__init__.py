"""One guarded, cycle-exact interface to three CPU cores. Nothing here knows of patches."""

from functools import cache
from importlib import import_module

from retrodelta_emulators.cpus import CPUS, Cpu
from retrodelta_emulators.machine import Event, Machine, Region, Stop

__all__ = ["CPUS", "Cpu", "Event", "Machine", "Region", "Stop", "machine_for"]


@cache
def machine_for(cpu: str) -> Machine:
    """The process's one machine for this CPU. Musashi allows no more, and the Z80 core leaks each one."""
    machine: Machine = import_module(f"{__name__}.{CPUS[cpu].backend}").Backend(CPUS[cpu])
    return machine
