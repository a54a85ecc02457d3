"""Random patches and layouts, and the shrinking of one that fails."""

import re
from collections.abc import Iterator
from dataclasses import replace

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.formats.options import ApplyOptions
from retrodelta.harness.execution.fault import Kind, Unsuited
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.runner.check import Settings, staged
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.suites.case import Case, Placement, Status
from retrodelta.harness.suites.draw import Draw

_MOST_SHRINKS = 3000


def name(seed: int, number: int) -> str:
    return f"fuzz-{seed}-{number}"


def is_random(case: str) -> bool:
    return re.fullmatch(r"fuzz-\d+-\d+", case) is not None


def random_case(decoder: Decoder, name: str, draw: Draw | None = None) -> Case:
    """The same name gives the same case."""
    draw = draw or Draw(name)
    suite = decoder.suite
    spots: list[Spot] = [draw.number(0, 255) if draw.chance(0.8) else None for _ in range(3)]
    if draw.chance(0.15):
        spots[draw.number(0, 2)] = "top"
    in_place = draw.chance(0.25)
    streamed = decoder.streamed is not None and draw.chance(0.2)
    damaged = suite.survives_damage and draw.chance(0.3)
    case = suite.random_case(draw, decoder.target)
    gap = suite.least_gap(case.old, case.patch) if in_place else case.gap
    case = replace(case, name=name, placement=Placement(*spots), gap=gap, streamed=streamed)
    return _damage(case, draw) if damaged else case


def _damage(case: Case, draw: Draw) -> Case:
    patch = bytearray(case.patch)
    while patch and (patch == case.patch or draw.chance(0.4)):
        at = draw.number(0, len(patch) - 1)
        if draw.chance(0.2):
            del patch[at:]
        else:
            patch[at] ^= draw.number(1, 255)
    room = len(case.new)
    try:  # now and then, damage passes the checks by chance
        new = formats.by_name(case.format).apply(case.old, bytes(patch), ApplyOptions(max_size=room))
    except PatchError:
        new = case.new
    return replace(
        case, patch=bytes(patch), new=new, room=room, gap=None, statuses=tuple(Status), damaged=True
    )


def shrink(decoder: Decoder, name: str, settings: Settings) -> Case:
    """The simplest case found that fails in the same way as the named one."""

    def attempt(draw: Draw) -> tuple[Case, Kind | None]:
        case = random_case(decoder, name, draw)
        try:
            violation = staged(decoder, case, settings).attempt()
        except Unsuited:
            return case, None
        return case, violation.kind if violation else None

    best = Draw(name)
    case, kind = attempt(best)
    tried: set[tuple[int, ...]] = set()
    # Each hang on a damaged patch costs a very large budget, so that case is kept as it is.
    improved = kind is not None and not (case.damaged and kind == "timeout")
    while improved:
        improved = False
        for choices in _simpler(best):
            if choices in tried or len(tried) >= _MOST_SHRINKS:
                continue
            tried.add(choices)
            draw = Draw(choices)
            smaller, its_kind = attempt(draw)
            if its_kind == kind and _weight(smaller, draw) < _weight(case, best):
                case, improved = smaller, True
                best.choices = draw.choices
    return replace(case, name=f"{name}-shrunk")


def _weight(case: Case, draw: Draw) -> tuple[int, int, int]:
    return len(case.old) + len(case.patch) + len(case.new), len(draw.choices), sum(draw.choices)


def _simpler(best: Draw) -> Iterator[tuple[int, ...]]:
    """Cut the tail, then delete or zero runs of choices, then lower each. Follows `best` as it improves."""
    for keep in (0, 1, 2, 4, 6, 7):
        yield tuple(best.choices[: len(best.choices) * keep // 8])
    for width in (16, 8, 7, 6, 5, 4, 3, 2, 1):
        for start in range(0, len(best.choices), max(1, width // 2)):
            head, tail = best.choices[:start], best.choices[start + width :]
            yield (*head, *tail)
            yield (*head, *[0] * width, *tail)
    for index in range(len(best.choices)):
        for divisor in (64, 8, 2, 1):
            if index < len(best.choices) and (choice := best.choices[index]):
                yield (*best.choices[:index], (choice - 1) // divisor, *best.choices[index + 1 :])
