"""Sound sector patches: each instruction, and then sizes, power cuts and failing chips."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.formats.rdelta.instructions import Add, Instruction
from retrodelta.formats.rdelta.layout import FRESH_MODELS, MODELS, Addressing
from retrodelta.formats.rdelta.sectors.layout import CHECK_SIZE, HEADER_SIZE
from retrodelta.formats.rdelta.sectors.write import Record, sealed
from retrodelta.harness.execution.flash import Breakage
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.power import Cuts
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.rdelta.script import addressing_of, recall, repeat, resume, seek
from retrodelta.harness.suites.rdelta.sectors.random_cases import random_update
from retrodelta.harness.suites.rdelta.sectors.script import (
    SECTOR,
    case_of,
    record,
    script_for,
    scripted,
    sparse,
    whole_map,
)
from retrodelta.harness.suites.suite import Target

_OLD = noise(3 * SECTOR, 5)
_FIRST_RECORD = slice(HEADER_SIZE - 3, HEADER_SIZE)
_EVERY_OP: list[Instruction] = [
    *(resume(5), b"abc", recall(7, 4), seek(9, 6), repeat(3), Add(-3), resume(2), recall(2, 3), b"d"),
    *(
        seek(-30, 4),
        Add(100),
        repeat(2),
        seek(-3, 2),
        Add(-200),
        Add(0),
        resume(2),
        repeat(1),
        Add(255),
        b"\0",
    ),
]


def instruction_cases(target: Target) -> Iterator[Case]:
    addressing = addressing_of(target)
    yield scripted("both-empty", b"", addressing)
    yield scripted("nothing-changes", _OLD, addressing)
    yield scripted("one-raw-literal", b"", addressing, record(0, b"\x5a", raw=True))
    scripts: dict[str, list[Instruction]] = {
        "one-literal": [b"\x5a"],
        "resume": [b"x", resume(9)],
        "seek-forwards": [seek(300, 5)],
        "seek-backwards": [seek(-200, 5), resume(3)],
        "repeat-starts-at-distance-1": [repeat(3)],
        "recall-from-the-device": [recall(200, 9)],
        "recall-forwards": [recall(-300, 9), repeat(2)],
        "recall-old-bytes-of-this-sector": [b"ab", recall(0, 3), recall(-1, 5)],
        "recall-runs-into-this-sector": [b"abc", recall(6, 12)],
        "recall-across-chunks": [b"abcdefg", b"\xff", recall(1, 118), b"h", recall(125, 9), recall(131, 14)],
        "every-op": _EVERY_OP,
        "literals-across-chunks": [b"\xff", recall(1, 124), noise(9, 1)],
        "copy-ends-with-the-sector": [b"\xff", recall(1, 249), seek(3, 6)],
        "literal-ends-the-sector": [b"\xff", recall(1, 254), b"z"],
        "source-crosses-chunks": [b"a", seek(-133, 255)],
    }
    for name, instructions in scripts.items():
        yield scripted(name, _OLD, addressing, record(1, *instructions))
    yield scripted("plain", _OLD, Addressing.PLAIN, record(1, *_EVERY_OP, noise(20, 3)))
    yield scripted(
        "many-literals", b"", addressing, record(0, bytes(noise(120, 4)[at // 2] & 0x33 for at in range(240)))
    )
    yield scripted("the-same-again", _OLD, addressing, record(1, resume(0)), record(2, b"x"))
    yield scripted(
        "copies-from-a-rewritten-sector",
        _OLD,
        addressing,
        record(2, b"first", raw=True),
        record(0, seek(512, 7), recall(-506, 4)),
        record(1, resume(2), recall(258, 9)),
    )
    for name, models in (
        ("presets", noise(MODELS, 6)),
        ("sure-presets", bytes([0, 0x80, 1, 0x81] * (MODELS // 4))),
    ):
        wide_end = MODELS if target.wide else MODELS - 256
        models = models[:256] + FRESH_MODELS[256:280] + models[280:wide_end] + FRESH_MODELS[wide_end:]
        records = [record(sector, *_EVERY_OP, noise(9, sector)) for sector in (2, 1)]
        records.append(record(0, seek(300, 130, range(0, 99, 3)), seek(-140, 9), map=whole_map([(0, 5)])))
        yield case_of(name, _OLD, script_for(_OLD, records, addressing, models=models))
    for number in range(8):
        yield replace(random_update(Draw(f"mixture-{number}"), target, 1), name=f"mixture-{number}")


def device_cases(target: Target) -> Iterator[Case]:
    addressing = addressing_of(target)
    yield from _sizes(addressing)
    yield from _far(addressing)
    yield from _failures(addressing)
    yield from _power_cuts(addressing)


def _sizes(addressing: Addressing) -> Iterator[Case]:
    for old_size, new_size in (1, 2), (130, 255), (387, 129), (256, 512), (515, 259), (256, 257):
        old, records = (
            noise(old_size, 7),
            [record(sector, b"new") for sector in range(-(-new_size // SECTOR))],
        )
        script = script_for(old, records, addressing, new_size=new_size)
        yield case_of(f"size-{old_size}-to-{new_size}", old, script)
    yield case_of("only-shrinks", _OLD, script_for(_OLD, [], addressing, new_size=300))
    yield scripted("only-grows", _OLD, addressing, record(3, seek(-700, 9)))
    for bits in 9, 12, 15, 16:
        size = 1 << bits
        old, half = sparse(size + 9, bits, size // 8 + 1), size // 2
        instructions = b"ab", seek(1, half + 200), recall(half + 201, 300 if bits > 9 else 9), resume(0)
        case = scripted(f"sectors-of-{size}", old, addressing, record(0, *instructions, size=size), size=size)
        yield replace(case, power_cuts=3 if bits < 15 else 0)


def _far(addressing: Addressing) -> Iterator[Case]:
    """Addresses and numbers whose third byte counts."""
    old, size = sparse(0x20500, 8, 97), 1024
    records = [
        record(0x80, seek(-0x1FF00, 300), seek(0xFE00, 600), recall(0x10200, 99), size=size),
        record(0x3F, seek(0x10401, 500), recall(-0x10100, 99), b"ab", recall(600, 9), resume(0), size=size),
        record(0x40, recall(700, 900), size=size),
    ]
    yield replace(scripted("far-copies", old, addressing, *records, size=size), power_cuts=2)
    shrinks = script_for(old[:0x10100], [record(0, b"a")], addressing, new_size=0x100)
    yield case_of("shrinks-by-64k", old[:0x10100], shrinks)
    yield scripted("sector-255", old[:0x10000], addressing, record(255, b"a"))
    nine = [record(sector, b"a", size=512) for sector in range(9)]
    yield scripted("each-spare-sector-holds-two-pages", b"", addressing, *nine, size=512)
    near = scripted(
        "spares-cross-64k",
        _OLD,
        addressing,
        *(record(at, b"ab", resume(130), recall(132, 5)) for at in (1, 0)),
    )
    yield replace(near, room=0xFF00, power_cuts=6)
    yield replace(near, name="patch-crosses-64k", room=0xFE00)
    map = whole_map([(0, 1)])
    long = scripted(
        "long-patch", _OLD, addressing, record(1, resume(20), map=map), record(0, b"x", map, resume(9))
    )
    yield replace(long, patch=_with_unused_bytes(long.patch, noise(0xFFE0, 9)))
    yield _far_map(addressing)


def _far_map(addressing: Addressing) -> Case:
    """At 65,536 in the patch, and with a move whose varint is over that."""
    map = whole_map([(0, 0x8001)])
    case = scripted("far-map", _OLD, addressing, record(1, resume(20), map=map))
    first = int.from_bytes(case.patch[_FIRST_RECORD])
    position = first + 3  # past the record's sector and check
    patch = case.patch[:position] + b"\x84\x80\x00" + case.patch[position + 1 :]
    addresses = bytes(2) if addressing == Addressing.WIDE else b""
    far = bytes(0x10000 - first) + addresses + b"\x01\x00\x84\x80\x02\x00"
    return replace(case, patch=_with_unused_bytes(patch, far))


def _with_unused_bytes(patch: bytes, unused: bytes) -> bytes:
    """Before the first record."""
    first = int.from_bytes(patch[_FIRST_RECORD])
    header = patch[: _FIRST_RECORD.start] + (first + len(unused)).to_bytes(3)
    return sealed(header + patch[HEADER_SIZE:first] + unused + patch[first:-CHECK_SIZE])


def _failures(addressing: Addressing) -> Iterator[Case]:
    old = noise(SECTOR, 10)
    case = scripted("", old, addressing, record(0, b"ab"))
    failed = replace(case, statuses=(Status.HARDWARE,))
    # An update begins with an erase, and a journal entry of over five bytes.
    for name, operation in ("an-erase", 0), ("a-byte", 2):
        yield replace(failed, name=f"chip-ignores-{name}", breakage=Breakage(operation, "ignores"))
    for operation in range(12, 48, 5):
        statuses = Status.OK, Status.HARDWARE
        yield replace(
            case, name=f"chip-ignores-{operation}", breakage=Breakage(operation, "ignores"), statuses=statuses
        )
    for name, operation in ("an-erase", 0), ("a-byte", 2):
        yield replace(failed, name=f"chip-hangs-in-{name}", breakage=Breakage(operation, "hangs"))


def _power_cuts(addressing: Addressing) -> Iterator[Case]:
    old = sparse(2 * SECTOR, 11, 200)
    in_need_of_old = [record(1, seek(-200, 0)), record(0, b"a", seek(-1, 0))]
    yield replace(scripted("cut-everywhere", old, addressing, *in_need_of_old), power_cuts="all")
    grown = scripted("cuts-as-it-grows", old[:99], addressing, record(1, b"b"), record(0, b"a", resume(9)))
    yield replace(grown, power_cuts=16)
    # Our journal moves after every seven sectors, and its count passes 255 at the 98th.
    sizes: dict[int, Cuts] = {9: range(-8, 0), 16: 6, 101: range(-11, -2)}
    for count, cuts in sizes.items():
        old = sparse(count * SECTOR, count, SECTOR // 4 if count < 10 else SECTOR)
        records: list[Record] = [record(sector, b"\xff", seek(-1, 0)) for sector in range(count)]
        yield replace(scripted(f"cuts-in-{count}-sectors", old, addressing, *records), power_cuts=cuts)
