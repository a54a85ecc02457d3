"""What went wrong in a run, and where."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from retrodelta.toolchain.program import SourceLine

Kind = Literal[
    "wrong-output",
    "wrong-result",
    "timeout",
    "stray-read",
    "stray-write",
    "uninitialised-read",
    "address-error",
    "illegal-opcode",
    "stack",
    "clobbered-register",
    "assembly",
    "over-budget",
]


class Violation(NamedTuple):
    """A fault as first seen, before a replay has found the instruction behind it."""

    kind: Kind
    message: str
    address: int | None = None
    register: str | None = None


class Instruction(NamedTuple):
    address: int
    text: str
    line: SourceLine | None


@dataclass(frozen=True)
class Fault:
    kind: Kind
    message: str
    address: int | None = None  # the memory concerned, else the instruction's own
    pc: int | None = None
    file: str | None = None
    line: int | None = None
    registers: dict[str, int] = field(default_factory=dict)  # before the instruction at pc
    history: tuple[Instruction, ...] = ()  # the last instructions run, oldest first
    loop: tuple[Instruction, ...] = ()  # of a timeout
    offset: int | None = None  # of the first wrong byte, in new
    patch_instruction: str | None = None  # the one that makes that byte


class Unsuited(Exception):
    """No fault: the subject cannot take this case, which is skipped."""
