"""The arguments of `verify`, and the combinations of them that make no sense."""

from dataclasses import dataclass
from typing import Literal

import click

from retrodelta.cli.options import GAP_OR_SECTORS
from retrodelta.formats.options import Level
from retrodelta.images import Framing

NEEDS_A_PAIR = "give both OLD and NEW, or neither"


@dataclass(frozen=True)
class Arguments:
    files: tuple[str, ...]
    format_name: str | None
    cpu: str | None
    core: str | None
    clock: int | None
    variant: str | None
    patch: str | None
    cases: str | None
    patterns: tuple[str, ...]
    decoders: tuple[str, ...]
    description: str | None
    assembler: str | None
    symbols: str | None
    origin: int | None
    entry: str | None
    level: Level
    in_place: int | None
    sector_size: int | None
    power_cuts: int | Literal["all"] | None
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
    history: int
    mutate: bool
    explained: str | None
    as_json: bool
    junit: str | None
    html: str | None
    budget: str | None
    update_budget: bool
    framing: Framing

    @property
    def has_own_decoder(self) -> bool:
        return bool(self.decoders or self.description)


def check_usage(arguments: Arguments) -> None:
    own = arguments.has_own_decoder
    for_pairs = arguments.in_place, arguments.load_address, arguments.new_load_address
    complaints = {
        NEEDS_A_PAIR: not own and len(arguments.files) not in (0, 2),
        "--description goes with one --decoder": arguments.description and len(arguments.decoders) > 1,
        "--symbols needs --decoder": arguments.symbols and not own,
        "--explained needs --mutate": arguments.explained and not arguments.mutate,
        "--patch needs OLD and NEW": arguments.patch and not arguments.files,
        "--in-place and load addresses need OLD and NEW, or --cases": (
            not arguments.files and not arguments.cases and for_pairs != (None, None, None)
        ),
        "--sector-size needs OLD and NEW, or --cases": (
            arguments.sector_size and not arguments.files and not arguments.cases
        ),
        GAP_OR_SECTORS: arguments.sector_size and arguments.in_place is not None,
        "--origin and --entry need --decoder": not own and (arguments.origin is not None or arguments.entry),
        "--update-budget needs --budget FILE": arguments.update_budget and not arguments.budget,
    }
    for complaint, applies in complaints.items():
        if applies:
            raise click.UsageError(complaint)
