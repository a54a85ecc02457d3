"""Sector patches that relocate."""

from collections.abc import Iterator

from retrodelta.formats.rdelta.instructions import Add, Instruction
from retrodelta.formats.rdelta.layout import MAX_RANGES
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, address_bits
from retrodelta.formats.rdelta.sectors.write import NO_MAP
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.rdelta.script import addressing_of, recall, repeat, resume, seek
from retrodelta.harness.suites.rdelta.sectors.script import SECTOR, record, scripted, whole_map
from retrodelta.harness.suites.suite import Target

_SOME = {at for at, byte in enumerate(noise(4 * SECTOR, 1)) if byte % 3}


def map_cases(target: Target) -> Iterator[Case]:
    yield from _fields(target)
    yield from _contexts(target)
    yield from _ranges(target)


def _fields(target: Target) -> Iterator[Case]:
    addressing, old = addressing_of(target), noise(3 * SECTOR, 2)
    for kind in range(4):
        map = whole_map([(0, 0x1F3)], dict.fromkeys(range(256), kind), base=0x12340, rebase=-6)
        lengths = [part for length in range(1, 7) for part in (resume(length), b"-")]
        yield scripted(f"kind-{kind}-at-a-copys-end", old, addressing, record(1, *lengths, map=map))
        for lead in range(4):  # fields that pass the end of a chunk by each count of bytes
            records = record(1, b"\xff", recall(1, 111 + lead), seek(3, 40), map=map)
            yield scripted(f"kind-{kind}-across-chunks-{lead}", old, addressing, records)
    words = bytes.fromhex("8000 1234 ffff 2000 0100 7fff")  # in a wide patch, each is sign-extended
    ranges = (
        (0x2000, 0x10000 if target.wide else 1),
        (0x7FFF, 1),
        (0x8000, 7),
        (0xFF80 << 8 * target.wide, -2),
    )
    absolute = whole_map(ranges, dict.fromkeys(range(256), int(target.wide)))
    yield scripted("words", words, addressing, record(0, resume(len(words)), b"end", map=absolute))
    mixed = whole_map(
        [(0, -3), (0x7000, 0x105)], dict(enumerate(byte & 3 for byte in noise(256, 3))), base=0x6F00
    )
    yield scripted("mixed-kinds", old, addressing, record(1, seek(-77, 0, _SOME), map=mixed))
    switching = record(1, resume(20), mixed, resume(30), NO_MAP, resume(20), whole_map([(0, 9)]), resume(20))
    yield scripted("maps-within-a-sector", old, addressing, switching, record(0, resume(30)))
    unmoved = whole_map([], {context: 2 + context % 2 for context in range(256)})
    yield scripted(
        "no-ranges", old, addressing, record(1, resume(30), seek(2, 30), seek(254, 30), map=unmoved)
    )


def _contexts(target: Target) -> Iterator[Case]:
    """Each context has a kind of its own, so a wrong one shows."""
    addressing, old = addressing_of(target), noise(3 * SECTOR, 4)
    kinds = dict(enumerate(byte & 3 for byte in noise(256, 5)))
    map = whole_map([(0, 0x111)], kinds, dict(enumerate(1 + byte % 15 for byte in noise(256, 6))))
    before: list[Instruction] = [
        b"a",
        b"bc",
        Add(3),
        recall(5, 1),
        recall(9, 2),
        repeat(3),
        recall(300, 7),
        b"d",
        Add(9),
        repeat(4),
    ]
    instructions = [part for lead in before * 2 for part in (resume(7, _SOME), lead)]
    records = record(2, resume(6), map=map), record(1, *instructions, map=map), record(0, resume(9), map=map)
    yield scripted("contexts-follow-every-op", old, addressing, *records)
    same = bytes(2 * SECTOR)
    map = whole_map([(0, 2)], {0: target.wide, AFTER_FIELD: target.wide})
    yield scripted("long-histories", same, addressing, record(0, resume(0, _SOME), map=map))
    declined = record(0, resume(40, {30}), b"end", seek(-3, 9), map=whole_map([(0, 2)]))
    yield scripted("many-flags-of-0", same, addressing, declined)


def _ranges(target: Target) -> Iterator[Case]:
    """Tables of addresses on either side of each range's start."""
    top = 1 << address_bits(target.wide)
    steps = [1, 1, 2, 255, 256, 0, 700, 3, 129, 2000]
    starts = [0x280 + sum((steps * 8)[:count]) * (top >> 16) for count in range(MAX_RANGES)]
    moves = [0, 1, -1, 0x100, 0, -0x1234, 0x7F, -0x80, 0x4001, 0x80, -top // 2]
    shapes = {
        "one-range": [(0x1234, 5)],
        "ranges-in-one-page": [(0x1210, 1), (0x1220, 0), (0x1230, -1), (0x12FF, 0), (0x1500, 0x100)],
        "ranges-at-the-ends": [(0, 7), (1, 0), (top - 0x100, -2), (top - 1, 3)],
        "most-ranges": list(zip(starts, moves * 8, strict=False)),
    }
    for name, ranges in shapes.items():
        addresses = [(start + step) % top for start, _ in ranges for step in (-1, 0)]
        addresses += [
            0,
            top - 1,
            *((start + step) % top for start, _ in ranges[:6] for step in (-0x100, 0x101)),
        ]
        fields = (it.to_bytes(4) if target.wide else it.to_bytes(2, "little") for it in addresses)
        old = b"".join(fields)
        size = 1 << max(8, (len(old) - 1).bit_length())
        map = whole_map(ranges)  # it is loaded twice, since nothing of the first time may stay
        records = record(0, map, resume(len(old)), map=map, size=size)
        yield scripted(name, old, addressing_of(target), records, size=size)
