"""A Python function that stands in for a subroutine."""

from collections.abc import Callable, Iterator, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, field
from operator import methodcaller
from typing import NoReturn

from retrodelta.errors import UsageError
from retrodelta.harness.execution.fault import Kind, Violation
from retrodelta.testing.checking import Checker
from retrodelta_emulators import Machine
from retrodelta_emulators.access import READ, WRITE


class Registers(MutableMapping[str, int]):
    def __init__(self, caller: "Caller") -> None:
        self._caller = caller

    def __getitem__(self, name: str) -> int:
        return self._caller._machine.get(self._caller._checker.register(name))

    def __setitem__(self, name: str, value: int) -> None:
        checker = self._caller._checker
        self._caller._do(methodcaller("set", checker.register(name), checker.value(value)))

    def __delitem__(self, name: str) -> None:
        raise UsageError("a register cannot be deleted")

    def __iter__(self) -> Iterator[str]:
        return iter(self._caller._machine.cpu.register_bits)

    def __len__(self) -> int:
        return len(self._caller._machine.cpu.register_bits)


class _Violated(BaseException):
    """Not an `Exception`, so that the function's own handlers let it pass."""


@dataclass
class _Effects:
    changes: list[Callable[[Machine], None]] = field(default_factory=list)
    cycles: int = 0
    violation: Violation | None = None


class Caller:
    """The routine, as the function that it has called sees it. The guards hold here too."""

    def __init__(self, machine: Machine, checker: Checker, effects: _Effects) -> None:
        self._machine, self._checker, self._effects = machine, checker, effects
        self.registers = Registers(self)

    @property
    def stack_pointer(self) -> int:
        return self._machine.stack_pointer

    def read(self, address: int | str, size: int = 1) -> bytes:
        start = self._checker.resolver.address(address, size=size)
        for at in range(start, start + size):
            if not (access := self._machine.access[at]) & READ:
                self._refuse("uninitialised-read" if access & WRITE else "stray-read", "read", at)
        return self._machine.read(start, size)

    def write(self, address: int | str, data: bytes) -> None:
        data = self._checker.data(data)
        start = self._checker.resolver.address(address, size=len(data))
        for at in range(start, start + len(data)):
            if not self._machine.access[at] & WRITE:
                self._refuse("stray-write", "wrote", at)
        self._do(methodcaller("write", start, data))
        self._do(methodcaller("change_access", start, len(data), add=READ))

    def spend(self, cycles: int) -> None:
        """Count these cycles for the subroutine, beyond those of its return."""
        self._effects.cycles += max(0, self._checker.value(cycles))

    def _do(self, change: Callable[[Machine], None]) -> None:
        self._effects.changes.append(change)
        change(self._machine)

    def _refuse(self, kind: Kind, verb: str, address: int) -> NoReturn:
        message = f"the function that stands in for the subroutine {verb} {self._machine.cpu.hex(address)}"
        self._effects.violation = Violation(kind, message, address)
        raise _Violated


@dataclass
class Replacement:
    """Finding a fault takes further runs. They repeat what the function did, and do not call it again."""

    function: Callable[[Caller], object]
    checker: Checker
    journal: list[_Effects] = field(default_factory=list)

    def __call__(self, machine: Machine, earlier_calls: int) -> Violation | None:
        if earlier_calls < len(self.journal):
            effects = self.journal[earlier_calls]
            for change in effects.changes:
                change(machine)
        else:
            effects = _Effects()
            self.journal.append(effects)
            with suppress(_Violated):
                self.function(Caller(machine, self.checker, effects))
        machine.cycles += effects.cycles
        return effects.violation
