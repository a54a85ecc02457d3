"""The reference decoder for patchy."""

from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats.explanation import Explanation, Origin, Step
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.patchy.layout import COPY, COUNT, HEADER, MAGIC, VERSION, strong_hash
from retrodelta.formats.unpacking import PIECE, Unpacked

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_FEED = 256  # zstd cannot be told when to stop, but this many bytes unpack to at most 8 MB
_DATA_AT = len(MAGIC) + HEADER.size + COUNT.size
# Copies may repeat or overlap, but not so as to write new over and over.
_COPIES_PER_PACKED_BYTE = 8  # distinct ones take at least a bit each
_SPARE_COPIES = 1 << 17
_MOST_REWRITES = 4
_SPARE_BYTES = 1 << 26


@dataclass(frozen=True)
class _Copies:
    """A list of copies, left packed as it is in the patch."""

    position: int
    records: bytes
    total: int
    source_end: int
    target_end: int

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        return COPY.iter_unpack(self.records)


@dataclass(frozen=True)
class _Outline:
    """All of a patch but its data, which is kept only once the rest has proved sound."""

    old_hash: bytes
    new_hash: bytes
    data_size: int
    from_old: _Copies
    from_data: _Copies
    new_size: int


def recognises(patch: bytes) -> bool:
    return patch.startswith(_ZSTD_MAGIC)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    outline = _outline(patch, options)
    _check_old(old, outline)
    body = _open(patch)
    body.skip(_DATA_AT)
    data = body.read(outline.from_data.source_end)
    new = BytesIO()  # writing past its end fills the gap with zeros
    for copies, buffer in (outline.from_old, memoryview(old)), (outline.from_data, memoryview(data)):
        for source, target, size in copies:
            new.seek(target)
            new.write(buffer[source : source + size])
    written = new.getvalue()
    if strong_hash(written, *_zeros(outline.new_size - len(written))) != outline.new_hash:
        raise PatchError("the patch is damaged: the result does not have the hash that it gives for new")
    return written.ljust(outline.new_size, b"\0")


def _zeros(size: int) -> list[bytes]:
    """That many zeros in pieces, so that a false size of new fails the hash without being allocated."""
    return [bytes(PIECE)] * (size // PIECE) + [bytes(size % PIECE)]


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    outline = _outline(patch, options)
    if old is not None:
        _check_old(old, outline)
    fields: dict[str, int | str] = {
        "version": VERSION,
        "old_hash": outline.old_hash.hex(),
        "new_hash": outline.new_hash.hex(),
        "data_size": outline.data_size,
    }
    steps = [*_steps("copy", "old", outline.from_old), *_steps("data", "literal", outline.from_data)]
    steps.sort(key=lambda step: step.target)
    return Explanation(outline.new_size, fields, {"zstd frame": len(patch)}, steps, None)


def _steps(name: str, origin: Origin, copies: _Copies) -> Iterator[Step]:
    for index, (source, target, size) in enumerate(copies):
        position = copies.position + index * COPY.size
        yield Step(name, origin, target, size, source if origin == "old" else None, position)


def _check_old(old: bytes, outline: _Outline) -> None:
    found = strong_hash(old)
    if found != outline.old_hash:
        if found == outline.new_hash:
            raise AlreadyPatchedError("already patched: this is the file that the patch produces")
        raise WrongOldError(
            f"wrong old file: its hash is {found.hex()}, and the patch is for {outline.old_hash.hex()}"
        )
    if outline.from_old.source_end > len(old):
        raise PatchError("a copy reads past the end of old")


def _outline(patch: bytes, options: ApplyOptions) -> _Outline:
    body = _open(patch)
    if any(body.at_end() or body.read(1)[0] != byte for byte in MAGIC):
        raise PatchError("not a patchy patch: its zstd frame holds something else")
    version, old_hash, new_hash = HEADER.unpack(body.read(HEADER.size))
    if version != VERSION:
        raise PatchError(f"this is patchy version {version}; only version {VERSION} is read")
    data_size = _count(body)
    options.check_size(data_size)
    body.skip(data_size)
    from_old, from_data = _copies(body, len(patch)), _copies(body, len(patch))
    new_size = _count(body)
    options.check_size(new_size)
    body.finish()
    if from_data.source_end > data_size:
        raise PatchError("a copy reads past the end of the patch's data")
    if max(from_old.target_end, from_data.target_end) > new_size:
        raise PatchError(f"a copy writes past the {new_size} bytes of new")
    if (work := data_size + from_old.total + from_data.total) > _MOST_REWRITES * new_size + _SPARE_BYTES:
        raise PatchError(f"the patch moves {work} bytes to make only {new_size}")
    return _Outline(old_hash, new_hash, data_size, from_old, from_data, new_size)


def _count(body: Unpacked) -> int:
    return int.from_bytes(body.read(COUNT.size), "little")


def _copies(body: Unpacked, patch_size: int) -> _Copies:
    count = _count(body)
    if count > _SPARE_COPIES + _COPIES_PER_PACKED_BYTE * patch_size:
        raise PatchError(f"the patch lists {count} copies, more than one of its size can have use for")
    position, records = body.position, body.read(count * COPY.size)
    total = source_end = target_end = 0
    for source, target, size in COPY.iter_unpack(records):
        total += size
        source_end, target_end = max(source_end, source + size), max(target_end, target + size)
    return _Copies(position, records, total, source_end, target_end)


def _open(patch: bytes) -> Unpacked:
    if not _ZSTD_MAGIC.startswith(patch[: len(_ZSTD_MAGIC)]):
        raise PatchError("not a patchy patch: it is not a zstd frame")
    return Unpacked("zstd frame", _unpack(patch))


def _unpack(patch: bytes) -> Iterator[bytes]:
    import zstandard  # not on import: format detection loads this module for every patch

    unpacker = zstandard.ZstdDecompressor().decompressobj()
    for position in range(0, len(patch), _FEED):
        try:
            yield unpacker.decompress(patch[position : position + _FEED])
        except zstandard.ZstdError as error:
            cause = str(error).rpartition(": ")[2].lower()
            raise PatchError(f"the zstd frame cannot be unpacked: {cause}") from None
        if unpacker.eof:
            end = min(position + _FEED, len(patch)) - len(unpacker.unused_data)
            if end < len(patch):
                raise PatchError("stray bytes follow the zstd frame", end)
            return
    raise PatchError("the patch is cut short", len(patch))
