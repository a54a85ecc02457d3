"""Builds rdelta cases from instruction lists."""

from collections.abc import Container, Sequence
from dataclasses import replace

from retrodelta.formats.rdelta.instructions import Copy, Instruction, length_of
from retrodelta.formats.rdelta.layout import Addressing, Header, Op, check
from retrodelta.formats.rdelta.write import write
from retrodelta.harness.suites.case import Case, valid_case
from retrodelta.harness.suites.suite import Target

EVERY_CANDIDATE = range(1 << 30)


def addressing_of(target: Target) -> Addressing:
    return Addressing.WIDE if target.wide else Addressing.NARROW


def other_cpu(addressing: Addressing, target: Target) -> str | None:
    """Why the target need not take a patch with this addressing."""
    if addressing in (Addressing.PLAIN, addressing_of(target)):
        return None
    other = "the 6502 or Z80" if target.wide else "the 68000"
    return f"the patch was made for {other}; make it with --cpu {target.cpu}"


def resume(length: int, relocated: Container[int] = EVERY_CANDIDATE) -> Copy:
    return Copy(Op.RESUME, length, 0, relocated)


def seek(jump: int, length: int, relocated: Container[int] = EVERY_CANDIDATE) -> Copy:
    return Copy(Op.SEEK, length, jump, relocated)


def recall(distance: int, length: int) -> Copy:
    return Copy(Op.RECALL, length, distance)


def repeat(length: int) -> Copy:
    return Copy(Op.REPEAT, length)


def header_for(
    old: bytes, script: Sequence[Instruction], addressing: Addressing, raw: bool = False, rest: int = 0
) -> Header:
    """`rest` is the length of a last copy that is written as 0."""
    header = Header(addressing, raw, len(old), sum(map(length_of, script)) + rest, check(old), 0)
    return replace(header, new_check=check(write(old, header, script).new))


def scripted(
    name: str,
    old: bytes,
    script: Sequence[Instruction],
    addressing: Addressing,
    raw: bool = False,
    rest: int = 0,
) -> Case:
    patch = write(old, header_for(old, script, addressing, raw, rest), script).patch
    return valid_case(name, "rdelta", old, patch)
