"""Random patches and layouts."""

import re
from dataclasses import replace

from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.suites.case import Case, Placement
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.suite import Suite


def name(seed: int, number: int) -> str:
    return f"fuzz-{seed}-{number}"


def is_random(case: str) -> bool:
    return re.fullmatch(r"fuzz-\d+-\d+", case) is not None


def random_case(decoder: Decoder, name: str, draw: Draw | None = None) -> Case:
    """The same name gives the same case. Raises `Unsuited`."""
    draw = draw or Draw(name)
    suite = decoder.suite
    spots: list[Spot] = [draw.number(0, 255) if draw.chance(0.8) else None for _ in range(3)]
    if suite.reaches_the_top and draw.chance(0.15):
        spots[draw.number(0, 2)] = "top"
    in_place = draw.chance(0.25)
    streamed = decoder.streamed is not None and draw.chance(0.2)
    damaged = suite.survives_damage and draw.chance(0.3)
    case = suite.random_case(draw, decoder.target)
    gap = suite.least_gap(case.old, case.patch) if in_place else case.gap
    case = replace(case, name=name, placement=Placement(*spots), gap=gap, streamed=streamed)
    return _damage(suite, case, draw) if damaged else case


def _damage(suite: Suite, case: Case, draw: Draw) -> Case:
    patch = bytearray(case.patch)
    while patch and (patch == case.patch or draw.chance(0.4)):
        at = draw.number(0, len(patch) - 1)
        if draw.chance(0.2):
            del patch[at:]
        else:
            patch[at] ^= draw.number(1, 255)
    return suite.with_damage(case, bytes(patch), draw)
