"""`retrodelta verify`: prove decoders on an emulated CPU."""

from typing import Any

import click

from retrodelta.cli import options
from retrodelta.cli.verify.arguments import Arguments, check_usage
from retrodelta.harness import requirements
from retrodelta.toolchain.adapters import ALIASES, ASSEMBLERS
from retrodelta_emulators import CPUS
from retrodelta_emulators.cpus import FAMILIES


@click.command("verify")
@click.argument("files", nargs=-1, metavar="[OLD NEW | FILE...]")
@click.option(
    "-f",
    "--format",
    "format_name",
    type=str.lower,
    metavar="FORMAT",
    help="Only this format's decoders.  [default: all; with --decoder, 8bitdiff]",
)
@options.cpu_option(f"Only this CPU's decoders.  [default: {', '.join(FAMILIES)}]")
@click.option(
    "--core",
    type=click.Choice(
        list(dict.fromkeys(core for cpu in CPUS.values() for core in cpu.cores)), case_sensitive=False
    ),
    help="The emulator, for a CPU that has several.  [default: native, where it is compiled]",
)
@click.option(
    "--clock", type=options.CLOCK, help="The speed for seconds, such as 1.79MHz.  [default: by CPU]"
)
@click.option("--variant", metavar="NAME", help="Only this variant: small, fast or flash.  [default: all]")
@click.option("--patch", metavar="FILE", help="Run this patch, instead of encoding OLD and NEW.")
@click.option("--cases", metavar="FILE.yaml", help="Run the cases that this file lists.")
@click.option(
    "--case",
    "patterns",
    metavar="NAME",
    multiple=True,
    help="Only the cases of this name; * and ? match any.",
)
@click.option(
    "--decoder",
    "decoders",
    metavar="FILE",
    multiple=True,
    help="Test your own decoder: a source, a binary or a description. Give several to compare them.",
)
@click.option("--description", metavar="FILE.yaml", help="Its calling convention, memory and limits.")
@click.option(
    "--assembler",
    type=click.Choice([*ASSEMBLERS, *ALIASES], case_sensitive=False),
    help="For its source.  [default: the CPU's usual one, else any that takes it]",
)
@click.option("--symbols", metavar="FILE", help="Labels or debug information for a binary.")
@click.option("--origin", type=options.ADDRESS, help="Where the decoder loads; a binary needs it.")
@click.option(
    "--entry", metavar="ADDR|LABEL", help="Where it is called.  [default: its label, else its origin]"
)
@options.level_option
@options.in_place_option
@options.sector_size_option
@click.option(
    "--power-cuts",
    type=options.Number("n|all", 0, 1 << 24, ("all",)),
    metavar="N|all",
    help="Cut the power in each update of flash, at N seeded moments or at every operation.",
)
@options.load_address_option
@options.new_load_address_option
@click.option("--fuzz", type=options.COUNT, default=0, help="Add N random cases; shrink and save a failure.")
@click.option("--seed", type=options.COUNT, default=0, show_default=True, help="For --fuzz and --power-cuts.")
@click.option("--interrupts", is_flag=True, help="Fire a well-behaved interrupt handler at seeded moments.")
@click.option(
    "--max-cycles", type=options.Number("n", 1, 1 << 48), help="The timeout.  [default: by case size]"
)
@click.option(
    "-j", "--jobs", type=options.Number("n", 1, 256), help="Processes to use.  [default: one a core]"
)
@click.option("--profile", is_flag=True, help="Show cycles by label and by source line.")
@click.option("--coverage", is_flag=True, help="Show the instructions and branch directions never run.")
@click.option("--lcov", metavar="FILE", help="Write coverage as LCOV.")
@click.option("--trace", is_flag=True, help="Print every instruction run, with the registers before it.")
@click.option(
    "--history",
    type=options.Number("n", 1, 100_000),
    default=12,
    show_default=True,
    help="Instructions that a fault lists.",
)
@click.option("--mutate", is_flag=True, help="Show the changes to the decoder that no case notices.")
@click.option("--explained", metavar="PATH", help="Fail unless this file or folder explains each of those.")
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option("--junit", metavar="FILE", help="Write the results as JUnit XML.")
@click.option("--html", metavar="FILE", help="Write the results, faults and profiles as one page.")
@click.option("--budget", metavar="FILE", help="Fail where bytes or cycles exceed those recorded here.")
@click.option("--update-budget", is_flag=True, help="Record this run's figures in the --budget file.")
@options.framing_options
def command(**given: Any) -> None:
    """Assemble decoders, run them in emulators, and compare their output with the reference decoder's.

    With OLD and NEW, runs a patch between them. With FILE, packs it for a decompressor. With
    neither, runs the built-in cases.
    """
    arguments = Arguments(**given)
    check_usage(arguments)
    requirements.require()
    from retrodelta.cli.verify.run import run  # needs the packages just checked for

    if not run(arguments):
        raise click.exceptions.Exit(1)
