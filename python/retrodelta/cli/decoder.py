"""`retrodelta decoder`: export a decoder to include in a program."""

from pathlib import Path

import click

from retrodelta.cli import options
from retrodelta.cli.console import notice
from retrodelta.errors import UsageError
from retrodelta.export import syntaxes
from retrodelta.files import STANDARD_STREAM, write_file, write_files
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.text import parse_number
from retrodelta.toolchain.adapters import ALIASES, ASSEMBLERS, assemblers_for
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS


@click.command("decoder")
@click.argument("format_name", metavar="FORMAT", type=options.FORMAT)
@click.option("--cpu", type=options.CPU, required=True, help="The CPU that it is to run on.")
@click.option(
    "--variant",
    metavar="NAME",
    default=catalogue.DEFAULT_VARIANT,
    show_default=True,
    help="Or fast, or flash.",
)
@click.option(
    "-D", "--define", "settings", metavar="NAME=N", multiple=True, help="Change one of its settings."
)
@click.option(
    "--syntax",
    type=click.Choice([*syntaxes.SYNTAXES, *ALIASES], case_sensitive=False),
    help="An assembler's; or a C compiler's, to add a header and a function.  [default: ca65, pasmo or vasm]",
)
@click.option("--binary", is_flag=True, help="Assemble it, and write the image.")
@click.option("--origin", type=options.ADDRESS, help="The address at which the image is to run.")
@click.option("-o", "--output", metavar="FILE", default=STANDARD_STREAM, help="[default: standard output]")
def command(
    format_name: str,
    cpu: str,
    variant: str,
    settings: tuple[str, ...],
    syntax: str | None,
    binary: bool,
    origin: int | None,
    output: str,
) -> None:
    """Write the stand-alone source of a FORMAT decoder, or its image."""
    if binary != (origin is not None):
        raise click.UsageError("--binary and --origin go together")
    [entry] = catalogue.select(format_name, cpu, variant)
    usual = next(iter(assemblers_for(CPUS[cpu])))
    syntax = ALIASES.get(syntax or "", syntax)
    if syntax and (binary or syntaxes.SYNTAXES[syntax] != CPUS[cpu].family):
        own = ", ".join(name for name, family in syntaxes.SYNTAXES.items() if family == CPUS[cpu].family)
        raise click.UsageError("an image has no --syntax" if binary else f"the {cpu}'s syntaxes are {own}")
    if syntax in syntaxes.COMPILERS and entry.updates_flash:
        raise click.UsageError("the flash decoder has no function for C; take it in your assembler's syntax")
    source = Source.read(entry.source, ASSEMBLERS[usual].DIALECT).inlined()
    values = dict(_setting(source, setting) for setting in settings)
    for name, value in values.items():
        source = source.with_setting(name, value)
    if binary:
        write_file(output, _image(Recipe(source=entry.source, cpu=cpu, origin=origin, defines=values)))
    elif syntax in syntaxes.COMPILERS:
        _write_for_c(conventions.shipped(entry), source, str(syntax), values, output)
    else:
        write_file(output, syntaxes.translated(source, syntax or usual).encode())


def _setting(source: Source, setting: str) -> tuple[str, int]:
    name, _, text = setting.partition("=")
    if not source.has_setting(name):
        raise UsageError(f"{source.path.name} has no setting {name!r}; its first lines list them")
    if (value := parse_number(text)) is None:
        raise UsageError(f"{setting!r} gives no number; write it as {name}=0x80")
    return name, value


def _write_for_c(
    description: Description, source: Source, compiler: str, values: dict[str, int], output: str
) -> None:
    if output == STANDARD_STREAM or not Path(output).name or output.endswith("/"):
        raise click.UsageError(f"--syntax {compiler} writes two files, so it needs -o NAME.s")
    if description.stream and values.get(description.stream.define or ""):
        raise UsageError("the function for C takes its patch in memory, so it cannot stream")
    path = Path(output)
    assembly, header = (
        path.with_suffix(".s") if path.suffix.lower() in (".h", "") else path,
        path.with_suffix(".h"),
    )
    wrapped, text = syntaxes.for_c(description, source, compiler, values, assembly.name)
    write_files({assembly: wrapped.assembly.encode(), header: text.encode()})
    notice(f"wrote {assembly} and {header}")
    if wrapped.warning:
        notice(f"warning: {wrapped.warning}")


def _image(recipe: Recipe) -> bytes:
    program = load(recipe)
    for name, start in program.symbols.items():
        size = program.symbols.get(f"{name}_SIZE")
        if name.endswith("_WORK") and size and start < program.end and program.origin < start + size:
            notice(
                f"warning: the image overlaps its work memory at {start:#x}; move that with -D {name}=ADDR"
            )
    return program.image
