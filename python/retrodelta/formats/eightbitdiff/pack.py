"""A plan as a patch. This is `write.serialise` for arrays, which is many times faster."""

import numpy as np
from numpy.typing import ArrayLike

from retrodelta.formats.eightbitdiff.plan import Numbers, Plan, bit_lengths
from retrodelta.formats.eightbitdiff.tables import Tables, Widths, selector_bits
from retrodelta.formats.eightbitdiff.write import header


def pack(plan: Plan, tables: Tables, new: bytes) -> bytes:
    """Every value of the plan must fit its table."""
    length_entries, length_widths = _entries(plan.lengths, tables.lengths)
    offset_entries, offset_widths = _entries(plan.magnitudes, tables.offsets)
    fields: list[tuple[ArrayLike, ArrayLike]] = [
        (plan.is_copy, 1),
        (length_entries, selector_bits(tables.lengths)),
        (plan.lengths, length_widths),
        (offset_entries, selector_bits(tables.offsets) * plan.is_copy),
        (plan.magnitudes, offset_widths * plan.is_copy),
        (2 * (plan.offsets < 0) + plan.from_new, 2 * plan.is_copy),
    ]
    values, widths = np.empty((2, len(plan.lengths), len(fields)), np.int32)
    for column, field in enumerate(fields):
        values[:, column], widths[:, column] = field
    stream = _bit_stream(values.ravel(), widths.ravel())
    literals = np.frombuffer(new, np.uint8)[np.repeat(~plan.is_copy, plan.lengths)].tobytes()
    return header(tables.lengths, tables.offsets, len(literals)) + literals + stream


def _entries(values: Numbers, widths: Widths) -> tuple[Numbers, Numbers]:
    entries = np.searchsorted(widths, bit_lengths(values)).astype(np.int32)
    return entries, np.array(widths, np.int32)[entries]


def _bit_stream(values: Numbers, widths: Numbers) -> bytes:
    """The fields and the 0 that ends them. A field lies in one 32-bit word or two, and no two overlap."""
    ends = np.cumsum(widths, dtype=np.int64)
    last_words = (ends + 31) >> 5  # counted from 1
    shifted = values << (-ends & 31)
    count = int(last_words[-1]) + 2
    words = np.bincount(last_words, shifted & 0xFFFFFFFF, count)[1:]
    words[:-1] += np.bincount(last_words, shifted >> 32, count)[2:]
    return words.astype(">u4").tobytes()[: int(ends[-1]) // 8 + 1]
