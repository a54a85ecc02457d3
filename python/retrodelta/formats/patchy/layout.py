"""The fields inside a patchy patch's zstd frame."""

from struct import Struct

MAGIC = b"!patchy!"
VERSION = 1
HASH_SIZE = 16
HEADER = Struct(f"<8sI{HASH_SIZE}s{HASH_SIZE}s")  # magic, version, hash of old, hash of new
COUNT = Struct("<Q")
COPY = Struct("<QQI")  # source, target, size


def strong_hash(data: bytes | bytearray | memoryview) -> bytes:
    from blake3 import blake3  # not on import: format detection loads this module for every patch

    return blake3(data).digest(HASH_SIZE)
