"""rdelta patches that a decoder must refuse, or survive."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.instructions import Add, Instruction
from retrodelta.formats.rdelta.layout import Addressing, Header
from retrodelta.formats.rdelta.relocation import Map
from retrodelta.formats.rdelta.write import write
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import IN_MEMORY, Case, Status
from retrodelta.harness.suites.rdelta.script import (
    addressing_of,
    header_for,
    recall,
    repeat,
    resume,
    scripted,
    seek,
)
from retrodelta.harness.suites.suite import Target

_OLD = noise(20, 1)
_SCRIPT: list[Instruction] = [resume(9), b"new", seek(-3, 11)]
_ANY_REFUSAL = tuple(status for status in IN_MEMORY if status)


def refusals(target: Target) -> Iterator[Case]:
    good = scripted("", _OLD, _SCRIPT, addressing_of(target))
    header = header_for(_OLD, _SCRIPT, addressing_of(target))
    yield from _bad_first_bytes(good, target)
    yield from _failed_checks(good, header)
    yield from _bad_sizes(good, header, target)
    yield from _bad_instructions(good, header, target)
    yield from _damage(good, header)


def _early(case: Case, name: str, *statuses: Status) -> Case:
    return replace(case, name=name, statuses=statuses, untouched=True)


def _with(case: Case, header: Header, script: list[Instruction] = _SCRIPT) -> Case:
    return replace(case, patch=write(_OLD, header, script).patch)


def _bad_first_bytes(good: Case, target: Target) -> Iterator[Case]:
    first, plain = good.patch[0], good.patch[0] & ~layout.ADDRESSING_MASK
    for name, byte in {
        **{f"wrong-mark-in-bit-{bit}": first ^ 1 << bit for bit in (7, 6, 5)},
        "later-version": first | layout.LATER_VERSION,
        "patch-for-another-cpu": plain | (Addressing.NARROW if target.wide else Addressing.WIDE),
        "unknown-addressing": plain | layout.ADDRESSING_MASK,
    }.items():
        yield _early(replace(good, patch=bytes([byte]) + good.patch[1:]), name, Status.BAD_PATCH)


def _failed_checks(good: Case, header: Header) -> Iterator[Case]:
    for name, old in (
        ("old-differs-in-its-first-byte", b"?" + _OLD[1:]),
        ("old-differs-in-its-last-byte", _OLD[:-1] + b"?"),
        ("old-is-a-byte-short", _OLD[:-1]),
        ("old-is-already-patched", good.new),
    ):
        yield _early(replace(good, old=old), name, Status.WRONG_OLD)
    for half, bit in ("low", 1), ("high", 0x8000):
        wrong = _with(good, replace(header, old_check=header.old_check ^ bit))
        yield _early(wrong, f"old's-check-differs-in-its-{half}-byte", Status.WRONG_OLD)
        wrong = _with(good, replace(header, new_check=header.new_check ^ bit))
        yield replace(wrong, name=f"new's-check-differs-in-its-{half}-byte", statuses=(Status.WRONG_NEW,))


def _bad_sizes(good: Case, header: Header, target: Target) -> Iterator[Case]:
    yield _early(replace(good, room=len(good.new) - 1), "room-is-a-byte-short", Status.NO_ROOM)
    yield _early(replace(good, room=0), "no-room-at-all", Status.NO_ROOM)
    for more in 0x100, 0x8000, 0x10000, 0x1000000:
        too_long = [Status.BAD_PATCH] * (more > 0xFFFF and not target.wide)
        claim = _with(good, replace(header, old_size=header.old_size + more))
        yield _early(claim, f"old-is-{more}-bytes-short", Status.WRONG_OLD, *too_long)
        claim = _with(good, replace(header, new_size=header.new_size + more))
        yield _early(claim, f"room-is-{more}-bytes-short", Status.NO_ROOM, *too_long)
    empty = header_for(b"", [], header.addressing)
    for kilobytes in [64, 1 << 22] if target.wide else [64, 128]:
        # Its low bits are those of the empty old that it is given.
        size = kilobytes * layout.KILOBYTE
        claim = _with(good, replace(empty, old_size=size, new_size=size), [])
        name = f"old-is-{kilobytes}-kilobytes-short"
        yield _early(replace(claim, old=b""), name, Status.WRONG_OLD, Status.BAD_PATCH)


def _bad_instructions(good: Case, header: Header, target: Target) -> Iterator[Case]:
    too_many = layout.MAX_RANGES + 1
    scripts: dict[str, list[Instruction]] = {
        "copy-from-old-passes-the-end-of-new": [b"1234", seek(-4, 20)],
        "copy-from-new-passes-the-end-of-new": [b"a", repeat(23)],
        "copy-passes-the-end-of-new-by-256": [b"a", repeat(22 + 256)],
        "copy-passes-the-end-of-new-by-32768": [b"a", repeat(22 + 32768)],
        "copy-passes-the-end-of-new-by-65536": [b"a", repeat(22 + 65536)],
        "number-is-too-long": [b"a", recall(1 + (1 << 27), 22)],
        "difference-is-too-long": [Add(1 << 27), resume(8), *_SCRIPT[1:]],
        "too-many-ranges": [Map(tuple((n, n) for n in range(too_many))), *_SCRIPT],
        "too-many-kinds": [Map((), ((7, 0),) * (layout.MAX_KINDS + 1)), *_SCRIPT],
        "too-many-maps": [*[Map()] * (layout.MAX_MAPS + 1), *_SCRIPT],
    }
    for name, script in scripts.items():
        case = _with(good, header, script)
        yield replace(case, name=name, patch=case.patch + bytes(2), room=500, statuses=(Status.BAD_PATCH,))


def _damage(good: Case, header: Header) -> Iterator[Case]:
    """A decoder may notice these at once, or only by the check of new."""
    good = replace(good, statuses=_ANY_REFUSAL, damaged=True)
    last = 0xFFFF if header.addressing == Addressing.NARROW else 0xFFFFFF
    scripts: dict[str, list[Instruction]] = {
        "copy-starts-before-old": [seek(-1, 20), b"new"],
        "copy-ends-past-old": [seek(1, 20), b"new"],
        "copy-far-from-old": [seek(-0x8000, 20), b"new"],
        "sum-past-the-end-of-old": [resume(20), Add(1), b"ab"],
        "copy-starts-before-new": [b"abc", recall(4, 20)],
        "repeat-with-nothing-written": [repeat(23)],
        "range-past-the-last-address": [
            Map(((last, 1), (last + 9, 2), (last + 0x900, 3))),
            resume(20),
            b"new",
        ],
        "336-ranges": [Map(tuple((n, n) for n in range(336))), resume(20), b"new"],
    }
    for name, script in scripts.items():
        yield replace(_with(good, header, script), name=name)
    start = write(_OLD, header, []).patch
    for name, tail in {
        "zeros": bytes(40),
        "ones": b"\xff" * 40,
        **{f"noise-{seed}": noise(40, seed) for seed in range(3)},
    }.items():
        yield replace(good, name=f"{name}-after-the-header", patch=start + tail, streamed=name == "zeros")
    yield replace(good, name="cut-short", patch=good.patch[:-3])
