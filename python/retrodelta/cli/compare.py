"""`retrodelta compare`: which format should I ship?"""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from retrodelta.cli import inputs, options
from retrodelta.cli.console import print_table, progress
from retrodelta.formats.options import EncodeOptions, Level
from retrodelta.harness import requirements
from retrodelta.images import Framing
from retrodelta.report.tables import Styled

if TYPE_CHECKING:
    from retrodelta.harness.runner.comparison import Choice

_FIGURES = {
    "patch_bytes": "patch",
    "decoder_bytes": "decoder",
    "total_bytes": "sum",
    "ram_bytes": "RAM",
    "cycles": "cycles",
}


@click.command("compare")
@click.argument("old_path", metavar="OLD")
@click.argument("new_path", metavar="NEW")
@options.cpu_option("The CPU that is to apply the patch.  [default: each of them]")
@options.level_option
@options.in_place_option
@options.sector_size_option
@options.load_address_option
@options.new_load_address_option
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@options.framing_options
def command(
    old_path: str,
    new_path: str,
    cpu: str | None,
    level: Level,
    in_place: int | None,
    sector_size: int | None,
    load_address: int | None,
    new_load_address: int | None,
    as_json: bool,
    framing: Framing,
) -> None:
    """Encode OLD and NEW in every format, run every decoder, and mark the best of each figure."""
    if in_place is not None and sector_size:
        raise click.UsageError(options.GAP_OR_SECTORS)
    requirements.require()
    from retrodelta.harness.runner.comparison import compare  # needs the packages just checked for
    from retrodelta.harness.runner.pairs import Pair

    old, new = inputs.load_flat_pair(old_path, new_path, framing, load_address, new_load_address)
    asked = EncodeOptions(level, in_place, None, old.load_address, new.load_address, sector_size=sector_size)
    with progress("comparing") as update:
        choices = compare(Pair(new_path, old.data, new.data, asked), cpu, update)
    if as_json:
        print(json.dumps({"results": list(map(asdict, choices))}, indent=1))
    else:
        _print(choices)
    if any(choice.status == "fail" for choice in choices):
        raise click.exceptions.Exit(1)


def _print(choices: list["Choice"]) -> None:
    rows = [
        (
            choice.cpu,
            choice.format,
            choice.variant,
            *(_figure(choice, name) for name in _FIGURES),
            _remark(choice),
        )
        for choice in choices
    ]
    print_table(("CPU", "format", "variant", *_FIGURES.values(), "note"), rows, _FIGURES.values())
    print("\n* the best for its CPU. Sizes are in bytes; RAM is stack and work memory.")
    for choice in choices:
        if "total_bytes" in choice.best:
            decoder = f"{choice.format} {choice.variant}"
            print(f"Least to ship to a {choice.cpu}: {decoder}, {choice.total_bytes} bytes in all.")


def _figure(choice: "Choice", name: str) -> Styled | int | None:
    value: int | None = getattr(choice, name)
    return Styled(f"*{value}", "bold green") if name in choice.best else value


def _remark(choice: "Choice") -> str | None:
    in_place = choice.status == "pass" and choice.in_place is not None
    return f"in place, gap {choice.in_place}" if in_place else choice.note
