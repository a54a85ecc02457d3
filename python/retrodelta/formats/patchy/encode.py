"""The patchy encoder."""

from collections.abc import Callable
from dataclasses import dataclass

import zstandard

from retrodelta.errors import Error, UsageError
from retrodelta.formats.options import DEFAULT_MAX_SIZE, EncodeOptions, ignore
from retrodelta.formats.patchy.blocks import NOT_FOUND, find_blocks
from retrodelta.formats.patchy.layout import COPY, COUNT, HEADER, MAGIC, VERSION, strong_hash

BLOCK_BITS = range(6, 25)
ZSTD_LEVELS = range(1, 23)
DEFAULT_BLOCK_BITS = 11
DEFAULT_ZSTD_LEVEL = 15
_EXACT_TRIALS_UP_TO = 1 << 18  # bytes of new; beyond, block sizes are compared at a quick zstd level
_QUICK_ZSTD_LEVEL = 3
_QUICK_PATIENCE = 3  # and the trials end after this many sizes that are no better
_PROGRESS_STEP = 1 << 20


@dataclass
class _Copy:
    source: int
    target: int
    size: int


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    level = _checked(options.zstd_level, DEFAULT_ZSTD_LEVEL, ZSTD_LEVELS, "the zstd level must be")
    if max(len(old), len(new)) > DEFAULT_MAX_SIZE:
        raise Error(f"patchy takes files of at most {DEFAULT_MAX_SIZE} bytes")
    header = MAGIC + HEADER.pack(VERSION, strong_hash(old), strong_hash(new))
    if options.block_bits == "auto":
        bits = _best_block_bits(old, new, header, level, options)
        options.notify(f"chose blocks of {1 << bits} bytes (-b {bits})")
        return _pack(
            header + _body(old, new, 1 << bits), level, lambda share: options.progress(0.5 + share / 2)
        )
    bits = _checked(options.block_bits, DEFAULT_BLOCK_BITS, BLOCK_BITS, "block bits must be 'auto' or")
    return _pack(header + _body(old, new, 1 << bits), level, options.progress)


def _checked(value: object, default: int, allowed: range, rule: str) -> int:
    if value is None:
        return default
    if type(value) is not int or value not in allowed:
        raise UsageError(f"{rule} from {allowed[0]} to {allowed[-1]}, not {value!r}")
    return value


def _best_block_bits(old: bytes, new: bytes, header: bytes, level: int, options: EncodeOptions) -> int:
    """Try sizes up to the first that holds all of new. The trials are the first half of the progress."""
    quick = len(new) > _EXACT_TRIALS_UP_TO
    if quick:
        level = min(level, _QUICK_ZSTD_LEVEL)
    candidates = [bits for bits in BLOCK_BITS if 1 << bits <= 2 * len(new)] or [BLOCK_BITS[0]]
    sizes, best = {}, candidates[0]
    for index, bits in enumerate(candidates):
        options.progress(index / len(candidates) / 2)
        sizes[bits] = len(_pack(header + _body(old, new, 1 << bits), level, ignore))
        if sizes[bits] < sizes[best]:
            best = bits
        elif quick and bits - best == _QUICK_PATIENCE:
            break
    return best


def _body(old: bytes, new: bytes, block_size: int) -> bytes:
    from_old: list[_Copy] = []
    from_data: list[_Copy] = []
    data = bytearray()
    shift = 0
    # The last block, if short, cannot be found by hash; it may well end old too.
    sources = [*find_blocks(old, new, block_size), len(old) - len(new) % block_size]
    for target, found in zip(range(0, len(new), block_size), sources, strict=False):
        block = new[target : target + block_size]
        # Carrying on from the last copy comes first, so that repeated blocks merge.
        source = next((s for s in (target + shift, found) if s >= 0 and old.startswith(block, s)), NOT_FOUND)
        if source == NOT_FOUND:
            _append(from_data, len(data), target, len(block))
            data += block
        else:
            _append(from_old, source, target, len(block))
            shift = source - target
    return b"".join((COUNT.pack(len(data)), data, _list(from_old), _list(from_data), COUNT.pack(len(new))))


def _append(copies: list[_Copy], source: int, target: int, size: int) -> None:
    if copies and source - copies[-1].source == target - copies[-1].target == copies[-1].size:
        copies[-1].size += size
    else:
        copies.append(_Copy(source, target, size))


def _list(copies: list[_Copy]) -> bytes:
    return COUNT.pack(len(copies)) + b"".join(COPY.pack(c.source, c.target, c.size) for c in copies)


def _pack(contents: bytes, level: int, progress: Callable[[float], None]) -> bytes:
    # The frame's checksum is what tells a damaged hash of old from a wrong old.
    packer = zstandard.ZstdCompressor(level, write_checksum=True).compressobj(len(contents))
    pieces = []
    for start in range(0, len(contents), _PROGRESS_STEP):
        progress(start / len(contents))
        pieces.append(packer.compress(contents[start : start + _PROGRESS_STEP]))
    return b"".join((*pieces, packer.flush()))
