"""The BPS encoder."""

from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.formats.bps.decode import MAGIC, SOURCE_COPY, TARGET_COPY, TARGET_READ
from retrodelta.formats.bps.search import Search
from retrodelta.formats.byuu import number_bytes, sealed
from retrodelta.formats.options import EncodeOptions
from retrodelta.matching.index import MatchIndex

MAX_SIZE = 128 << 20


class _Effort(NamedTuple):
    limits: tuple[int, int]  # arrivals kept, and neighbours tried
    budget: int  # of copies tried, which is the same on every machine
    limits_after: tuple[int, int]


_EFFORTS = {
    "fast": _Effort((1, 2), 0, (1, 2)),
    "default": _Effort((12, 24), 100_000_000, (2, 4)),
    "best": _Effort((32, 96), 2_000_000_000, (6, 12)),
}


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_SIZE:
        raise Error(f"bps takes files of up to {MAX_SIZE >> 20} MiB; bsdiff and patchy take larger ones")
    parts = [MAGIC, number_bytes(len(old)), number_bytes(len(new)), number_bytes(0)]
    cursors, target = {SOURCE_COPY: 0, TARGET_COPY: 0}, 0
    for action, source, length in _actions(old, new, options):
        parts.append(number_bytes(4 * (length - 1) + action))
        if action == TARGET_READ:
            parts.append(new[target : target + length])
        elif action in cursors:
            parts.append(number_bytes(2 * abs(source - cursors[action]) + (source < cursors[action])))
            cursors[action] = source + length
        target += length
    return sealed(b"".join(parts), old, new)


def _actions(old: bytes, new: bytes, options: EncodeOptions) -> list[tuple[int, int, int]]:
    """Each with its source and length, and joined where the search has cut one."""
    actions: list[tuple[int, int, int]] = []
    search, effort, done = Search(MatchIndex(old, new)), _EFFORTS[options.level], 0
    while done < len(new):
        search.limit(*(effort.limits if search.work < effort.budget else effort.limits_after))
        options.progress(done / len(new))
        for action, source, length in search.block(done):
            done += length
            if actions and actions[-1][0] == action and actions[-1][1] + actions[-1][2] == source:
                _, source, earlier = actions.pop()
                length += earlier
            actions.append((action, source, length))
    return actions
