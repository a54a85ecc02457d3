"""Which sectors must be rewritten, and in which order least of old is lost while it is still needed."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from retrodelta.formats.rdelta.layout import Op
from retrodelta.formats.rdelta.planning import Step

_COST_OF_A_COPY = 2  # in bytes of literals


def changed_sectors(old: bytes, new: bytes, size: int) -> list[int]:
    return [
        start // size
        for start in range(0, len(new), size)
        if not old.startswith(new[start : start + size], start)
    ]


def needs_of(steps: Iterable[Step], start: int, size: int) -> Counter[int]:
    """By sector of old, about how many bytes it saves these steps."""
    needs: Counter[int] = Counter()
    for end, op, shift, _ in steps:
        if op in (Op.RESUME, Op.SEEK):
            source = start + shift + _COST_OF_A_COPY
            while source < end + shift:
                length = min(end + shift - source, size - source % size)
                needs[source // size] += length
                source += length
        start = end
    return needs


def in_order(needs: Mapping[int, Counter[int]]) -> list[int]:
    """Each time, the sector that those still to come need least."""
    demand: defaultdict[int, int] = defaultdict(int)
    for sector, sources in needs.items():
        for source in sources.keys() - {sector}:
            demand[source] += sources[source]
    waiting = [(demand[sector], sector) for sector in needs]
    heapq.heapify(waiting)
    order: dict[int, None] = {}
    while waiting:
        _, sector = heapq.heappop(waiting)
        if sector not in order:
            order[sector] = None
            for source in needs[sector].keys() & needs.keys():
                demand[source] -= needs[sector][source]
                heapq.heappush(waiting, (demand[source], source))
    return list(order)
