# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""Sums a machine's log as fast as a native core writes it."""

import cython

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Longs
else:
    from retrodelta.matching.views import Longs

_SLOTS = cython.declare(cython.int, 4096)


def tally(log: Longs) -> list[tuple[int, int, int, int]]:
    """Each address, the one that followed it, how often, and the cycles between. A pair may be repeated."""
    slots: Longs = memoryview(bytearray(32 * _SLOTS)).cast("q")  # the four numbers, by a hash of the pair
    sums = []
    index: cython.Py_ssize_t
    slot: cython.Py_ssize_t
    address: cython.longlong
    following: cython.longlong
    for index in range(0, len(log) - 2, 2):
        address, following = log[index], log[index + 2]
        slot = 4 * ((address & 0xFFFFFF) * 40503 + (following & 0xFFFFFF) * 2654435 >> 5 & _SLOTS - 1)
        if slots[slot] != address or slots[slot + 1] != following:
            if slots[slot + 2]:
                sums.append((slots[slot], slots[slot + 1], slots[slot + 2], slots[slot + 3]))
            slots[slot], slots[slot + 1], slots[slot + 2], slots[slot + 3] = address, following, 0, 0
        slots[slot + 2] += 1
        slots[slot + 3] += log[index + 3] - log[index + 1]
    for slot in range(0, 4 * _SLOTS, 4):
        if slots[slot + 2]:
            sums.append((slots[slot], slots[slot + 1], slots[slot + 2], slots[slot + 3]))
    return sums
