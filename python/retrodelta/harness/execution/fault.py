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
    "device",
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
    label: str
    # On the last instruction of a loop that a history shows once: its length, and how often it ran.
    loop_length: int = 0
    repeats: int = 1
    result: str | None = None  # what it left in a register or in memory, where that matters


class Blame(NamedTuple):
    """A register or pointer at fault, and the instructions that last wrote it."""

    name: str
    set_by: Instruction | None  # None: it was as the caller left it
    stepped_by: Instruction | None  # since then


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
    label: str | None = None  # the nearest at or above pc
    cycle: int | None = None  # a replay up to this one ends with the instruction at pc
    # The rest is there once the fault has been explained.
    departure: str | None = None  # where it first left the reference decoder
    blame: tuple[Blame, ...] = ()
    computed_by: tuple[Instruction, ...] = ()  # those behind the blamed value, nearest first
    patch: str | None = None  # in hexadecimal
    patch_instructions: tuple[str, ...] = ()
    patch_instruction_number: int | None = None  # of the departure, from 1
    expected: str | None = None  # the output, in hexadecimal, where there are no instructions to list


class Unsuited(Exception):
    """No fault: the subject cannot take this case, which is skipped."""
