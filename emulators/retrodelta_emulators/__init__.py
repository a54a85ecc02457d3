"""One guarded, cycle-exact interface to the CPU cores. Nothing here knows of patches."""

from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec

from retrodelta_emulators.bus import Region
from retrodelta_emulators.cpus import CPUS, Cpu
from retrodelta_emulators.events import Event, Stop
from retrodelta_emulators.machine import Machine

__all__ = ["CPUS", "Cpu", "Event", "Machine", "Region", "Stop", "is_compiled", "machine_for"]


def machine_for(cpu: str, core: str | None = None) -> Machine:
    """The process's one machine for a CPU and core. Musashi allows no more, and the Z80 core leaks each."""
    return _machine(cpu, core or _default_core(cpu))


@cache
def is_compiled(module: str) -> bool:
    spec = find_spec(module)
    return spec is not None and (spec.origin or "").endswith(tuple(EXTENSION_SUFFIXES))


@cache
def _default_core(cpu: str) -> str:
    """The first that runs at its proper speed."""
    cores = CPUS[cpu].cores
    quick = (
        name
        for name, core in cores.items()
        if not core.hot_loop or is_compiled(f"{__name__}.{core.hot_loop}")
    )
    return next(quick, next(iter(cores)))


@cache
def _machine(cpu: str, core: str) -> Machine:
    machine: Machine = import_module(f"{__name__}.{CPUS[cpu].cores[core].backend}").Backend(CPUS[cpu])
    return machine
