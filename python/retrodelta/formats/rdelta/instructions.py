"""What a patch tells a decoder to do, before it is coded."""

from collections.abc import Container
from typing import NamedTuple, TypeAlias

from retrodelta.formats.rdelta.layout import Op
from retrodelta.formats.rdelta.relocation import Map


class Copy(NamedTuple):
    op: Op
    length: int  # 0 is the rest of new
    offset: int = 0  # SEEK's jump, or RECALL's distance
    relocated: Container[int] = ()  # the positions in new at which a candidate is to be relocated


class Add(NamedTuple):
    difference: int


Instruction: TypeAlias = bytes | Copy | Add | Map  # bytes are literals


def length_of(instruction: Instruction, rest: int = 0) -> int:
    """The bytes that it writes, where `rest` are still to come."""
    if isinstance(instruction, bytes):
        return len(instruction)
    return instruction.length or rest if isinstance(instruction, Copy) else int(isinstance(instruction, Add))
