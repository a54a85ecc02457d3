"""What a decoder's run has used, against what its description allows."""

from collections.abc import Iterable

from retrodelta.harness.execution.fault import Fault
from retrodelta.harness.subjects.description import Description
from retrodelta.segments import Segment, merged
from retrodelta_emulators import Machine, Region
from retrodelta_emulators.access import READ

_UNREADABLE = bytes(access for access in range(256) if not access & READ)


def work_bytes(machine: Machine, work: Iterable[Region]) -> int:
    """Those that it has written, or was given."""
    return sum(
        len(machine.accesses(start, len(data)).translate(None, _UNREADABLE))
        for start, data in merged(Segment(region.start, region.data) for region in work)
    )


def over_limits(description: Description, size: int, cycles: int) -> Fault | None:
    limits = description.limits
    for figure, limit, unit in (size, limits.bytes, "bytes"), (cycles, limits.cycles, "cycles"):
        if limit is not None and figure > limit:
            return Fault(
                "over-budget", f"it takes {figure} {unit}; its limit is {limit}", file=str(description.path)
            )
    return None
