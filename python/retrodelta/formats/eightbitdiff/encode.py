"""The 8BitDiff encoder."""

from retrodelta.errors import Error
from retrodelta.formats.eightbitdiff.pack import pack
from retrodelta.formats.eightbitdiff.search import search
from retrodelta.formats.eightbitdiff.tables import Rules
from retrodelta.formats.eightbitdiff.write import serialise
from retrodelta.formats.options import EncodeOptions
from retrodelta.matching.index import MatchIndex

SIZE_LIMIT = 1 << 28
_8_BIT_SIZE = 0x10000
# The original 6502 decoder mishandles selector sizes and widths of 0, and lengths from 0x8100.
_8_BIT_RULES = Rules(least=1, max_length=0x80FF)
_LARGE_RULES = Rules(least=0, max_length=SIZE_LIMIT)


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    size = max(len(old), len(new))
    if size > SIZE_LIMIT:
        raise Error(f"a file of {size} bytes is over the 8bitdiff encoder's limit of {SIZE_LIMIT >> 20} MiB")
    if not new:
        return serialise([], (1, 1), (1, 1))
    options.progress(0.0)
    rules = _8_BIT_RULES if size <= _8_BIT_SIZE else _LARGE_RULES
    _, tables, plan, _ = search(
        MatchIndex(old, new, options.in_place), rules, options.level, options.progress
    )
    patch = pack(plan.split(rules.longest(tables.lengths[-1])), tables, new)
    options.progress(1.0)
    return patch
