"""What memory and registers hold before anything has written them."""

import random


def noise(length: int, seed: int = 0) -> bytes:
    """Seeded bytes with no pattern, so that a copy from the wrong place shows."""
    return random.Random(seed).randbytes(length)
