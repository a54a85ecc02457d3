"""`diff` and `apply`, on bytes."""

from collections.abc import Iterable
from typing import Literal

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.formats import others
from retrodelta.formats.options import DEFAULT_MAX_SIZE, ApplyOptions, EncodeOptions, Level
from retrodelta.images import gaps

Buffer = bytes | bytearray | memoryview


def diff(
    old: Buffer,
    new: Buffer,
    format: str = formats.DEFAULT_FORMAT.name,
    *,
    level: Level = "default",
    in_place: int | None = None,
    cpu: str | None = None,
    load_address: int | None = None,
    new_load_address: int | None = None,
    table_capacity: int | None = None,
    block_bits: int | Literal["auto"] | None = None,
    zstd_level: int | None = None,
    sector_size: int | None = None,
    protect: range | Iterable[range] | None = None,
    cycles_per_byte: int | Literal["any"] | None = None,
) -> bytes:
    """Return a patch that turns `old` into `new`. It has been decoded and compared."""
    cpu = None if cpu is None else str(cpu).lower()
    protected = None if protect is None else (protect,) if isinstance(protect, range) else tuple(protect)
    options = EncodeOptions(
        level,
        in_place,
        cpu,
        load_address,
        new_load_address,
        table_capacity,
        block_bits,
        zstd_level,
        sector_size,
        protected,
        cycles_per_byte,
    )
    return formats.by_name(format).diff(_as_bytes(old), _as_bytes(new), options)


def apply(
    old: Buffer,
    patch: Buffer,
    format: str | None = None,
    *,
    force: bool = False,
    max_size: int = DEFAULT_MAX_SIZE,
) -> bytes:
    """Return new. With no `format`, the patch's magic number decides; 8BitDiff has none."""
    patch, note = gaps.split_note(_as_bytes(patch))
    gaps.require_flat(note)
    chosen = formats.by_name(format) if format else formats.by_magic(patch) or formats.FORMAT_WITHOUT_MAGIC
    try:
        return chosen.apply(_as_bytes(old), patch, ApplyOptions(max_size, force))
    except PatchError:
        others.refuse_if_other(patch)
        raise


def _as_bytes(data: Buffer) -> bytes:
    # memoryview() refuses a number, which bytes() would take for a length.
    return data if isinstance(data, bytes) else bytes(memoryview(data))
