"""A process has one machine for each CPU, so callers take turns."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from retrodelta.errors import UsageError
from retrodelta_emulators import CPUS, Cpu

_LOCK = RLock()
_in_use = False


@contextmanager
def taking_the_machines() -> Iterator[None]:
    global _in_use
    with _LOCK:
        if _in_use:
            raise UsageError("a routine is running, so the function that it called cannot run another")
        _in_use = True
        try:
            yield
        finally:
            _in_use = False


def core_named(cpu: Cpu, core: str | None) -> str | None:
    if core not in (None, *cpu.cores):
        raise UsageError(f"the {cpu.name} has no core {core!r}; it runs on {' or '.join(cpu.cores)}")
    return core


def cpu_named(name: str) -> Cpu:
    try:
        return CPUS[str(name).lower()]
    except KeyError:
        raise UsageError(f"unknown CPU {name!r}; choose from {', '.join(CPUS)}") from None
