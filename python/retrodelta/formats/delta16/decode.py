"""The reference decoder for delta16."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats.delta16.instructions import (
    ADDRESS_SPACE,
    END,
    HEADER,
    MAGIC,
    Entry,
    Instruction,
    Op,
    fletcher16,
    placed,
    relocation_table,
)
from retrodelta.formats.explanation import Explanation, Origin, Step, least_gap
from retrodelta.formats.options import ApplyOptions

_HEADER_SIZE = struct.calcsize(HEADER)
_TRAILER_SIZE = 3
_OPS = [Op(opcode & (0xE0 if opcode < Op.CPY else 0xC0)) for opcode in range(256)]
_ORIGINS: dict[Op, Origin] = {Op.RPL: "literal", Op.RLO: "relocated", Op.CPY: "old", Op.ADD: "literal"}


@dataclass(frozen=True)
class Patch:
    load_address: int
    old_size: int
    old_checksum: int
    new_load_address: int
    new_size: int
    new_checksum: int
    instructions: list[Instruction]
    positions: list[int]  # of each instruction in the patch, then of END


def recognises(patch: bytes) -> bool:
    return patch.startswith(MAGIC)


def parse(patch: bytes) -> Patch:
    if not recognises(patch):
        raise PatchError("not a delta16 patch: it does not start with the bytes 16 0d")
    _, load, old_size, old_checksum, new_load = struct.unpack(HEADER, _take(patch, 0, _HEADER_SIZE))
    instructions, positions = [], [_HEADER_SIZE]
    while _take(patch, positions[-1], 1)[0] != END:
        instruction, end = _read_instruction(patch, positions[-1])
        instructions.append(instruction)
        positions.append(end)
    new_checksum = int.from_bytes(_take(patch, positions[-1] + 1, 2), "little")
    if len(patch) > positions[-1] + _TRAILER_SIZE:
        raise PatchError("there are bytes after the closing checksum", positions[-1] + _TRAILER_SIZE)
    for (instruction, source, _), position in zip(placed(instructions), positions, strict=False):
        if instruction.op in (Op.CPY, Op.RLO) and instruction.n and source + instruction.old_span > old_size:
            raise PatchError(f"{instruction.op.name} reads past the end of old", position)
    new_size = sum(instruction.new_span for instruction in instructions)
    return Patch(load, old_size, old_checksum, new_load, new_size, new_checksum, instructions, positions)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    parsed = parse(patch)
    _check_old(old, parsed)
    options.check_size(parsed.new_size)
    new = run(old, parsed.instructions, parsed.load_address, parsed.new_load_address, parsed.positions)
    if fletcher16(new) != parsed.new_checksum:
        raise PatchError("the result fails its checksum: the patch is damaged, or old is not quite its file")
    return new


def run(
    old: bytes,
    instructions: Sequence[Instruction],
    load_address: int,
    new_load_address: int,
    positions: Sequence[int] = (),
) -> bytes:
    """What the instructions append, with no checksum checked. `positions` place an error in the patch."""
    shifts = _shifts(relocation_table(instructions))
    new = bytearray()
    for index, (instruction, source, _) in enumerate(placed(instructions)):
        if instruction.op is Op.CPY:
            new += old[source : source + instruction.n]
        elif instruction.op is Op.RLO:
            for word in struct.unpack(f"<{instruction.n}H", old[source : source + instruction.old_span]):
                shift = shifts[word - load_address] if word >= load_address else None
                if shift is None:
                    cause = f"RLO of ${word:04x}, which is in no range of the relocation table"
                    raise PatchError(cause, positions[index] if positions else None)
                new += struct.pack("<H", (word + shift + new_load_address - load_address) % ADDRESS_SPACE)
        else:
            new += instruction.data
    return bytes(new)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    parsed = parse(patch)
    if old is not None:
        _check_old(old, parsed)
    steps = []
    costs = {"header": float(_HEADER_SIZE + _TRAILER_SIZE), "literals": 0.0}
    spans = zip(placed(parsed.instructions), parsed.positions, parsed.positions[1:], strict=False)
    for (instruction, source, target), start, end in spans:
        name = instruction.op.name
        costs["literals"] += len(instruction.data)
        costs[name] = costs.get(name, 0.0) + end - start - len(instruction.data)
        if instruction.new_span:
            origin = _ORIGINS[instruction.op]
            read_at = None if origin == "literal" else source
            steps.append(Step(name, origin, target, instruction.new_span, read_at, start))
    fields: dict[str, int | str] = {
        "old_size": parsed.old_size,
        "load_address": parsed.load_address,
        "new_load_address": parsed.new_load_address,
        "old_fletcher16": f"{parsed.old_checksum:04x}",
        "new_fletcher16": f"{parsed.new_checksum:04x}",
        "table_entries": len(relocation_table(parsed.instructions)),
    }
    return Explanation(parsed.new_size, fields, costs, steps, least_gap(steps))


def _take(patch: bytes, position: int, size: int) -> bytes:
    if position + size > len(patch):
        raise PatchError("the patch is cut short", len(patch))
    return patch[position : position + size]


def _read_instruction(patch: bytes, position: int) -> tuple[Instruction, int]:
    op = _OPS[patch[position]]
    n = patch[position] - op
    position += 1
    long = n == 0
    if long:
        n = int.from_bytes(_take(patch, position, 2), "little")
        position += 2
    data = _take(patch, position, n) if op in (Op.RPL, Op.ADD) else b""
    return Instruction(op, n, data, long), position + len(data)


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


def _shifts(table: list[Entry]) -> list[int | None]:
    """The shift of each position in old. Filled from the last entry to the first, so that the first wins."""
    shifts: list[int | None] = [None] * ADDRESS_SPACE
    for start, length, shift in reversed(table):
        shifts[start : start + length] = [shift] * length
    return shifts
