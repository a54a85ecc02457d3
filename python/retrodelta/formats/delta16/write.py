"""Instructions to bytes, for the encoder and for conformance cases."""

import struct
from collections.abc import Iterable

from retrodelta.formats.delta16.instructions import (
    ADDRESS_SPACE,
    END,
    HEADER,
    MAGIC,
    Instruction,
    Op,
    fletcher16,
)


def rpl(data: bytes) -> Instruction:
    return Instruction(Op.RPL, len(data), data)


def rlo(words: int, *, long: bool = False) -> Instruction:
    return Instruction(Op.RLO, words, long=long)


def cpy(length: int, *, long: bool = False) -> Instruction:
    return Instruction(Op.CPY, length, long=long)


def add(data: bytes, *, long: bool = False) -> Instruction:
    return Instruction(Op.ADD, len(data), data, long)


def skp(distance: int, *, long: bool = False) -> Instruction:
    """A negative distance goes back."""
    return Instruction(Op.SKP, distance % ADDRESS_SPACE, long=long)


def serialise(instructions: Iterable[Instruction]) -> bytes:
    """Each in its short form, unless it asks for the long one or its count needs it."""
    body = bytearray()
    for op, n, data, long in instructions:
        if not long and 0 < n <= op.longest_short:
            body.append(op | n)
        elif op is Op.RPL:
            raise ValueError("RPL has no long form, so it takes 1 to 31 bytes")
        else:
            body += struct.pack("<BH", op, n)
        body += data
    return bytes(body)


def frame(body: bytes, old: bytes, new: bytes, load_address: int, new_load_address: int) -> bytes:
    """The whole patch around serialised instructions. Only the checksum is taken from `new`."""
    header = struct.pack(HEADER, MAGIC, load_address, len(old), fletcher16(old), new_load_address)
    return header + body + struct.pack("<BH", END, fletcher16(new))
