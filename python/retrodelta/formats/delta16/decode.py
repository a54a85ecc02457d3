"""The reference decoder for delta16."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats.delta16.instructions import (
    ADDRESS_SPACE,
    END,
    HEADER,
    MAGIC,
    Instruction,
    Op,
    fletcher16,
)
from retrodelta.formats.delta16.write import frame, serialise
from retrodelta.formats.explanation import Explanation, Origin, Step, least_gap
from retrodelta.formats.options import ApplyOptions

_HEADER_SIZE = struct.calcsize(HEADER)
_TRAILER_SIZE = 3
_RPL, _RLO, _CPY, _ADD, _SKP = Op
_OPS = [Op(opcode & (0xE0 if opcode < _CPY else 0xC0)) for opcode in range(256)]
_ORIGINS: dict[Op, Origin] = {_RPL: "literal", _RLO: "relocated", _CPY: "old", _ADD: "literal"}


class Entry(NamedTuple):
    """A run of RPL, RLO and CPY: the range of old that it covers, and how far that range moves."""

    start: int
    length: int
    shift: int


class Patch(NamedTuple):
    load_address: int
    old_size: int
    old_checksum: int
    new_load_address: int
    new_size: int
    new_checksum: int
    table: list[Entry]
    # Each instruction: its bytes of new (of old, for SKP), its position in old, and its bounds in the patch.
    instructions: list[tuple[Op, int, int, int, int]]


def recognises(patch: bytes) -> bool:
    return patch.startswith(MAGIC)


def parse(patch: bytes) -> Patch:
    """The first pass, which needs no old."""
    if not recognises(patch):
        raise PatchError("not a delta16 patch: it does not start with the bytes 16 0d")
    try:
        return _parse(patch)
    except (IndexError, struct.error):
        raise PatchError("the patch is cut short", len(patch)) from None


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    parsed = parse(patch)
    _check_old(old, parsed)
    options.check_size(parsed.new_size)
    new = _execute(old, patch, parsed)
    if fletcher16(new) != parsed.new_checksum:
        raise PatchError("the result fails its checksum: the patch is damaged, or old is not quite its file")
    return new


def run(old: bytes, instructions: Iterable[Instruction], load_address: int, new_load_address: int) -> bytes:
    """What the instructions make of old, for those who build a patch and need its closing checksum."""
    patch = frame(serialise(instructions), old, b"", load_address, new_load_address)
    return _execute(old, patch, parse(patch))


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    parsed = parse(patch)
    if old is not None:
        _check_old(old, parsed)
    steps = []
    names = {op: op.name for op in Op}
    costs: dict[str, float] = {"header": _HEADER_SIZE + _TRAILER_SIZE, "literals": 0}
    target = 0
    for op, length, source, start, end in parsed.instructions:
        name, literal = names[op], op is _RPL or op is _ADD
        costs["literals"] += length * literal
        costs[name] = costs.get(name, 0) + end - start - length * literal
        if length and op is not _SKP:
            steps.append(Step(name, _ORIGINS[op], target, length, None if literal else source, start))
            target += length
    fields: dict[str, int | str] = {
        "old_size": parsed.old_size,
        "load_address": parsed.load_address,
        "new_load_address": parsed.new_load_address,
        "old_fletcher16": f"{parsed.old_checksum:04x}",
        "new_fletcher16": f"{parsed.new_checksum:04x}",
        "table_entries": len(parsed.table),
    }
    return Explanation(parsed.new_size, fields, costs, steps, least_gap(steps))


def _parse(patch: bytes) -> Patch:
    _, load, old_size, old_checksum, new_load = struct.unpack_from(HEADER, patch)
    instructions, table = [], []
    position, source, target = _HEADER_SIZE, 0, 0
    run_start = None
    while True:
        opcode = patch[position]
        op = _OPS[opcode]
        if run_start is None:
            run_start = source if END < opcode < _ADD else None
        elif not END < opcode < _ADD:
            table.append(Entry(run_start, source - run_start, target - source))
            run_start = None
        if opcode == END:
            break
        length, end = opcode - op, position + 1
        if not length:
            length, end = patch[end] | patch[end + 1] << 8, end + 2
        if op is _RLO:
            length *= 2
        if op is _RPL or op is _ADD:
            end += length
        elif op is not _SKP and length and source + length > old_size:
            raise PatchError(f"{op.name} reads past the end of old", position)
        instructions.append((op, length, source, position, end))
        position = end
        if op is _SKP:
            source = (source + length) % ADDRESS_SPACE
        else:
            source, target = source if op is _ADD else source + length, target + length
    if target > ADDRESS_SPACE:
        raise PatchError(f"the patch asks for {target} bytes, more than delta16's addresses reach")
    (new_checksum,) = struct.unpack_from("<H", patch, position + 1)
    if len(patch) > position + _TRAILER_SIZE:
        raise PatchError("there are bytes after the closing checksum", position + _TRAILER_SIZE)
    return Patch(load, old_size, old_checksum, new_load, target, new_checksum, table, instructions)


def _execute(old: bytes, patch: bytes, parsed: Patch) -> bytes:
    moves = _moves(parsed)
    new = bytearray()
    for op, length, source, start, end in parsed.instructions:
        if op is _CPY:
            new += old[source : source + length]
        elif op is _RLO:
            for at in range(source, source + length, 2):
                word = old[at] | old[at + 1] << 8
                move = moves[word]
                if move is None:
                    raise PatchError(f"RLO of ${word:04x}, which no range of the table holds", start)
                new += ((word + move) % ADDRESS_SPACE).to_bytes(2, "little")
        elif op is not _SKP:
            new += patch[end - length : end]
    return bytes(new)


def _moves(parsed: Patch) -> list[int | None]:
    """What relocation adds to each address. Filled from the last entry back, so that the first wins."""
    moves: list[int | None] = [None] * ADDRESS_SPACE
    for start, length, shift in reversed(parsed.table):
        address = parsed.load_address + start
        length = min(length, ADDRESS_SPACE - address)
        if length > 0:
            moves[address : address + length] = [
                shift + parsed.new_load_address - parsed.load_address
            ] * length
    return moves


def _check_old(old: bytes, patch: Patch) -> None:
    if len(old) == patch.old_size and fletcher16(old) == patch.old_checksum:
        return
    if len(old) == patch.new_size and fletcher16(old) == patch.new_checksum:
        raise AlreadyPatchedError("already patched: it has the length and checksum of the patch's result")
    if len(old) != patch.old_size:
        raise WrongOldError(f"wrong old file: it has {len(old)} bytes, and the patch is for {patch.old_size}")
    raise WrongOldError(
        f"wrong old file: its checksum is {fletcher16(old):04x}, not {patch.old_checksum:04x}"
    )
