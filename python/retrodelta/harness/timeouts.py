"""When to give up on a run. Each allowance is several times what the slowest sound decoder needs."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

from retrodelta import formats
from retrodelta.harness.case import Case, Status
from retrodelta.harness.diagnosis import has_stopped
from retrodelta.harness.run import Ending, Run
from retrodelta_emulators import Cpu, Region, Stop

# In the 6502's cycles.
_A_NEW_BYTE = {"8bitdiff": 150, "haxdiff": 200, "delta16": 1500, "rdelta": 5000}
_AN_OLD_BYTE = {"delta16": 200, "rdelta": 400}
_A_PATCH_BYTE = 2500
_TO_START = 60_000
# Damage can ask an rdelta decoder for 255 maps of 80 ranges and 80 kinds, which write nothing.
_FOR_DAMAGE = 255 * 160 * 4000
_SCALE = {"6502": 1, "z80": 4, "68000": 4}
# The others pass over old, the patch or new without writing.
_WRITES_STEADILY = {"8bitdiff"}


def budget(case: Case, cpu: Cpu, output_size: int) -> int:
    new = output_size * _A_NEW_BYTE[case.format]
    old = len(case.old) * _AN_OLD_BYTE.get(case.format, 0) + case.damaged * _FOR_DAMAGE
    return _SCALE[cpu.name] * (2 * _TO_START + new + old + len(case.patch) * _A_PATCH_BYTE)


def until_stalled(run: Run, advance: Callable[[int], Ending], case: Case, output: Region) -> Ending:
    """Finish a run, but give up early once new has stood still for too long: a hang is then quick to find."""
    machine, limit, scale = run.machine, run.scene.budget, _SCALE[run.scene.cpu.name]
    if case.format not in _WRITES_STEADILY or case.gap is not None or case.statuses != (Status.OK,):
        return advance(limit)
    patience = cache(lambda: scale * (_TO_START + _A_PATCH_BYTE * _longest_silence(case)))
    seen, since = output.data, 0
    while True:
        ending = advance(min(limit, machine.cycles + scale * (_TO_START // 3 + 4 * len(seen))))
        if not has_stopped(ending, Stop.LIMIT) or machine.cycles >= limit:
            return ending
        if (now := machine.read(output.start, len(seen))) != seen:
            seen, since = now, machine.cycles
        elif machine.cycles - since > patience():
            return ending


def _longest_silence(case: Case) -> int:
    """The most bytes of patch from one instruction that writes to the next."""
    steps = formats.by_name(case.format).explain(case.patch, case.old).steps
    positions = [step.position for number, step in enumerate(steps) if step.length or number == 0]
    return max(end - start for start, end in pairwise([*(positions or [0]), len(case.patch)]))
