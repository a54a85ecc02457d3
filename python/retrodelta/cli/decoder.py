"""`retrodelta decoder`: export a decoder to include in a program."""

import click

from retrodelta.cli import options
from retrodelta.cli.console import notice
from retrodelta.errors import UsageError
from retrodelta.files import STANDARD_STREAM, write_file
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.text import parse_number
from retrodelta.toolchain.source import Source


@click.command("decoder")
@click.argument("format_name", metavar="FORMAT", type=options.FORMAT)
@click.option("--cpu", type=options.CPU, required=True, help="The CPU that it is to run on.")
@click.option(
    "--variant", metavar="NAME", default=catalogue.DEFAULT_VARIANT, show_default=True, help="Or fast."
)
@click.option(
    "-D", "--define", "settings", metavar="NAME=N", multiple=True, help="Change one of its settings."
)
@click.option("--binary", is_flag=True, help="Assemble it, and write the image.")
@click.option("--origin", type=options.ADDRESS, help="The address at which the image is to run.")
@click.option("-o", "--output", metavar="FILE", default=STANDARD_STREAM, help="[default: standard output]")
def command(
    format_name: str,
    cpu: str,
    variant: str,
    settings: tuple[str, ...],
    binary: bool,
    origin: int | None,
    output: str,
) -> None:
    """Write the stand-alone source of a FORMAT decoder, or its image."""
    if binary != (origin is not None):
        raise click.UsageError("--binary and --origin go together")
    [entry] = catalogue.select(format_name, cpu, variant)
    source = Source.read(entry.source)
    for setting in settings:
        name, _, text = setting.partition("=")
        if not source.has_setting(name):
            raise UsageError(f"{entry.source.name} has no setting {name!r}; its first lines list them")
        if (value := parse_number(text)) is None:
            raise UsageError(f"{setting!r} gives no number; write it as {name}=0x80")
        source = source.with_setting(name, value, cpu)
    write_file(output, _image(source, cpu, origin) if binary else source.text.encode())


def _image(source: Source, cpu: str, origin: int | None) -> bytes:
    program = load(Recipe(source=source.path, cpu=cpu, origin=origin), source)
    for name, start in program.symbols.items():
        size = program.symbols.get(f"{name}_SIZE")
        if name.endswith("_WORK") and size and start < program.end and program.origin < start + size:
            notice(
                f"warning: the image overlaps its work memory at {start:#x}; move that with -D {name}=ADDR"
            )
    return program.image
