"""Seeded pairs of any size: ordinary code, and the kinds of data that stall encoders."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np

_ROUTINE = 32  # instructions
_LONGEST = 5  # bytes in one
_CALL = 0x20


def program(size: int, memory: int = 0) -> tuple[bytes, bytes]:
    """Two versions of a made-up program. One routine in 50 is only in old, and another only in new.

    Every sixth instruction is a call, whose address changes when its routine moves. Addresses are 16-bit
    little-endian where it and its machine's `memory` are within 64 KB, and 32-bit big-endian above.
    """
    draw = np.random.RandomState(size)
    routines = size // (2 * _ROUTINE) + 1
    count = routines * _ROUTINE
    kinds = (4096 * draw.random_sample(count) ** 4).astype(np.int32)  # a few are common
    code = draw.randint(256, size=(4096, _LONGEST), dtype=np.uint8)[kinds]
    lengths = draw.randint(1, 5, size=4096)[kinds]
    calls = np.flatnonzero(draw.randint(6, size=count) == 0)
    callees = (routines * draw.random_sample(len(calls)) ** 2).astype(np.int32) * _ROUTINE
    address = np.dtype("<u2" if max(size, memory) <= 0x10000 else ">u4")
    code[calls, 0], lengths[calls] = _CALL, 1 + address.itemsize
    absent_from = np.repeat(draw.permutation(routines) % 50, _ROUTINE)

    def link(version: int) -> bytes:
        present = lengths * (absent_from != version)
        starts = np.cumsum(present) - present
        code[calls, 1 : 1 + address.itemsize] = starts[callees, None].astype(address).view(np.uint8)
        return bytes(code[np.arange(_LONGEST) < present[:, None]][:size])

    return link(0), link(1)


def pathological(size: int) -> dict[str, tuple[bytes, bytes]]:
    draw = random.Random(size)
    block = draw.randbytes(256)
    makers: dict[str, Callable[[], bytes]] = {
        "padding": partial(_edited, draw, draw.randbytes(size // 32).ljust(size, b"\xff"), 20),
        "long runs": lambda: b"".join(bytes([n % 3]) * draw.randrange(100, 2000) for n in range(size // 100)),
        "periodic": partial(_edited, draw, draw.randbytes(7) * (size // 7 + 1), 20),
        "two distinct bytes": lambda: bytes(draw.choices(b"\0\1", k=size)),
        "nearly equal blocks": lambda: b"".join(_edited(draw, block, 1) for _ in range(size // 250)),
    }
    return {name: (make()[:size], make()[:size]) for name, make in makers.items()}


def _edited(draw: random.Random, data: bytes, edits: int) -> bytes:
    edited = bytearray(data)
    for _ in range(edits):
        at = draw.randrange(len(edited))
        edited[at : at + 1] = draw.randbytes(draw.randint(1, 2))
    return bytes(edited)
