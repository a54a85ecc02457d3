"""Test a decoder, or any routine, from Python. Needs the `harness` extra."""

from collections.abc import Mapping
from pathlib import Path
from threading import Lock
from typing import Any

from retrodelta import formats
from retrodelta.errors import Error, UsageError
from retrodelta.harness import requirements

requirements.require()

# The check above comes first, so that a missing extra is named as such.
# ruff: noqa: E402
from retrodelta.harness.runner.check import Settings, check
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.verification import Plan, verify
from retrodelta.harness.subjects import routine
from retrodelta.harness.subjects.description import describe_own
from retrodelta.harness.subjects.loading import is_binary, load_binary, load_source
from retrodelta.harness.subjects.routine import Call
from retrodelta.report import faults, results, results_json
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS, Cpu

__all__ = ["Call", "Failure", "Routine", "verify_decoder"]

_MACHINES = Lock()  # a process has one machine a CPU


class Failure(AssertionError):
    """The report as `retrodelta verify` prints it. `kind` and `line` are those of the first fault."""

    def __init__(self, report: str, kind: str | None = None, line: int | None = None) -> None:
        super().__init__(report)
        self.kind = kind
        self.line = line


def verify_decoder(
    path: str | Path,
    *,
    format: str | None = None,
    cpu: str | None = None,
    origin: int | None = None,
    entry: int | str | None = None,
    pair: tuple[bytes, bytes] | None = None,
    fuzz: int = 0,
    seed: int = 0,
    interrupts: bool = False,
) -> list[dict[str, Any]]:
    """Run a source, binary or description on the conformance cases, or on `pair`: old and new.

    Returns the results as `verify --json` gives them, or raises `Failure`.
    """
    format, cpu = format and formats.by_name(format).name, cpu and _cpu(cpu).name
    description = describe_own(path, format=format, cpu=cpu, origin=origin, entry=entry)
    pairs = [Pair("pair", bytes(pair[0]), bytes(pair[1]))] if pair else None
    with _MACHINES:
        outcome = verify([description], Plan(pairs, fuzz, seed, Settings(interrupts), jobs=1))
    if outcome.passed:
        return list(map(results_json.result_fields, outcome.results))
    causes = faults.by_cause([*outcome.results, *(result for _, result in outcome.shrunk)])
    parts = results.summary(outcome.results), *map(faults.describe, causes), *results.notes(outcome.results)
    first = causes[0][0].fault if causes else None
    raise Failure("\n\n".join(parts), first.kind if first else None, first.line if first else None)


class Routine:
    """A source or binary, ready to call."""

    def __init__(self, path: str | Path, cpu: str, *, origin: int | None = None) -> None:
        self._path, self._cpu = Path(path), _cpu(cpu)
        requirements.require([self._cpu.name])
        if is_binary(self._path):
            self._program = load_binary(self._path, self._cpu.name, origin)
        else:
            self._program = load_source(Source.read(self._path), self._cpu.name, origin)

    @property
    def size(self) -> int:
        return len(self._program.image)

    @property
    def symbols(self) -> dict[str, int]:
        return dict(self._program.symbols)

    def call(
        self,
        entry: int | str | None = None,
        *,
        registers: Mapping[str, int] | None = None,
        memory: Mapping[int, bytes | bytearray | int] | None = None,
        stack: bytes = b"",
        max_cycles: int = 10_000_000,
    ) -> Call:
        """Call a label or an address; by default, the first byte. A fault raises `Failure`.

        `memory` holds, by address: bytes, which are read-only; a bytearray, which may be written too; or
        the size of a block that must be written before it is read. All other memory is forbidden.
        `stack` lies just above the return address.
        """
        program = self._program
        address = (
            program.symbols.get(entry)
            if isinstance(entry, str)
            else program.origin
            if entry is None
            else entry
        )
        if address is None or not program.origin <= address < program.end:
            raise Error(f"{self._path}: it has no entry {entry!r}")
        arguments = routine.Arguments(address, registers or {}, memory or {}, bytes(stack))
        with _MACHINES:
            result = check(
                routine.PlainRoutine(self._path, self._cpu, program),
                arguments,
                Settings(max_cycles=max_cycles),
            )
        if fault := result.fault:
            lines = faults.headline(fault, self._cpu.name), *faults.details(fault, self._cpu)
            raise Failure("\n".join(lines), fault.kind, fault.line)
        assert isinstance(result.left, Call)
        return result.left


def _cpu(name: str) -> Cpu:
    try:
        return CPUS[str(name).lower()]
    except KeyError:
        raise UsageError(f"unknown CPU {name!r}; choose from {', '.join(CPUS)}") from None
