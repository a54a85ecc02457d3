"""The arguments of `verify`, and the combinations of them that make no sense."""

from dataclasses import dataclass

import click

from retrodelta.formats.options import Level
from retrodelta.images import Framing


@dataclass(frozen=True)
class Arguments:
    files: tuple[str, ...]
    format_name: str | None
    cpu: str | None
    variant: str | None
    patch: str | None
    cases: str | None
    decoder: str | None
    description: str | None
    origin: int | None
    entry: str | None
    level: Level
    in_place: int | None
    load_address: int | None
    new_load_address: int | None
    fuzz: int
    seed: int
    interrupts: bool
    max_cycles: int | None
    jobs: int | None
    profile: bool
    coverage: bool
    lcov: str | None
    trace: bool
    as_json: bool
    junit: str | None
    html: str | None
    budget: str | None
    update_budget: bool
    framing: Framing


def check_usage(arguments: Arguments) -> None:
    own = arguments.decoder or arguments.description
    for_pairs = arguments.in_place, arguments.load_address, arguments.new_load_address
    complaints = {
        "give both OLD and NEW, or neither": len(arguments.files) not in (0, 2),
        "--patch needs OLD and NEW": arguments.patch and not arguments.files,
        "--in-place and load addresses need OLD and NEW, or --cases": (
            not arguments.files and not arguments.cases and for_pairs != (None, None, None)
        ),
        "--origin and --entry need --decoder": not own and (arguments.origin is not None or arguments.entry),
        "--update-budget needs --budget FILE": arguments.update_budget and not arguments.budget,
    }
    for complaint, applies in complaints.items():
        if applies:
            raise click.UsageError(complaint)
