"""What BPS and UPS share: their numbers, and the three CRCs at their end."""

import struct
import zlib
from typing import NamedTuple

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError

_CHECKS = struct.Struct("<3I")
_LARGEST_NUMBER = 1 << 64


class Identity(NamedTuple):
    size: int
    crc: int


def identity_of(data: bytes | bytearray) -> Identity:
    return Identity(len(data), zlib.crc32(data))


class Body:
    """Reads a patch that has passed its own check, from just after its two sizes."""

    def __init__(self, patch: bytes, magic: bytes) -> None:
        if not patch.startswith(magic):
            raise PatchError(f"not a {magic[:3].decode()} patch: it does not start with {magic.decode()}")
        self.patch, self.position, self.end = patch, len(magic), len(patch) - _CHECKS.size
        if self.end < self.position or zlib.crc32(patch[:-4]) != int.from_bytes(patch[-4:], "little"):
            raise PatchError("the patch fails its own CRC, so it is damaged or cut short")
        old_crc, new_crc, _ = _CHECKS.unpack_from(patch, self.end)
        self.old, self.new = Identity(self.number(), old_crc), Identity(self.number(), new_crc)

    @property
    def fields(self) -> dict[str, int | str]:
        crcs = {"old_crc32": f"{self.old.crc:08x}", "new_crc32": f"{self.new.crc:08x}"}
        return {"old_size": self.old.size, "new_size": self.new.size, **crcs}

    def take(self, size: int) -> bytes:
        if size > self.end - self.position:
            raise PatchError("the patch is damaged: it runs into its CRCs", self.position)
        self.position += size
        return self.patch[self.position - size : self.position]

    def number(self) -> int:
        value, weight = 0, 1
        while weight < _LARGEST_NUMBER:
            [byte] = self.take(1)
            value += (byte & 0x7F) * weight
            if byte & 0x80:
                return value
            weight <<= 7
            value += weight
        raise PatchError("the patch is damaged: a number is too long", self.position)

    def check_old(self, old: bytes, advice: str = "") -> None:
        found = identity_of(old)
        if found == self.old:
            return
        if found == self.new:
            raise AlreadyPatchedError(
                f"already patched: it has the size and CRC of the patch's result{advice}"
            )
        raise WrongOldError(
            f"wrong old file: it has {found.size} bytes and CRC {found.crc:08x}, "
            f"but the patch is for {self.old.size} bytes and CRC {self.old.crc:08x}"
        )


def checked(result: bytearray, expected: Identity) -> bytes:
    if identity_of(result) != expected:
        raise PatchError("the patch is damaged: the result fails its CRC")
    return bytes(result)


def number_bytes(value: int) -> bytes:
    written = bytearray()
    while value >= 0x80:
        written.append(value & 0x7F)
        value = (value >> 7) - 1
    return bytes([*written, value | 0x80])


def sealed(unchecked: bytes, old: bytes, new: bytes) -> bytes:
    patch = unchecked + struct.pack("<2I", zlib.crc32(old), zlib.crc32(new))
    return patch + zlib.crc32(patch).to_bytes(4, "little")
