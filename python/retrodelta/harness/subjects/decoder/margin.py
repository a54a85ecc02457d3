"""How far a decompressor's packed data must stick out of its output, for it to unpack in place."""

from retrodelta.harness.execution.run import Run
from retrodelta.harness.execution.scene import Scene
from retrodelta.harness.suites.case import Case


def least_margin(scene: Scene, case: Case, at: dict[str, int], backward: bool) -> int:
    """The least at which no packed byte is overwritten before it has been read for the last time.

    It is counted past the end of the output or, for a backward routine, before its start.
    """
    run = Run(scene)
    patch, new = (
        range(at["patch"], at["patch"] + len(case.patch)),
        range(at["new"], at["new"] + len(case.new)),
    )
    for buffer in patch, new:
        run.watch(buffer.start, len(buffer))
    touches: list[int] = []
    run.machine.touches = touches
    run.finish()
    if backward:
        patch, new = patch[::-1], new[::-1]
    written = lead = 0  # how far the output has reached, and the most by which that led the input
    for touch in touches:
        if touch < 0:
            written = max(written, new.index(~touch) + 1)
        elif touch in patch:
            lead = max(lead, written - patch.index(touch))
    return max(0, lead + len(patch) - len(new))
