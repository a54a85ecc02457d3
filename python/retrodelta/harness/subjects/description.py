"""What a decoder asks of its caller and promises in return, as its YAML description says."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from retrodelta import formats
from retrodelta.errors import UsageError
from retrodelta.formats import DEFAULT_FORMAT
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY
from retrodelta.harness import documents
from retrodelta.harness.documents import Value
from retrodelta.harness.subjects.result import Identity
from retrodelta.toolchain import assemblers_for
from retrodelta_emulators import CPUS, Cpu

Expression = int | str  # a number, or a register or symbol with an optional +N
INPUTS = ("patch", "old", "new", "work", "patch_size", "old_size", "room")
OUTPUTS = ("end", "status")


@dataclass(frozen=True)
class Limits:
    bytes: int | None = None
    stack: int | None = None
    cycles: int | None = None


@dataclass(frozen=True)
class Stream:
    """With `define` set to 1, the decoder leaves out `routine` and calls the user's."""

    define: str
    routine: str
    clobbers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Description:
    path: Path  # the file that complaints name
    format: str
    cpu: str
    source: Path
    variant: str = ""
    binary: bool | None = None  # None: tell by the file
    origin: int | None = None
    entry: Expression | None = None
    assembler: str | None = None
    flags: tuple[str, ...] = ()
    defines: dict[str, int] = field(default_factory=dict)
    inputs: dict[str, Expression] | None = None  # None, here and below: as the published convention
    outputs: dict[str, Expression] | None = None
    work: int | None = None
    memory: tuple[tuple[Expression, Expression], ...] | None = None
    preserves: tuple[str, ...] = ()
    reserved: tuple[str, ...] = ()
    rom: bool = False
    limits: Limits = Limits()
    table_capacity: Expression = DEFAULT_TABLE_CAPACITY
    stream: Stream | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.format, self.cpu, self.variant or self.source.stem)


def load_description(path: Path, **given: Any) -> Description:
    """`given` are fields from the command line; those that are not None win over the file's."""
    given = {key: value for key, value in given.items() if value is not None}
    required = [key for key in ("format", "cpu", "source") if key not in given]
    fields = documents.load(path).fields(_READERS, required)
    cpu = CPUS[given.get("cpu") or fields["cpu"].choice(CPUS)]
    stated = {key: _READERS[key](value, cpu) for key, value in fields.items()}
    for key in "format", "cpu":
        if key in given and stated.get(key, given[key]) != given[key]:
            fields[key].fail(f"the decoder is for {stated[key]}, not {given[key]}")
    return Description(path, **{**stated, **given})


def describe_own(
    decoder: str | Path | None, description: str | Path | None = None, **given: Any
) -> Description:
    """A user's decoder: a source or binary, a description that names one, or both."""
    if description is None and decoder and Path(decoder).suffix.lower() in (".yaml", ".yml"):
        decoder, description = None, decoder
    source = Path(decoder) if decoder else None
    if description:
        return load_description(Path(description), source=source, **given)
    if source is None or given.get("cpu") is None:
        raise UsageError(f"{decoder}: say which CPU it is for, with --cpu")
    given = {key: value for key, value in given.items() if value is not None}
    return Description(source, source=source, **{"format": DEFAULT_FORMAT.name, **given})


def _registers(value: Value, cpu: Cpu) -> tuple[str, ...]:
    return tuple(item.choice([*cpu.registers, *cpu.halves]) for item in value.items())


def _stream(value: Value, cpu: Cpu) -> Stream:
    fields = value.fields(("define", "routine", "clobbers"), required=("define", "routine"))
    clobbers = _registers(fields["clobbers"], cpu) if "clobbers" in fields else ()
    return Stream(_symbol(fields["define"]), _symbol(fields["routine"]), clobbers)


def _symbol(value: Value) -> str:
    if not value.text().isidentifier():
        value.fail(f"{value.name} must be a symbol's name, not {value.text()!r}")
    return value.text()


def _defines(value: Value) -> dict[str, int]:
    for name, setting in value.fields().items():
        if not name.isidentifier():
            setting.fail(f"{name!r} is not a symbol's name")
    return {name: setting.number(0xFFFF_FFFF) for name, setting in value.fields().items()}


def _places(fields: dict[str, Value]) -> dict[str, Expression]:
    return {role: place.number_or_text() for role, place in fields.items()}


def _block(value: Value) -> tuple[Expression, Expression]:
    fields = value.fields(("at", "size"), required=("at", "size"))
    return fields["at"].number_or_text(), fields["size"].number_or_text()


def _limits(value: Value) -> Limits:
    return Limits(
        **{key: limit.number() for key, limit in value.fields(("bytes", "stack", "cycles")).items()}
    )


_READERS: dict[str, Callable[[Value, Cpu], object]] = {
    "format": lambda value, _: value.choice(formats.ON_DEVICE),
    "cpu": lambda value, _: value.choice(CPUS),
    "source": lambda value, _: value.file(),
    "variant": lambda value, _: value.text(),
    "binary": lambda value, _: value.truth(),
    "origin": lambda value, cpu: value.number(cpu.address_space - 1),
    "entry": lambda value, _: value.number_or_text(),
    "assembler": lambda value, cpu: value.choice(assemblers_for(cpu)),
    "flags": lambda value, _: tuple(item.text() for item in value.items()),
    "defines": lambda value, _: _defines(value),
    "inputs": lambda value, _: _places(value.fields(INPUTS, required=("patch", "old", "new"))),
    "outputs": lambda value, _: _places(value.fields(OUTPUTS)),
    "work": lambda value, cpu: value.number(cpu.address_space),
    "memory": lambda value, _: tuple(map(_block, value.items())),
    "preserves": _registers,
    "reserved": _registers,
    "rom": lambda value, _: value.truth(),
    "limits": lambda value, _: _limits(value),
    "table_capacity": lambda value, _: value.number_or_text(),
    "stream": _stream,
}
