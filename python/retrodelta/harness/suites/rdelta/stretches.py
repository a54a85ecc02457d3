"""Cases for decoders that take many bytes at a stride: unrolled loops, chunks, and short cuts for padding."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.formats.rdelta.instructions import Add, Instruction
from retrodelta.formats.rdelta.layout import Addressing
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, Map, context_of
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement
from retrodelta.harness.suites.rdelta.maps import calls
from retrodelta.harness.suites.rdelta.script import addressing_of, recall, resume, scripted, seek
from retrodelta.harness.suites.suite import Target

_RANGES = ((0x1234, 0x1F3), (0x1400, 0))
_LOAD = 0xA9  # a context that takes a split field


def stretch_cases(target: Target) -> Iterator[Case]:
    yield from _checks(addressing_of(target))
    yield from _long_streams(addressing_of(target))
    yield from _rare_fields(target)
    yield from _dense_fields(target)
    if not target.wide:
        yield from _chunk_edges()


def _filler(size: int, seed: int = 0) -> bytes:
    """No part of it is an address that moves."""
    return bytes(0x40 + byte % 0x20 for byte in noise(size, seed))


def _checks(addressing: Addressing) -> Iterator[Case]:
    for size in 87, 88, 89, 112, 113, 300:
        case = scripted(f"check-of-{size}-bytes", noise(size, size), [resume(size)], addressing)
        yield replace(case, placement=Placement(old=1, new=2))
    pages = [bytes([fill]) * 256 for fill in (0, 0xFF, 0xA5, 0x5A)]
    pages += [bytes(at) + b"?" + bytes(255 - at) for at in (*range(18), 255)]
    case = scripted("pages-of-padding", b"".join(pages) + b"end", [resume(600)], addressing)
    yield replace(case, placement=Placement(old=0, new=0))


def _long_streams(addressing: Addressing) -> Iterator[Case]:
    old = noise(900, 1)
    script: list[Instruction] = [noise(260, 2), resume(3), recall(9, 300), resume(300), b"a", resume(3)]
    yield scripted("cursor-crosses-pages", old, script, addressing)
    # Enough decisions for a model to pass through each of its states, and so each entry of a table.
    script = [b"abcdefghi"]
    for byte in noise(400, 3):
        script += noise(3, byte), recall(1 + byte % 9, 1 + byte % 7), Add(byte // 4 - 32)
    yield scripted("thousands-of-decisions", noise(3300, 4), script, addressing)
    if addressing == Addressing.WIDE:
        size = 1 << 20
        script = [resume(size), seek(-size, 5), seek(-3, size), recall(9, 2), seek(-size, 5)]
        yield scripted("copies-of-a-megabyte", noise(size + 9, 5), script, addressing)


def _rare_fields(target: Target) -> Iterator[Case]:
    """Each is declined now and then, so that a missed one derails the patch."""
    step, call = 1 + target.wide, calls([0x1334], target.wide)
    gaps = [*range(0, 36, step), 254, 256, 300, *range(20, -1, -step)]
    old = b"".join(call + _filler(gap, gap) for gap in gaps)
    flags = {at for at, byte in enumerate(noise(len(old), 1)) if byte > 60}
    yield scripted("rare-fields", old, [Map(_RANGES), resume(len(old), flags)], addressing_of(target))
    old, cursor = _filler(24) + call, 0
    script: list[Instruction] = [Map(_RANGES)]
    for start in range(0, 24, step):
        script.append(seek(start - cursor, len(old) - start))
        cursor = len(old)
    yield scripted("rare-fields-end-copies", old, script, addressing_of(target))
    context = context_of(0x4041, target.wide)
    old = _filler(8) + b"\x40\x41" + (b"\x13\x34--" if target.wide else b"\x34-\x13-")
    script = [Map(_RANGES, ((context, 1),)), resume(10), seek(0, 4)]
    yield scripted("context-from-the-last-copy", old, script, addressing_of(target))
    if target.wide:
        old = call + bytes([0x40]) * 0x20000 + call
        yield scripted("fields-128-kilobytes-apart", old, [Map(_RANGES), resume(len(old))], Addressing.WIDE)


def _dense_fields(target: Target) -> Iterator[Case]:
    """Few distinct bytes, most of which are contexts with a kind or pages that move, or both."""
    alphabet = bytes([0, 0, 0x12, 0x13, 0x14, 0x34, 0x60, 0xFF, 0xF0, _LOAD, 0x41])
    ranges = (0x40, 2), (0x300, 0), (0x1213, -1), (0x1234, 0x1F3), (0x1260, 0), (0x12A9, 5), (0x1434, 0)
    for number in range(4):
        old = bytes(alphabet[byte % len(alphabet)] for byte in noise(700, number))
        kinds = [(0x13, 1 + number % 3), (_LOAD, 3 - number % 3), (0x60, 3), (AFTER_FIELD, number)]
        if target.wide:
            kinds += ((context_of(0x6000 + byte, True), 1 + byte % 3) for byte in alphabet)
        flags = {at for at, byte in enumerate(noise(900, 9 + number)) if byte < 70 * number + 20}
        script: list[Instruction] = [Map(ranges, tuple(kinds)), resume(530 + number, flags)]
        for length in range(1, 19):
            script += seek(-3 - length, length, flags), seek(-9, 7, flags), recall(9, 1 + length % 2)
        later = Map(ranges[2:], tuple((context, (kind + 1) % 4) for context, kind in kinds))
        script += later, seek(-400, 150, flags)
        yield scripted(f"dense-fields-{number}", old, script, addressing_of(target))


def _chunk_edges() -> Iterator[Case]:
    """An 8-bit index must start again somewhere around the 256th byte of a copy."""
    map = Map(_RANGES, ((_LOAD, 3),))
    split = bytes([_LOAD, 0x34, 1, 2, 3, 0x13])
    for name, fields in ("fields", b"\x34\x13" * 2), ("split-fields", split + b"\x34\x13"):
        old = _filler(260) + fields + _filler(260, 1)
        script: list[Instruction] = [map]
        cursor = 0
        for start in range(4, 20):
            length = 250 + start if start % 2 else 500 + start - 12
            script.append(seek(start - cursor, length))
            cursor = start + length
        yield scripted(f"{name}-around-the-256th-byte", old, script, Addressing.NARROW)
