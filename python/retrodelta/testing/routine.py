"""`Routine`: any routine, under the same guards as a decoder."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO, TypedDict, Unpack

from retrodelta.errors import UsageError
from retrodelta.harness import requirements
from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.activity import Activity
from retrodelta.harness.execution.memory_map import Block
from retrodelta.harness.execution.scene import DEFAULT_HISTORY
from retrodelta.harness.runner.check import Settings, check
from retrodelta.harness.runner.sweep import Sweeper
from retrodelta.harness.subjects import allowances
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.harness.subjects.places import PlaceExpression, Resolver
from retrodelta.harness.subjects.result import Result
from retrodelta.harness.subjects.routine import Arguments, PlainRoutine, Remains
from retrodelta.report.trace import Tracer
from retrodelta.testing import checking, recording, sweeping
from retrodelta.testing.checking import Checker
from retrodelta.testing.devices import Device, Journalled, attached
from retrodelta.testing.machines import core_named, cpu_named, taking_the_machines
from retrodelta.testing.outcomes import Call, Failure, Profile, Sweep, failure_of, profile_of
from retrodelta.testing.replacement import Caller, Replacement
from retrodelta.toolchain.adapters import assembler_named
from retrodelta_emulators import Cpu

Address = int | str


class Setup(TypedDict, total=False):
    """The keywords that `call` and `sweep` share."""

    registers: Mapping[str, int | str] | None
    memory: Mapping[Any, bytes | bytearray | int] | None
    stack: bytes
    max_cycles: int
    executable: Iterable[Address]
    replace: Mapping[Any, Callable[[Caller], object]] | None
    devices: Mapping[Any, Device] | None
    ports: Mapping[Any, Device] | None
    guarded: bool
    until: Address | None
    interrupts: bool
    preserves: Iterable[str]
    reserved: Iterable[str]
    profile: bool
    history: int


class Routine:
    """A source or binary, ready to call."""

    def __init__(
        self,
        path: str | Path,
        cpu: str,
        *,
        origin: int | None = None,
        defines: Mapping[str, int] | None = None,
        flags: Iterable[str] = (),
        assembler: str | None = None,
        stack_size: int | None = None,
        allow: Iterable[Mapping[str, int | str]] = (),
        core: str | None = None,
        symbols: str | Path | None = None,
    ) -> None:
        record = cpu_named(cpu)
        self._core = core_named(record, core)
        requirements.require([record.name])
        recipe = _recipe(path, record, origin, defines, flags, assembler)
        program = load(replace(recipe, symbols=(_path(symbols),)) if symbols else recipe)
        entries = map(checking.allowed, checking.listed(allow, "allow"))
        asked = None if stack_size is None else checking.whole_number(stack_size, "'stack_size'")
        self._checker = Checker(Resolver(record, program.symbols, "it", recipe.source))
        self._subject = PlainRoutine(
            recording.current.identify(recipe),
            recipe.source,
            program,
            memory_map.stack_size(record, asked),
            allowances.excuses(entries, program, recipe.source),
        )
        recording.current.add(self._subject.identity, program, [])

    @property
    def size(self) -> int:
        return self._subject.program.size

    @property
    def symbols(self) -> dict[str, int]:
        return dict(self._subject.program.symbols)

    def call(
        self, entry: Address | None = None, *, trace: bool | TextIO = False, **setup: Unpack[Setup]
    ) -> Call:
        """Call a label or an address; by default, the first byte. A fault raises `Failure`.

        `memory` holds, by address: bytes, which are read-only; a bytearray, which may be written too; or
        the size of a block that must be written before it is read. All other memory is forbidden.
        `stack` lies just above the return address.
        """
        arguments, settings = self._arguments(entry, setup), self._settings(setup)
        if trace:
            settings = replace(settings, trace=Tracer(sys.stdout if trace is True else trace))
        with taking_the_machines():
            result = check(self._subject, arguments, settings)
        self._record(entry, result)
        assert isinstance(result.left, Remains) and result.cycles is not None
        registers, memory = result.left
        profile = self._profile(result.activity, setup)
        return Call(result.cycles, result.stack_bytes, registers, memory, self._checker.resolver, profile)

    def sweep(
        self,
        function: Callable[..., object],
        inputs: Mapping[Any, Iterable[int]],
        outputs: PlaceExpression | list[PlaceExpression],
        *,
        entry: Address | None = None,
        together: bool = False,
        check: bool = True,
        **setup: Unpack[Setup],
    ) -> Sweep:
        """Call it with every combination of the inputs, and compare its outputs with the function's.

        A fault raises `Failure`, and so does a difference unless `check` is false.
        """
        plan = sweeping.SweepPlan(self._checker.resolver, function, inputs, outputs, together)
        arguments = self._arguments(entry, setup)
        helpers = *arguments.stand_ins.values(), *arguments.devices
        journals = [helper.journal for helper in helpers if isinstance(helper, Replacement | Journalled)]

        def forget_last_call() -> None:
            for journal in journals:
                journal.clear()

        sweeper = Sweeper(
            self._subject, arguments, plan.inputs, plan.outputs, self._settings(setup), forget_last_call
        )
        for trials in plan.batches():  # the function may run a routine of its own in between
            with taking_the_machines():
                failed = sweeper.run(trials)
            if failed:
                trial, result = failed
                assert result.fault is not None
                raise failure_of(result.fault, self._subject.cpu, f"  inputs: {plan.named(trial.values)}")
        sweep = plan.outcome(sweeper, self._profile(sweeper.activity, setup))
        if check and sweep.first_difference:
            raise Failure(f"{self._subject.path}: wrong-result: {plan.complaint(sweep)}", "wrong-result")
        whole = replace(self._subject.unrun(arguments), status="pass", cycles=sweep.most_cycles)
        self._record(entry, replace(whole, activity=sweeper.activity))
        return sweep

    def _arguments(self, entry: Address | None, setup: Setup) -> Arguments:
        if unknown := sorted(setup.keys() - Setup.__annotations__.keys()):
            raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
        checker, resolver, program = self._checker, self._checker.resolver, self._subject.program
        memory = checker.memory(setup.get("memory"))
        executable = [
            resolver.address(at) for at in checking.listed(setup.get("executable", ()), "executable")
        ]
        for address in executable:
            if address not in memory and address not in dict(program.variables):
                raise UsageError(f"'executable' names {address:#x}, where no block of 'memory' starts")
        address = program.origin if entry is None else resolver.address(entry, "entry")
        if not program.holds(address) and not executable and setup.get("guarded", True):
            resolver.fail(f"it has no entry {entry!r}")
        stand_ins = {}
        for at, function in checking.mapping(setup.get("replace"), "replace").items():
            if not callable(function):
                raise UsageError(f"'replace' takes functions, not {function!r}")
            stand_ins[resolver.address(at)] = Replacement(function, checker)
        registers, until = checking.mapping(setup.get("registers"), "registers"), setup.get("until")
        devices = (
            *attached(resolver, setup.get("devices"), False),
            *attached(resolver, setup.get("ports"), True),
        )
        in_memory = (device.addresses for device in devices if not device.on_port)
        return Arguments(
            address,
            # The flags go first, since a register that holds them outranks them.
            {
                checker.register(name): checker.value(registers[name])
                for name in sorted(registers, key=lambda name: str(name).lower() != "flags")
            },
            memory,
            checker.data(setup.get("stack", b"")),
            executable,
            stand_ins,
            None if until is None else resolver.address(until),
            tuple(map(checker.register, checking.listed(setup.get("preserves", ()), "preserves"))),
            tuple(map(checker.register, checking.listed(setup.get("reserved", ()), "reserved"))),
            devices=devices,
            device_blocks=tuple(Block("a device", span.start, span.stop - span.start) for span in in_memory),
            is_guarded=bool(setup.get("guarded", True)),
        )

    def _settings(self, setup: Setup) -> Settings:
        return Settings(
            interrupts=bool(setup.get("interrupts")),
            max_cycles=checking.whole_number(setup.get("max_cycles", 10_000_000), "'max_cycles'"),
            history=checking.whole_number(setup.get("history", DEFAULT_HISTORY), "'history'", least=1),
            core=self._core,
            explain=True,
            observe=bool(setup.get("profile")) or recording.current.gathers_coverage,
        )

    def _profile(self, activity: Activity | None, setup: Setup) -> Profile | None:
        if activity is None or not setup.get("profile"):
            return None
        with taking_the_machines():
            return profile_of(self._subject, activity)

    def _record(self, entry: Address | None, result: Result) -> None:
        """Raises `Failure` for its fault, or for a budget that the test run holds it to."""
        named = replace(result, case=str(entry or "entry"))
        [judged] = recording.current.add(self._subject.identity, self._subject.program, [named])
        if judged.fault:
            raise failure_of(judged.fault, self._subject.cpu)


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"{path!r} is not a file's name")
    return Path(path)


def _recipe(
    path: object, cpu: Cpu, origin: object, defines: object, flags: object, assembler: str | None
) -> Recipe:
    settings = checking.mapping(defines, "defines")
    for name in settings:
        if not str(name).isidentifier():
            raise UsageError(f"{name!r} is not a symbol's name")
    return Recipe(
        source=_path(path),
        cpu=cpu.name,
        origin=None if origin is None else checking.whole_number(origin, "'origin'"),
        assembler=assembler and assembler_named(assembler, cpu),
        flags=tuple(map(str, checking.listed(flags, "flags"))),
        defines={name: checking.whole_number(value, name) for name, value in settings.items()},
    )
