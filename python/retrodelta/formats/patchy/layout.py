"""The fields inside a patchy patch's zstd frame."""

from struct import Struct

MAGIC = b"!patchy!"
VERSION = 1
HASH_SIZE = 16
HEADER = Struct(f"<I{HASH_SIZE}s{HASH_SIZE}s")  # after the magic: version, hash of old, hash of new
COUNT = Struct("<Q")
COPY = Struct("<QQI")  # source, target, size


def strong_hash(*pieces: bytes) -> bytes:
    from blake3 import blake3  # not on import: format detection loads this module for every patch

    hasher = blake3()
    for piece in pieces:
        hasher.update(piece)
    return hasher.digest(HASH_SIZE)
