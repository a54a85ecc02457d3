"""The decoders and the cases that a command line names."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from retrodelta import formats
from retrodelta.cli import inputs
from retrodelta.cli.console import notice
from retrodelta.cli.verify.arguments import NEEDS_A_PAIR, Arguments
from retrodelta.errors import UsageError
from retrodelta.files import input_name, read_file
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.runner import casefile
from retrodelta.harness.runner.pairs import Pair, proven_output, sector_size_of
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.description_file import brings_its_format, describe_own, is_description
from retrodelta.images import gaps
from retrodelta.text import parse_number
from retrodelta.toolchain.adapters import ALIASES, ASSEMBLERS, assembler_named
from retrodelta_emulators import CPUS


def gather(arguments: Arguments) -> tuple[list[Description], list[Pair] | None]:
    """Cases can tell the format and the CPU, but only a description can bring a format that is not ours."""
    described = (
        [arguments.description] if arguments.description else filter(is_description, arguments.decoders)
    )
    if any(map(brings_its_format, described)):
        descriptions = _own(arguments, arguments.format_name, arguments.cpu)
        return descriptions, _pairs(arguments, descriptions)
    if arguments.format_name:
        formats.by_name(arguments.format_name)
    pairs = _pairs(arguments, [])
    format = arguments.format_name or _shared({pair.format for pair in pairs or ()})
    cpu = arguments.cpu or _shared({pair.cpu for pair in pairs or ()})
    if arguments.has_own_decoder:
        return _own(arguments, format, cpu), pairs
    if arguments.assembler:  # ours are written for the usual one, and for any other that reads its syntax
        name = ALIASES.get(arguments.assembler, arguments.assembler)
        cpu = cpu or ASSEMBLERS[name].CPU
        assembler_named(name, CPUS[cpu])
    shipped = map(conventions.shipped, _entries(arguments, format, cpu, pairs))
    return [replace(each, assembler=name) if arguments.assembler else each for each in shipped], pairs


def _entries(
    arguments: Arguments, format: str | None, cpu: str | None, pairs: list[Pair] | None
) -> list[catalogue.Entry]:
    """Files go to the decoders for flash only where something asks for that."""
    entries = catalogue.select(format, cpu, arguments.variant)
    for_flash = {bool(pair.options.sector_size) or bool(arguments.power_cuts) for pair in pairs or ()}
    if arguments.power_cuts:
        for_flash = {True}
    wanted = [entry for entry in entries if entry.updates_flash in for_flash]
    return wanted or entries


def _shared(values: set[str | None]) -> str | None:
    return values.pop() if len(values) == 1 else None


def _own(arguments: Arguments, format: str | None, cpu: str | None) -> list[Description]:
    address = parse_number(arguments.entry or "")
    entry = arguments.entry if address is None else address
    given: dict[str, Any] = {
        "format": format,
        "cpu": cpu,
        "variant": arguments.variant,
        "origin": arguments.origin,
        "entry": entry,
    }
    given |= {
        "assembler": arguments.assembler,
        "symbols": (Path(arguments.symbols),) if arguments.symbols else None,
    }
    files: list[str | None] = [*dict.fromkeys(arguments.decoders)] or [None]
    descriptions = [describe_own(file, arguments.description, bool(arguments.cpu), **given) for file in files]
    # Decoders that would share a name take that of the file that tells them apart.
    for rename in (lambda path: path.stem, lambda path: str(path)):
        counts = Counter(description.identity for description in descriptions)
        descriptions = [
            replace(description, variant=rename(description.path))
            if counts[description.identity] > 1
            else description
            for description in descriptions
        ]
    return descriptions


def _pairs(arguments: Arguments, descriptions: list[Description]) -> list[Pair] | None:
    said: set[str] = set()

    def notify_once(message: str) -> None:
        if message not in said:
            said.add(message)
            notice(message)

    options = EncodeOptions(
        arguments.level,
        arguments.in_place,
        None,
        arguments.load_address,
        arguments.new_load_address,
        sector_size=arguments.sector_size,
    )
    foreign = [description.format for description in descriptions if description.foreign]
    listed = (
        casefile.load_cases(Path(arguments.cases), options, arguments.framing, foreign)
        if arguments.cases
        else []
    )
    inputs.check_standard_input(*arguments.files, arguments.patch)
    if descriptions and not any(description.takes_old for description in descriptions):
        given = _given_files(arguments, options)
    else:
        given = _given_pair(arguments, replace(options, notify=notify_once))
    if arguments.patch:
        _add_patch(arguments, given, foreign)
    return [*given, *listed] or None


def _given_files(arguments: Arguments, options: EncodeOptions) -> list[Pair]:
    paths = list(dict.fromkeys(arguments.files))
    names = [Path(input_name(path)).name for path in paths]
    return [
        Pair(
            name if names.count(name) == 1 else path,
            b"",
            inputs.flattened(inputs.load_image(path, arguments.framing), path).data,
            options,
        )
        for name, path in zip(names, paths, strict=True)
    ]


def _given_pair(arguments: Arguments, options: EncodeOptions) -> list[Pair]:
    if not arguments.files:
        return []
    if len(arguments.files) != 2:
        raise UsageError(NEEDS_A_PAIR)
    old_path, new_path = arguments.files
    old, new = inputs.load_flat_pair(
        old_path, new_path, arguments.framing, arguments.load_address, arguments.new_load_address
    )
    options = replace(options, load_address=old.load_address, new_load_address=new.load_address)
    return [Pair(Path(input_name(new_path)).name, old.data, new.data, options)]


def _add_patch(arguments: Arguments, pairs: list[Pair], foreign: list[str]) -> None:
    assert arguments.patch is not None
    if len(pairs) > 1 or len(set(foreign)) > 1:
        raise UsageError("--patch is for one file and one format")
    [pair] = pairs
    if foreign and foreign[0] not in formats.ON_DEVICE:
        pair.format, pair.patch = foreign[0], read_file(arguments.patch)
        return
    patch = inputs.load_patch(arguments.patch, arguments.format_name)
    catalogue.require_device_format(patch.format.name)
    with inputs.blaming(patch.name):
        gaps.require_flat(patch.note)
        proven_output(patch.format.name, pair.old, patch.data, pair.new, arguments.in_place)
        size = sector_size_of(patch.format.name, patch.data)
        if arguments.sector_size not in (None, size):
            raise UsageError(f"it is not a patch for sectors of {arguments.sector_size} bytes")
    pair.format, pair.patch = patch.format.name, patch.data
    pair.options = replace(pair.options, sector_size=size)
