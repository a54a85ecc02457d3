"""The 8BitDiff encoder."""

from retrodelta.formats.eightbitdiff.write import Copy, Inject, Instruction, serialise
from retrodelta.formats.options import EncodeOptions

_KEY = 4
_LONGEST = 0x7FFF


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    index = {old[i : i + _KEY]: i for i in range(len(old) - _KEY + 1)}
    steps: list[Instruction] = []
    target = pending = cursor = 0
    while target < len(new):
        key = new[target : target + _KEY]
        source = cursor + target - pending
        if old[source : source + _KEY] != key:
            source = index.get(key, -1)
        if source < 0 or (options.in_place is not None and source + options.in_place < target):
            target += 1
            continue
        length, most = 0, min(len(old) - source, len(new) - target, _LONGEST)
        while length < most and old[source + length] == new[target + length]:
            length += 1
        steps += [*_injects(new[pending:target]), Copy(length, source - cursor)]
        cursor = source + length
        pending = target = target + length
    steps += _injects(new[pending:])
    return serialise(steps, [2, 4, 8, 15], [2, 6, 10, max(16, len(old).bit_length())])


def _injects(literals: bytes) -> list[Inject]:
    return [Inject(literals[i : i + _LONGEST]) for i in range(0, len(literals), _LONGEST)]
