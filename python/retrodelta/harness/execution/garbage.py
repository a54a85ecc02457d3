"""What memory and registers hold before anything has written them."""

import hashlib
import random

NEVER_ZERO = bytes([0xA5, *range(1, 256)])  # for `bytes.translate`


def register_garbage(seed: int) -> bytes:
    """64 bytes, none of them zero. A hash is quicker than seeding a generator, which counts in a sweep."""
    return hashlib.blake2b(seed.to_bytes(8)).digest().translate(NEVER_ZERO)


def noise(length: int, seed: int = 0) -> bytes:
    """Seeded bytes with no pattern, so that a copy from the wrong place shows."""
    return random.Random(seed).randbytes(length)
