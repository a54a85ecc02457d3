"""Conformance cases for delta16's magic number and its two Fletcher-16 checksums."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.formats.delta16.instructions import fletcher16
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.delta16.script import Script, mixed, refused

_SUM_POSITIONS = {"old": (6, Status.WRONG_OLD), "new": (-2, Status.WRONG_NEW)}
_SUMS = ("first", "second")


def with_sums(first: int, second: int, length: int = 9) -> bytes:
    """Noise, and two closing bytes that bring its Fletcher sums to these."""
    start = noise(length - 2)
    so_far_second, so_far_first = divmod(fletcher16(start), 256)
    between = second - so_far_second - first  # the first sum after one of the two bytes
    return start + bytes([(between - so_far_first) % 255, (first - between) % 255])


def copied(data: bytes) -> Script:
    return Script(0, old=data).cpy(len(data))


def right_sums() -> Iterator[Case]:
    """An addition with its carry taken round gives 255 where the sum is 0."""
    for first, second in ((0, 77), (77, 0), (0, 0), (1, 1), (254, 254)):
        yield copied(with_sums(first, second)).case(f"fletcher-sums-of-{first}-and-{second}")
    for first, second, length in ((0, 0, 510), (0, 0, 511), (254, 254, 510)):
        data = with_sums(first, second, length)
        yield Script(old=data).case(f"fletcher-sums-of-{first}-and-{second}-over-{length}-bytes")
    for byte in (0x00, 0xFE, 0xFF):
        for length in (1, 520):
            yield copied(bytes([byte]) * length).case(f"fletcher-of-{length}-times-{byte:02x}")
    # Unrolled loops work in blocks, and quick ones in rows of 255, whose bytes weigh alike.
    for length in (*range(1, 18), 254, 255, 256, 257, *range(767, 2400, 255), 2040, 2041):
        yield Script(old=noise(length, seed=length)).case(f"fletcher-of-old-of-{length}-bytes")


def bad_magic() -> Iterator[Case]:
    case = mixed().case("")
    for magic in ("170d", "160c", "960d", "168d", "0d16", "0000"):
        patch = bytes.fromhex(magic) + case.patch[2:]
        yield refused(replace(case, name=f"magic-{magic}", patch=patch), Status.BAD_PATCH)


def wrong_sums() -> Iterator[Case]:
    case = mixed().case("")
    zeros = copied(with_sums(0, 0)).case("")
    for image, (position, status) in _SUM_POSITIONS.items():
        for offset, which in enumerate(_SUMS):
            for name, base, flip in ("bit-0", case, 0x01), ("bit-7", case, 0x80), ("255-for-0", zeros, 0xFF):
                patch = _flipped(base.patch, position + offset, flip)
                yield refused(replace(base, name=f"wrong-{which}-sum-of-{image}-{name}", patch=patch), status)
        patch = _flipped(_flipped(case.patch, position, 0x10), position + 1, 0x10)
        yield refused(replace(case, name=f"both-sums-of-{image}-wrong-alike", patch=patch), status)


def wrong_files() -> Iterator[Case]:
    case = Script(old=noise(300)).skp(5).cpy(4).add(b"literal").case("")
    for name, old in {
        "first-byte": _flipped(case.old, 0, 1),
        "last-byte": _flipped(case.old, -1, 1),
        "two-bytes-swapped": case.old[1::-1] + case.old[2:],
    }.items():
        yield refused(replace(case, name=f"wrong-old-{name}", old=old), Status.WRONG_OLD)
    case = Script().cpy(4).rpl(3).cpy(2).case("wrong-old-already-patched-in-place", gap=0)
    yield refused(replace(case, old=case.new), Status.WRONG_OLD)
    case = Script().cpy(4).add(b"literal").case("")
    for name, literals in ("last-byte", b"literam"), ("two-bytes-swapped", b"ilteral"):
        patch = case.patch.replace(b"literal", literals)
        yield refused(replace(case, name=f"wrong-new-{name}", patch=patch), Status.WRONG_NEW)
    case = Script().case("wrong-new-empty")
    yield refused(replace(case, patch=_flipped(case.patch, -1, 1)), Status.WRONG_NEW)


def _flipped(data: bytes, position: int, bits: int) -> bytes:
    changed = bytearray(data)
    changed[position] ^= bits
    return bytes(changed)
