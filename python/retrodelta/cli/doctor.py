"""`retrodelta doctor`: what was found, and how to get the rest."""

from importlib import metadata
from importlib.util import find_spec
from typing import NamedTuple

import click

from retrodelta.cli.console import print_table
from retrodelta.errors import MissingToolError
from retrodelta.harness import requirements
from retrodelta.report.tables import Styled
from retrodelta.toolchain.adapters import ASSEMBLERS
from retrodelta_emulators import CPUS, is_compiled

_COMPILER_ADVICE = "install a C compiler, then retrodelta again"


class _Tool(NamedTuple):
    name: str
    purpose: str
    found: str | None
    advice: str


@click.command("doctor")
def command() -> None:
    """Show the assemblers, emulators and optional parts. Exits 2 unless every CPU can be verified."""
    assemblers = [
        _Tool(name, f"{adapter.CPU} assembler", " ".join(adapter.find() or []), adapter.ADVICE)
        for name, adapter in ASSEMBLERS.items()
    ]
    emulators = {module: f"{cpu.family} emulator" for cpu in CPUS.values() for module in cpu.packages}
    packages = [
        _Tool(name, emulators.get(module, "the harness"), _version(module, name), requirements.ADVICE)
        for module, name in requirements.packages(CPUS).items()
    ]
    extras = [
        _Tool("hot loops", "fast encoders", _compiled("retrodelta.matching.lanes"), _COMPILER_ADVICE),
        _Tool(
            "6502 core", "fast 6502 runs", _compiled("retrodelta_emulators.mos6502_core"), _COMPILER_ADVICE
        ),
        _Tool("C guard", "fast 68000 runs", _compiled("retrodelta_emulators._guard"), _COMPILER_ADVICE),
        _Tool("matplotlib", "info --plot", _version("matplotlib", "matplotlib"), "pip install matplotlib"),
    ]
    rows = [
        (
            *tool[:2],
            Styled("found", "green") if tool.found else Styled("missing", "red"),
            tool.found or tool.advice,
        )
        for tool in (*assemblers, *packages, *extras)
    ]
    print_table(("tool", "for", "state", "detail"), rows)
    requirements.require(CPUS)
    if lacking := {tool.purpose for tool in assemblers} - {tool.purpose for tool in assemblers if tool.found}:
        raise MissingToolError(f"there is no {' and no '.join(sorted(lacking))}")


def _version(module: str, distribution: str) -> str | None:
    return metadata.version(distribution) if find_spec(module) else None


def _compiled(module: str) -> str | None:
    return "compiled" if is_compiled(module) else None
