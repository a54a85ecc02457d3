"""A description, as its YAML file says it."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from retrodelta import formats
from retrodelta.errors import UsageError
from retrodelta.formats import DEFAULT_FORMAT
from retrodelta.harness import documents
from retrodelta.harness.documents import Value
from retrodelta.harness.subjects import allowances, catalogue
from retrodelta.harness.subjects.allowances import Allowed
from retrodelta.harness.subjects.description import (
    BUFFERS,
    FOR_FLASH,
    OUTPUTS,
    POINTERS,
    SIZES,
    BufferRule,
    Description,
    Limits,
    Stream,
    WorkBlock,
)
from retrodelta.harness.subjects.hardware import read_banks, read_devices, read_flash
from retrodelta.harness.subjects.loading import DEFAULT_BUILD_SECONDS, Build
from retrodelta.harness.subjects.places import PlaceExpression
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.foreign.encoder import DEFAULT_SECONDS, Encoder
from retrodelta.harness.suites.foreign.suite import Foreign
from retrodelta.text import parse_number
from retrodelta.toolchain.adapters import ALIASES, assembler_named, assemblers_for
from retrodelta_emulators import CPUS, Cpu

_LONGEST_WAIT = 86_400  # seconds


def describe_own(
    decoder: str | Path | None,
    description: str | Path | None = None,
    overrides_variant: bool = True,
    **given: Any,
) -> Description:
    """A user's decoder: a source or binary, a description that names one, or both."""
    if description is None and decoder and is_description(decoder):
        decoder, description = None, decoder
    source = Path(decoder) if decoder else None
    if description:
        return load_description(Path(description), overrides_variant, source=source, **given)
    if source is None or given.get("cpu") is None:
        raise UsageError(f"{decoder}: say which CPU it is for, with --cpu")
    given = {"format": DEFAULT_FORMAT.name} | {
        key: value for key, value in given.items() if value is not None
    }
    catalogue.require_device_format(given["format"])
    if "assembler" in given:
        given["assembler"] = assembler_named(given["assembler"], CPUS[given["cpu"]])
    return Description(path=source, source=source, **given)


def is_description(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml")


def brings_its_format(path: str | Path) -> bool:
    fields = documents.load(Path(path)).fields()
    return "encoder" in fields or ("format" in fields and _format(fields["format"]) not in formats.ON_DEVICE)


def load_description(path: Path, overrides_variant: bool = True, **given: Any) -> Description:
    """`given` are fields from the command line; those that are not None win over the file's.

    Without `overrides_variant`, a given CPU serves only where the file names none of its family.
    """
    given = {key: value for key, value in given.items() if value is not None}
    document = documents.load(path)
    fields = document.fields(_READERS, [key for key in ("format", "cpu", "source") if key not in given])
    cpu = CPUS[given.get("cpu") or fields["cpu"].choice(CPUS)]
    stated: dict[str, Any] = {key: _READERS[key](value, cpu) for key, value in fields.items()}
    if "format" in given and "format" in stated:
        if stated["format"].lower() != given["format"].lower():
            fields["format"].fail(f"the decoder is for {stated['format']}, not {given['format']}")
        del given["format"]
    if "cpu" in stated and CPUS[stated["cpu"]].family != cpu.family:
        fields["cpu"].fail(f"the decoder is for {stated['cpu']}, not {cpu.name}")
    if "cpu" in stated and not overrides_variant:
        given.pop("cpu", None)
    command, seconds = stated.pop("encoder", None), stated.pop("encoder_seconds", DEFAULT_SECONDS)
    build_seconds = stated.pop("build_seconds", DEFAULT_BUILD_SECONDS)
    if "build" in stated:
        stated["build"] = Build(stated["build"], path, build_seconds)
    if "assembler" in given:
        given["assembler"] = assembler_named(given["assembler"], cpu)
    description = Description(path=path, **{**stated, **given})
    if command or description.format not in formats.ON_DEVICE:
        encoder = Encoder(command, path.parent, seconds, path) if command else None
        description = replace(
            description, foreign=_foreign(description, encoder, fields.get("format", document))
        )
    _check_convention(description, document, fields)
    return description


def _foreign(description: Description, encoder: Encoder | None, format: Value) -> Foreign:
    complaint = (
        f"'format' must be one of {', '.join(formats.ON_DEVICE)}, not {description.format!r}, "
        "unless there is an 'encoder'"
    )
    if encoder is None and description.inputs is None:
        format.fail(complaint)
    takes_old = description.locates("old") or (encoder is not None and encoder.uses("old"))
    return Foreign(description.format, encoder, takes_old, f"{format.place}: {complaint}")


def _check_convention(description: Description, document: Value, fields: dict[str, Value]) -> None:
    if description.inputs is None and (description.flash or description.format not in formats.ON_DEVICE):
        document.fail("the key 'inputs' is missing")
    if description.flash:
        _check_flash(description, fields)
        return
    for role in (description.inputs or {}).keys() & set(FOR_FLASH):
        fields["inputs"].fail(f"the input {role!r} needs the key 'flash'")
    if description.backward and description.takes_old:
        fields["backward"].fail("'backward' is for decompressors, which take no old image")
    for buffer in BUFFERS:
        is_needless = {
            "patch": description.stream or description.devices.input,
            "old": not description.takes_old,
            "new": description.devices.output,
        }
        if not is_needless[buffer] and not description.locates(buffer):
            fields["inputs"].fail(f"the key {buffer!r} is missing")


def _check_flash(description: Description, fields: dict[str, Value]) -> None:
    if not description.banks or description.banks[0].sources:
        fields["flash"].fail("'flash' needs 'banks', whose first window shows the chip and has no 'sources'")
    if not description.foreign and not suite_for(description.format).for_flash:
        fields["flash"].fail(
            f"{description.format} has no patches for flash; an 'encoder' may bring your own"
        )
    if description.backward or description.devices.output or description.buffers.keys() - {"work"}:
        fields["flash"].fail(
            "the images and the patch lie in the flash, so they take no 'buffers', 'backward' or output"
        )
    for role in (description.outputs or {}).keys() - {"status"}:
        fields["outputs"].fail(f"an updater of flash has no output {role!r}")


def _format(value: Value) -> str:
    return value.text().lower() if value.text().lower() in formats.FORMATS else value.text()


def _command(value: Value) -> tuple[str, ...]:
    if not value.is_list:
        value.fail(f'{value.name} must be a list of words, such as [tool, "{{new}}"]; no shell reads it')
    if not value.items():
        value.fail(f"{value.name} names no program")
    for word in value.items():
        if word.is_mapping:
            word.fail(f'put quotes round a word with braces in {value.name}, as in "{{new}}"')
    return tuple(word.text() for word in value.items())


def _encoder(value: Value) -> tuple[str, ...]:
    command = _command(value)
    for name in re.findall(r"(?<!\$){([a-z]+)}", " ".join(command)):
        if name not in BUFFERS:
            value.fail(f"{{{name}}} in 'encoder' is none of {{old}}, {{new}} and {{patch}}")
    return command


def _at_least_one(value: Value, most: int) -> int:
    if not value.number(most):
        value.fail(f"{value.name} must be at least 1")
    return value.number()


def _assembler(value: Value, cpu: Cpu) -> str:
    name = ALIASES.get(value.text().lower())
    return name if name and name in assemblers_for(cpu) else value.choice(assemblers_for(cpu))


def _registers(value: Value, cpu: Cpu) -> tuple[str, ...]:
    return tuple(item.choice(cpu.register_bits) for item in value.items())


def _stream(value: Value, cpu: Cpu) -> Stream:
    readers: dict[str, Callable[[Value], Any]] = {
        "routine": lambda routine: (
            routine.number() if parse_number(routine.text()) is not None else _symbol(routine)
        ),
        "define": _symbol,
        "clobbers": lambda clobbers: _registers(clobbers, cpu),
        "register": lambda register: register.choice(cpu.register_bits),
        "keeps_flags": Value.truth,
    }
    return Stream(**{key: readers[key](field) for key, field in value.fields(readers, ("routine",)).items()})


def _symbol(value: Value) -> str:
    if not value.text().isidentifier():
        value.fail(f"{value.name} must be a symbol's name, not {value.text()!r}")
    return value.text()


def _defines(value: Value) -> dict[str, int]:
    for name, setting in value.fields().items():
        if not name.isidentifier():
            setting.fail(f"{name!r} is not a symbol's name")
    return {name: setting.number(0xFFFF_FFFF) for name, setting in value.fields().items()}


def _place(value: Value) -> PlaceExpression:
    if not value.is_mapping:
        return value.number_or_text()
    halves = value.fields(("low", "high"), required=("low", "high"))
    return halves["low"].number_or_text(), halves["high"].number_or_text()


def _places(value: Value, roles: Collection[str]) -> dict[str, PlaceExpression]:
    return {role: _place(place) for role, place in value.fields(roles).items()}


def _block(value: Value) -> WorkBlock:
    fields = value.fields(WorkBlock._fields, required=("at", "size"))
    bank = fields["bank"].number() if "bank" in fields else None
    return WorkBlock(fields["at"].number_or_text(), fields["size"].number_or_text(), bank)


def _buffer_rule(value: Value) -> BufferRule:
    fields = value.fields(BufferRule._fields)
    return BufferRule(
        fields["at"].number_or_text() if "at" in fields else None,
        _alignment(fields["align"]) if "align" in fields else 1,
        fields["bank"].number() if "bank" in fields else None,
    )


def _alignment(value: Value) -> int:
    if value.number(1 << 15).bit_count() != 1:
        value.fail(f"{value.name} must be a power of two")
    return value.number()


def _allowed(value: Value) -> Allowed:
    fields = value.fields(Allowed._fields, required=("kind",))
    if len(fields.keys() & set(allowances.PLACES)) != 1:
        value.fail(f"each of 'allow' needs just one of {', '.join(allowances.PLACES)}")
    kind = fields.pop("kind").choice(allowances.KINDS)
    place: dict[str, Any] = {
        key: field.number() if key in ("line", "address") else field.text() for key, field in fields.items()
    }
    return Allowed(kind, **place)


def _limits(value: Value) -> Limits:
    return Limits(**{key: limit.number() for key, limit in value.fields(vars(Limits())).items()})


_READERS: dict[str, Callable[[Value, Cpu], object]] = {
    "format": lambda value, _: _format(value),
    "encoder": lambda value, _: _encoder(value),
    "encoder_seconds": lambda value, _: _at_least_one(value, _LONGEST_WAIT),
    "cpu": lambda value, _: value.choice(CPUS),
    "source": lambda value, _: value.file(),
    "variant": lambda value, _: value.text(),
    "binary": lambda value, _: value.truth(),
    "origin": lambda value, cpu: value.number((1 << 8 * cpu.pointer_size) - 1),
    "align": lambda value, _: _alignment(value),
    "entry": lambda value, _: value.number_or_text(),
    "assembler": _assembler,
    "build": lambda value, _: _command(value),
    "build_seconds": lambda value, _: _at_least_one(value, _LONGEST_WAIT),
    "symbols": lambda value, _: tuple(file.file() for file in (value.items() if value.is_list else [value])),
    "flags": lambda value, _: tuple(item.text() for item in value.items()),
    "defines": lambda value, _: _defines(value),
    "inputs": lambda value, _: _places(value, (*POINTERS, *SIZES, *FOR_FLASH)),
    "outputs": lambda value, _: _places(value, OUTPUTS),
    "constants": lambda value, _: {place: number.number() for place, number in value.fields().items()},
    "buffers": lambda value, _: {
        name: _buffer_rule(rule) for name, rule in value.fields((*BUFFERS, "work")).items()
    },
    "devices": read_devices,
    "banks": read_banks,
    "flash": lambda value, _: read_flash(value),
    "backward": lambda value, _: value.truth(),
    "work": lambda value, cpu: value.number(cpu.address_space),
    "memory": lambda value, _: tuple(map(_block, value.items())),
    "preserves": _registers,
    "reserved": _registers,
    "allow": lambda value, _: tuple(map(_allowed, value.items())),
    "rom": lambda value, _: value.truth(),
    "limits": lambda value, _: _limits(value),
    "table_capacity": lambda value, _: value.number_or_text(),
    "stream": _stream,
}
