"""The encoder: learn the maps, then parse new against relocated old, again and again at better prices."""

from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta.layout import Addressing, Header, check
from retrodelta.formats.rdelta.mapping import Mapper
from retrodelta.formats.rdelta.planning import Step, plan
from retrodelta.formats.rdelta.prices import Census
from retrodelta.formats.rdelta.search import Search
from retrodelta.formats.rdelta.write import write

MAX_SIZE = 64 << 20


class _Effort(NamedTuple):
    fits: int
    parses: int
    width: int
    depth: int


_EFFORTS = {"fast": _Effort(1, 1, 1, 4), "default": _Effort(3, 3, 4, 16), "best": _Effort(4, 6, 12, 64)}


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_SIZE:
        raise Error(f"rdelta takes files of up to {MAX_SIZE >> 20} MiB; bsdiff and patchy take larger ones")
    effort = _EFFORTS[options.level]
    mapping = Mapper(old, new, options, effort.fits).mapping()
    gap = len(new) if options.in_place is None else min(options.in_place, len(new))
    search = Search(old, new, gap, effort.width, effort.depth)
    search.predict(mapping.predicted, mapping.inside)
    addressing = Addressing.WIDE if mapping.wide else Addressing.NARROW if mapping.maps else Addressing.PLAIN
    census = Census([], mapping.wide)
    results = []
    for _ in range(effort.parses):
        search.price(*(table.data for table in census.prices(False)), mapping.wide)
        steps: list[Step] = []
        while (steps[-1][0] if steps else 0) < len(new):
            steps += search.block(steps[-1][0], steps[-1][1:]) if steps else search.block(0, (0, 0, 1))
        instructions = plan(old, new, mapping, steps)
        census = Census(instructions, mapping.wide)
        for raw in (False, True):
            results.append(
                write(
                    old, Header(addressing, raw, len(old), len(new), check(old), check(new)), instructions
                ).patch
            )
    return min(results, key=len)
