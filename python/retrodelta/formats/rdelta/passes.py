# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The fitter's passes over every place in a window. They let other threads run."""

from typing import Any, NamedTuple

import cython
import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.relocation import Kind, address_bits

if cython.compiled:
    from cython.cimports.retrodelta.formats.rdelta.quick_relocation import RangeIndex
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, Longs, MutableBytes
else:
    from retrodelta.formats.rdelta.quick_relocation import RangeIndex
    from retrodelta.matching.views import Bytes, Ints, Longs, MutableBytes

# What a field costs where it is not relocated: its changed bytes, and a copy that it cuts in two.
BYTE_BITS = cython.declare(cython.int, 6)
CUT_BITS = cython.declare(cython.int, 10)


class Code(NamedTuple):
    """How the images hold addresses."""

    wide: bool
    base: int = 0  # old's load address
    rebase: int = 0  # new's, less that


class Fields(NamedTuple):
    """Every place at which a field of one kind fits; the arrays are in step."""

    kind: Kind
    at: NDArray[np.int64]  # position in the window
    address: NDArray[np.int32]
    move: NDArray[np.int32]  # of the address, that would turn old's field into new's
    neutral: NDArray[np.int32]  # the move that would leave the field as it is
    worth: NDArray[
        np.uint8
    ]  # the bits that relocating it would save; 0 where it is unchanged or no move serves
    changed: NDArray[np.bool_]


def find_fields(
    old: Bytes, new: Bytes, source: Ints, room: Ints, start: cython.int, kind: Kind, code: Code
) -> Fields:
    """The arguments up to `start` are a `Window`'s."""
    step: cython.int = 2 if code.wide else 1
    most = len(new) // step + 1
    columns: list[NDArray[Any]] = [
        np.empty(most, type) for type in (np.longlong, np.int32, np.int32, np.int32, np.uint8, np.uint8)
    ]
    ats: Longs = columns[0].data
    addresses: Ints = columns[1].data
    moves: Ints = columns[2].data
    neutrals: Ints = columns[3].data
    worths: MutableBytes = columns[4].data
    changes: MutableBytes = columns[5].data
    places: Bytes = bytes(kind.places)
    size: cython.int = kind.size
    relative: cython.bint = kind.relative
    origin: cython.longlong = code.base + kind.odd
    rebase: cython.int = code.rebase
    limit: cython.int = address_bits(code.wide)
    bits: cython.int = 8 * len(places)
    at: cython.int = (start + kind.odd) & (step - 1)
    count: cython.int = 0
    value: cython.longlong
    difference: cython.longlong
    with cython.nogil:
        while at < len(new):
            if room[at] >= size:
                value = _signed(_value(old, at, places), bits)
                difference = _signed(_value(new, at, places) - value, bits)
                ats[count], changes[count] = at, difference != 0
                worths[count] = _worth(old, new, at, size, places) if difference else 0
                # No program keeps an address with other bits above the bus's.
                if bits > limit and (
                    max(value, -value) >> limit or max(difference, -difference) >> limit - 1
                ):
                    worths[count] = 0
                neutrals[count] = at + start - source[at] + rebase if relative else 0
                addresses[count] = (value + origin + source[at] if relative else value) & (1 << limit) - 1
                moves[count] = _signed(difference + neutrals[count], limit)
                count += 1
            at += step
    at_each, address, move, neutral, worth, changed = [column[:count] for column in columns]
    return Fields(kind, at_each, address, move, neutral, worth, changed.view(np.bool_))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _value(data: Bytes, at: cython.int, places: Bytes) -> cython.longlong:
    rank: cython.int
    value: cython.longlong = 0
    for rank in range(len(places) - 1, -1, -1):
        value = value << 8 | data[at + places[rank]]
    return value


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _signed(value: cython.longlong, bits: cython.int) -> cython.longlong:
    half: cython.longlong = 1
    half <<= bits - 1
    return ((value + half) & (2 * half - 1)) - half


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _worth(old: Bytes, new: Bytes, at: cython.int, size: cython.int, places: Bytes) -> cython.int:
    place: cython.int
    in_field: cython.int = 0
    in_value: cython.int = 0
    for place in range(size):
        in_field += old[at + place] != new[at + place]
    for place in range(len(places)):
        in_value += old[at + places[place]] != new[at + places[place]]
    if in_field > in_value:
        return 0
    neighbours: cython.int = at > 0 and old[at - 1] != new[at - 1]
    neighbours += at + size < len(new) and old[at + size] != new[at + size]
    return BYTE_BITS * in_value + CUT_BITS * (2 - neighbours) // 2


def meet(fields: Fields, ranges: RangeIndex) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The indices of the fields that these ranges would put right, and whether each field is a candidate."""
    all_hits, all_candidates = np.empty(len(fields.at), np.longlong), np.empty(len(fields.at), np.uint8)
    hits: Longs = all_hits.data
    candidates: MutableBytes = all_candidates.data
    addresses: Ints = fields.address.data
    moves: Ints = fields.move.data
    neutrals: Ints = fields.neutral.data
    worths: Bytes = fields.worth.data
    count: cython.int = 0
    i: cython.int
    move: cython.longlong
    with cython.nogil:
        for i in range(len(addresses)):
            move = ranges.move(addresses[i])
            candidates[i] = move != neutrals[i]
            if move == moves[i] and worths[i]:
                hits[count] = i
                count += 1
    return all_hits[:count].copy(), all_candidates.view(np.bool_)


def keep_taken(sizes: MutableBytes, sizes_after_field: Bytes) -> None:
    """Each gives by position the size of a field that could be relocated. Leaves those that a copy takes."""
    at: cython.int
    end: cython.int = -1
    with cython.nogil:
        for at in range(len(sizes)):
            if at <= end:
                sizes[at] = sizes_after_field[at] if at == end else 0
            if sizes[at]:
                end = at + sizes[at]


def count_by_context(at: Longs, chosen: Bytes, passed_over: Bytes, contexts: Bytes) -> NDArray[np.int64]:
    """`chosen` is by field, and the next two by position."""
    totals = np.zeros(256, np.longlong)
    counts: Longs = totals.data
    i: cython.int
    with cython.nogil:
        for i in range(len(at)):
            counts[contexts[at[i]]] += chosen[i] > passed_over[at[i]]
    return totals
