"""The registry of assemblers. Each adapter is a module that is an `Assembler`."""

from typing import Protocol

from retrodelta.errors import UsageError
from retrodelta.toolchain.adapters import acme, ca65, dasm, gas, gnu, pasmo, sdas, sjasmplus, tass64, vasm
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import Job
from retrodelta.toolchain.program import Program
from retrodelta_emulators.cpus import Cpu


class Assembler(Protocol):
    CPU: str  # the family
    ADVICE: str  # how to get it
    DIALECT: Dialect

    def find(self) -> list[str] | None:
        """The paths of all its programs."""

    def assemble(self, programs: list[str], job: Job) -> Program: ...


# For each CPU, they are tried in this order where the source suggests none.
ASSEMBLERS: dict[str, Assembler] = {
    "ca65": ca65,
    "acme": acme,
    "64tass": tass64,
    "dasm": dasm,
    "pasmo": pasmo,
    "sjasmplus": sjasmplus,
    "sdas": sdas,
    "vasm": vasm,
    "gnu": gnu,
    "gas": gas,
}
ALIASES = {"sdasz80": "sdas"}


def assemblers_for(cpu: Cpu) -> dict[str, Assembler]:
    return {name: adapter for name, adapter in ASSEMBLERS.items() if cpu.family == adapter.CPU}


def assembler_named(name: object, cpu: Cpu) -> str:
    name = ALIASES.get(str(name).lower(), str(name).lower())
    if name not in assemblers_for(cpu):
        raise UsageError(f"unknown assembler {name!r}; the {cpu.name} has {', '.join(assemblers_for(cpu))}")
    return name
