"""Random valid delta16 patches."""

from retrodelta.formats.delta16.instructions import ADDRESS_SPACE, Op
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.delta16.script import Script
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.suite import Target

_OPS = (Op.CPY, Op.RLO, Op.RPL, Op.ADD, Op.SKP, Op.CPY, Op.RLO)
_LONGEST = 600
_MOST_WORDS = 140
_FARTHEST = 1200


def random_case(draw: Draw, target: Target) -> Case:
    script = Script(old=draw.data(draw.size(0, _LONGEST)))
    runs, in_run = 0, False
    while draw.chance(0.93):
        op = draw.pick(_OPS)
        runs += op < Op.ADD and not in_run
        if runs > target.table_capacity:
            break
        in_run = op < Op.ADD
        _extend(script, op, draw)

    table = [entry for entry in script.table() if entry.length]
    for position in script.targets:
        start, length, _ = draw.pick(table)
        offset = draw.size(0, length - 1)
        script.targets[position] = start + (length - 1 - offset if draw.chance(0.5) else offset)
    reach = max([script.old_size, *(start + length for start, length, _ in table)])
    script.load = _address(draw, 0, reach)
    # New is never at 0, as the original decoder cannot relocate a word to 0.
    script.new_load = _address(draw, 1, script.new_size)
    return script.case("")


def _extend(script: Script, op: Op, draw: Draw) -> None:
    if op is Op.RPL:
        script.rpl(draw.size(1, op.longest_short))
        return
    long = draw.chance(0.15)
    most = (_MOST_WORDS if op is Op.RLO else _LONGEST) if draw.chance(0.2) else op.longest_short
    n = draw.size(0 if long else 1, most)
    if op is Op.ADD:
        script.add(draw.data(n), long=long)
    elif op is Op.SKP:
        script.skp(draw.number(0, _FARTHEST) - script.cursor if draw.chance(0.4) else n, long=long)
    elif op is Op.CPY:
        script.cpy(n, long=long)
    elif script.targets.keys().isdisjoint(range(script.cursor - 1, script.cursor + 2 * n)):
        script.rlo(*[0] * n, long=long)
    else:  # these bytes already hold words, which new ones would spoil
        script.cpy(2 * n, long=long)


def _address(draw: Draw, lowest: int, size: int) -> int:
    highest = ADDRESS_SPACE - max(size, 1)
    return highest if draw.chance(0.15) else draw.number(lowest, highest)
