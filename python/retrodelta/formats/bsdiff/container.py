"""A bsdiff patch's header and bzip2 streams, in each dialect."""

import bz2
from collections.abc import Iterator
from typing import NamedTuple

from retrodelta.errors import PatchError
from retrodelta.formats.unpacking import PIECE, Unpacked

MAGIC_40 = b"BSDIFF40"
MAGIC_43 = b"ENDSLEY/BSDIFF43"
SIGN = 1 << 63
_OTHER_DIALECTS = {
    b"BSDF2": "Android's BSDF2",
    b"BSDIFN40": "Sparkle's BSDIFN40",
    b"GBSDIF42": "Chromium's GBSDIF42",
    b"MBDIFF10": "Mozilla's MBDIFF10",
    b"ZBSDIFF1": "Blizzard's ZBSDIFF1",
}
# How a family's magic numbers start, and how long they are.
_FAMILIES = {b"BSDIF": len(MAGIC_40), b"ENDSLEY/": len(MAGIC_43)}
MAGIC_PREFIXES = (*_FAMILIES, *_OTHER_DIALECTS)
_OTHER_COMPRESSORS = {
    b"\x1f\x8b": "gzip",
    b"\x78\x01": "zlib",
    b"\x78\x9c": "zlib",
    b"\x78\xda": "zlib",
    b"\x5d\x00\x00": "LZMA",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "LZ4",
}


class Container(NamedTuple):
    """In BSDIFF43 the three streams are one."""

    dialect: str
    new_size: int
    control: Unpacked
    diff: Unpacked
    extra: Unpacked
    costs: dict[str, float]


def signed(stored: int) -> int:
    """The value of a 64-bit sign and magnitude."""
    return SIGN - stored if stored >= SIGN else stored


def open_container(patch: bytes) -> Container:
    if patch.startswith(MAGIC_40):
        return _open_40(patch)
    if patch.startswith(MAGIC_43):
        return _open_43(patch)
    if MAGIC_40.startswith(patch) or MAGIC_43.startswith(patch):
        raise PatchError("the patch ends inside its header", len(patch))
    if dialect := _other_dialect(patch):
        raise PatchError(f"this is the bsdiff dialect {dialect}; only BSDIFF40 and ENDSLEY/BSDIFF43 are read")
    raise PatchError("not a bsdiff patch: it starts with neither BSDIFF40 nor ENDSLEY/BSDIFF43")


def _other_dialect(patch: bytes) -> str | None:
    for magic, name in _OTHER_DIALECTS.items():
        if patch.startswith(magic):
            return name
    for prefix, length in _FAMILIES.items():
        if patch.startswith(prefix):
            return repr(patch[:length])[1:]
    return None


def _open_40(patch: bytes) -> Container:
    control_size, diff_size = _size(patch, 8, "control block"), _size(patch, 16, "diff block")
    new_size = _size(patch, 24, "new")
    control_at = 32
    diff_at = control_at + control_size
    extra_at = diff_at + diff_size
    if extra_at > len(patch):
        raise PatchError(f"the patch is cut short: its header promises at least {extra_at} bytes", len(patch))
    return Container(
        MAGIC_40.decode(),
        new_size,
        _stream("control block", patch, control_at, diff_at),
        _stream("diff block", patch, diff_at, extra_at),
        _stream("extra block", patch, extra_at, len(patch)),
        {"header": control_at, "control": control_size, "diff": diff_size, "extra": len(patch) - extra_at},
    )


def _open_43(patch: bytes) -> Container:
    new_size, body_at = _size(patch, 16, "new"), 24
    body = _stream("body", patch, body_at, len(patch))
    costs: dict[str, float] = {"header": body_at, "body": len(patch) - body_at}
    return Container(MAGIC_43.decode(), new_size, body, body, body, costs)


def _size(patch: bytes, position: int, what: str) -> int:
    if len(patch) < position + 8:
        raise PatchError("the patch ends inside its header", len(patch))
    size = signed(int.from_bytes(patch[position : position + 8], "little"))
    if size < 0:
        raise PatchError(f"the header gives a negative size for {what}", position)
    return size


def _stream(name: str, patch: bytes, start: int, end: int) -> Unpacked:
    if not b"BZh".startswith(patch[start : min(start + 3, end)]):
        for magic, compressor in _OTHER_COMPRESSORS.items():
            if patch.startswith(magic, start, end):
                raise PatchError(f"this is a bsdiff dialect packed with {compressor}; only bzip2 is read")
        raise PatchError(f"the {name} is not bzip2: it is damaged, or of an uncompressed dialect", start)
    return Unpacked(name, _unpack(name, memoryview(patch)[start:end], start))


def _unpack(name: str, packed: memoryview, position: int) -> Iterator[bytes]:
    if not packed:
        return
    unpacker = bz2.BZ2Decompressor()
    try:
        yield unpacker.decompress(packed, PIECE)
        while not unpacker.eof:
            if unpacker.needs_input:
                raise PatchError(f"the {name} is cut short", position + len(packed))
            yield unpacker.decompress(b"", PIECE)
    except OSError:
        raise PatchError(f"the {name} is damaged", position) from None
    if unpacker.unused_data:
        raise PatchError(f"stray bytes follow the {name}", position + len(packed) - len(unpacker.unused_data))
