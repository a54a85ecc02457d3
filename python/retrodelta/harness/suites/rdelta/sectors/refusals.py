"""Patches and devices that a flash decoder must refuse."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta import formats
from retrodelta.formats.rdelta.layout import MAX_RANGES, Addressing
from retrodelta.formats.rdelta.sectors.layout import CHECK_SIZE, HEADER_SIZE
from retrodelta.formats.rdelta.sectors.write import Record, sealed, write
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.rdelta.script import addressing_of, resume, seek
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

_POLYNOMIAL = 0x1_0000_00AF
_OLD = sparse(2 * SECTOR, 1)
_OLD_CHECK, _NEW_CHECK = 5, 12  # in the header


def refusals(target: Target) -> Iterator[Case]:
    addressing = addressing_of(target)
    sound = scripted("", _OLD, addressing, record(1, b"a", resume(0)))
    yield from _before_any_change(sound, addressing)
    yield from _no_room(sound, addressing)
    yield from _forged(sound, addressing)


def _flipped(data: bytes, at: int, bits: int = 0x10) -> bytes:
    return data[:at] + bytes([data[at] ^ bits]) + data[at:][1:]


def _resealed(patch: bytes, at: int, bits: int = 0x10) -> bytes:
    return sealed(_flipped(patch[:-CHECK_SIZE], at, bits))


def _before_any_change(sound: Case, addressing: Addressing) -> Iterator[Case]:
    patch = sound.patch
    bad = replace(sound, statuses=(Status.BAD_PATCH,), untouched=True)
    damaged = {
        "empty": b"",
        "cut-short": patch[:-1],
        "only-a-check": bytes(CHECK_SIZE),
        "padded": patch + b"\x1a",
    }
    damaged |= {f"damaged-at-{at}": _flipped(patch, at) for at in (0, 3, HEADER_SIZE + 4)}
    damaged |= {f"first-byte-bit-{bit}": _resealed(patch, 0, 1 << bit) for bit in range(2, 8)}
    damaged["version-1"] = formats.by_name("rdelta").diff(sound.old, sound.new)
    damaged["other-cpu"] = _resealed(patch, 0, Addressing.NARROW ^ Addressing.WIDE)
    damaged["no-addressing"] = _resealed(patch, 0, addressing ^ 3)
    for name, wrong in damaged.items():
        yield replace(bad, name=f"patch-{name}", patch=wrong)
    # A decoder that took a wrong CRC for a position would find the start of a header there.
    decoy = sealed(patch[:-CHECK_SIZE] + bytes([patch[0], 0]))
    for byte in range(CHECK_SIZE):
        crc = len(patch) - CHECK_SIZE << 8 * byte
        yield replace(bad, name=f"patch-check-{byte}", patch=_with_crc(decoy, crc, len(decoy) - CHECK_SIZE))
    wrong_old = replace(sound, statuses=(Status.WRONG_OLD,), untouched=True)
    for at in 0, len(_OLD) - 1:
        yield replace(wrong_old, name=f"old-differs-at-{at}", old=_flipped(_OLD, at))
    for byte in range(CHECK_SIZE):
        yield replace(wrong_old, name=f"old-check-{byte}", patch=_resealed(patch, _OLD_CHECK + byte))
    yield replace(sound, name="already-done", old=sound.new, untouched=True)


def twin_of(patch: bytes, byte: int) -> bytes:
    """A patch for another new image, whose own CRC differs from this one's in just that byte."""
    return sealed(_with_crc(patch[:-CHECK_SIZE], 1 << 8 * byte, _NEW_CHECK))


def _with_crc(data: bytes, change: int, at: int) -> bytes:
    """The four bytes there are changed so that the CRC changes by this: by that, over a power of x."""
    divisor, power = _POLYNOMIAL >> 1, 8 * (len(data) - at)  # 1 over x
    while power:
        change = _times(change, divisor) if power & 1 else change
        divisor, power = _times(divisor, divisor), power >> 1
    field = int.from_bytes(data[at : at + CHECK_SIZE]) ^ change
    return data[:at] + field.to_bytes(CHECK_SIZE) + data[at + CHECK_SIZE :]


def _times(left: int, right: int) -> int:
    product = 0
    for bit in range(31, -1, -1):
        product = product << 1 ^ _POLYNOMIAL * (product >> 31) ^ left * (right >> bit & 1)
    return product


def _no_room(sound: Case, addressing: Addressing) -> Iterator[Case]:
    refused = replace(sound, statuses=(Status.NO_ROOM,), untouched=True)
    yield replace(refused, name="other-sector-size", sector_size=2 * SECTOR)
    yield replace(refused, name="spare-off-a-page", room=len(_OLD) + 1)
    large = scripted("spare-off-a-sector", _OLD, addressing, record(0, b"a", size=1024), size=1024)
    for room in 0x500, 0x600:
        yield replace(
            large, name=f"{large.name}-{room}", room=room, statuses=(Status.NO_ROOM,), untouched=True
        )
    for name, old_size, new_size in ("new", SECTOR, SECTOR + 1), ("old", SECTOR + 1, SECTOR):
        records = [record(sector, b"a") for sector in range(-(-new_size // SECTOR))]
        case = case_of(
            f"no-room-for-{name}", _OLD[:old_size], script_for(_OLD, records, addressing, new_size=new_size)
        )
        yield replace(case, room=SECTOR, statuses=(Status.NO_ROOM,), untouched=True)
    yield replace(refused, name="far-too-large", patch=_resealed(sound.patch, _NEW_CHECK - 3, 1))


def _forged(sound: Case, addressing: Addressing) -> Iterator[Case]:
    """They pass the patch's own check, so the decoder finds the fault only as it goes."""
    patch = sound.patch
    first = int.from_bytes(patch[HEADER_SIZE - 3 : HEADER_SIZE])
    unlike = _flipped(sound.new, SECTOR)  # so that the sector counts as lost if it is installed
    wrong_new = replace(sound, statuses=(Status.WRONG_NEW,))
    for byte in range(CHECK_SIZE):
        yield replace(wrong_new, name=f"new-check-{byte}", patch=_resealed(patch, _NEW_CHECK + byte))
    for byte in range(2):
        yield replace(
            wrong_new, name=f"sector-check-{byte}", patch=_resealed(patch, first + 1 + byte), new=unlike
        )

    def holding(faulty: Record) -> bytes:
        """The header stays that of the sound patch. Zeros follow the records, for a decoder that goes on."""
        written = write(_OLD, script_for(_OLD, [faulty], addressing)).patch
        return sealed(patch[: HEADER_SIZE - 3] + written[HEADER_SIZE - 3 : -CHECK_SIZE] + bytes(99))

    def opening(varint: bytes) -> bytes:
        return sealed(patch[:first] + varint + patch[first + 1 : -CHECK_SIZE])

    many = whole_map([(start, 1) for start in range(MAX_RANGES + 1)])
    faults = {
        "sector-is-spare": opening(b"\x06"),
        "sector-minus-1": opening(b"\x01"),
        "sector-wraps": opening(b"\x88\x80\x04"),
        "too-many-ranges": holding(record(1, resume(0), map=many)),
        "number-too-long": holding(record(1, seek(1 << 24, 1), resume(0))),
        "records-past-the-end": sealed(
            patch[: HEADER_SIZE - 3] + len(patch).to_bytes(3) + patch[HEADER_SIZE:-CHECK_SIZE]
        ),
    }
    # With zeros after the patch, a decoder that reads on comes to another end than a refusal.
    bad = replace(sound, old=_OLD + bytes(6 * SECTOR), room=len(_OLD), statuses=(Status.BAD_PATCH,))
    for name, forged in faults.items():
        yield replace(bad, name=name, patch=forged)
    wandering = holding(record(1, seek((1 << 24) - 1, 9), seek(-0x812345, 30), resume(0)))
    yield replace(wrong_new, name="copies-from-anywhere", patch=wandering, damaged=True)
