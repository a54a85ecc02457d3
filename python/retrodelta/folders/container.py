"""A folder patch as a file: the files' patches, and then a list of changes."""

import json
import os
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO, Literal, NamedTuple, get_args

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.folders.tree import Kind, Name, hasher

MAGIC = b"RDTREE"
VERSION = 1
SOURCE_HASH_SIZE = 2  # enough to say which file is wrong; the tree's hash decides

_HASH_SIZE, _CHECK_SIZE, _COUNT_SIZE = 32, 16, 4
_TRAILER_SIZE = 2 * _HASH_SIZE + _COUNT_SIZE + _CHECK_SIZE
_LONGEST_LIST = 1 << 28
_PIECE = 1 << 20
_RAW_DEFLATE = -15


class Change(NamedTuple):
    kind: Kind | Literal["deleted"]
    name: Name
    source: Name = b""  # the old file that a file comes from, if any; or where a link points
    source_hash: bytes = b""
    size: int = 0
    patch_size: int = 0  # with 0, a file is its source unchanged


class Contents(NamedTuple):
    format: str
    old_entries: int
    changes: list[Change]  # by name
    old_hash: bytes
    new_hash: bytes


def pieces(patches: Iterable[bytes], contents: Contents) -> Iterator[bytes]:
    """Of the whole file. `contents` is read only after the last patch, so that it can grow meanwhile."""

    def unchecked() -> Iterator[bytes]:
        yield MAGIC + bytes([VERSION])
        yield from patches
        rows = [
            [kind, _text(name), _text(source), source_hash.hex(), size, patch_size]
            for kind, name, source, source_hash, size, patch_size in contents.changes
        ]
        text = json.dumps([contents.format, contents.old_entries, rows], separators=(",", ":"))
        listing = zlib.compress(text.encode("ascii"), 9, _RAW_DEFLATE)
        yield listing + len(listing).to_bytes(_COUNT_SIZE) + contents.old_hash + contents.new_hash

    check = hasher()
    for piece in unchecked():
        check.update(piece)
        yield piece
    yield check.digest(_CHECK_SIZE)


def read_contents(file: BinaryIO) -> Contents:
    """Checks all of the file, and leaves it at the first patch."""
    size, start = file.seek(0, os.SEEK_END), len(MAGIC) + 1
    file.seek(0)
    opening = file.read(start)
    if not opening.startswith(MAGIC):
        raise PatchError("it is a patch for one file, or no patch at all, and OLD is a folder")
    if opening[len(MAGIC) :] not in (b"", bytes([VERSION])):
        raise PatchError(f"it is a folder patch of version {opening[-1]}; a later retrodelta may read it")
    if size < start + _TRAILER_SIZE or not _passes_its_check(file, size):
        raise PatchError("the patch fails its own check, so it is damaged or cut short")
    file.seek(size - _TRAILER_SIZE)
    count, old_hash, new_hash = (
        int.from_bytes(file.read(_COUNT_SIZE)),
        file.read(_HASH_SIZE),
        file.read(_HASH_SIZE),
    )
    patches = size - _TRAILER_SIZE - count - start
    file.seek(start + max(0, patches))
    try:
        text = zlib.decompressobj(_RAW_DEFLATE).decompress(file.read(min(count, size)), _LONGEST_LIST)
        format, old_entries, rows = json.loads(text)
        changes = [_change(*row) for row in rows]
        if format not in formats.FORMATS or sum(change.patch_size for change in changes) != patches:
            raise ValueError
        contents = Contents(format, _count(old_entries), changes, old_hash, new_hash)
    except (zlib.error, ValueError, TypeError, AttributeError, RecursionError):
        raise PatchError("the patch is damaged: its list of changes cannot be read") from None
    if [change.name for change in changes] != sorted({change.name for change in changes}):
        raise PatchError("the patch is damaged: its names are out of order, or one comes twice")
    file.seek(start)
    return contents


def _passes_its_check(file: BinaryIO, size: int) -> bool:
    check, end = hasher(), size - _CHECK_SIZE
    for at in range(file.seek(0), end, _PIECE):
        check.update(file.read(min(_PIECE, end - at)))
    return check.digest(_CHECK_SIZE) == file.read()


def _change(kind: Kind, name: str, source: str, source_hash: str, size: int, patch_size: int) -> Change:
    if kind not in (*get_args(Kind), "deleted") or "\0" in name + source or (kind == "link" and not source):
        raise ValueError
    if patch_size and kind not in ("file", "executable"):
        raise ValueError
    separators = {os.sep, os.altsep, ":" if os.name == "nt" else None} - {"/", None}
    if any(part in ("", ".", "..") or separators & set(part) for part in name.split("/")):
        raise PatchError(f"the patch names {name!r}, which lies outside the folder")
    return Change(
        kind, _bytes(name), _bytes(source), bytes.fromhex(source_hash), _count(size), _count(patch_size)
    )


def _count(value: object) -> int:
    if not isinstance(value, int) or value < 0:
        raise ValueError
    return value


def _text(name: Name) -> str:
    return name.decode("utf-8", "surrogateescape")


def _bytes(name: str) -> Name:
    return name.encode("utf-8", "surrogateescape")
