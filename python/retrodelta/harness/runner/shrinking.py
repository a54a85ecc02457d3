"""The simplest case found that fails in the same way as a random one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.execution.fault import Kind, Unsuited
from retrodelta.harness.runner import fuzz
from retrodelta.harness.runner.check import Settings, staged
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.suites.case import Case, Placement
from retrodelta.harness.suites.draw import Draw

_MOST_REDRAWN = 3000
_MOST_UPDATES_REDRAWN = 200  # each makes many calls
_MOST_ENCODED = 600


def shrink(decoder: Decoder, name: str, settings: Settings) -> Case:
    def fault_in(case: Case) -> Kind | None:
        try:
            violation = staged(decoder, case, settings).attempt()
        except Unsuited:
            return None
        return violation.kind if violation else None

    draw = Draw(name)
    case = fuzz.random_case(decoder, name, draw)
    kind = fault_in(case)
    # Each hang on a damaged patch costs a very large budget, so that case is kept as it is.
    if kind is not None and not (case.damaged and kind == "timeout"):

        def fails_alike(other: Case) -> bool:
            return fault_in(other) == kind

        if decoder.description.foreign:
            case = _with_less_data(decoder, case, fails_alike)
        else:
            case = _with_simpler_choices(decoder, case, draw, fails_alike)
    return replace(case, name=f"{name}-shrunk")


def _with_less_data(decoder: Decoder, case: Case, fails_alike: Callable[[Case], bool]) -> Case:
    """Cut ever smaller pieces out of the data, and encode what is left."""
    tried: set[tuple[bytes, bytes]] = set()

    def attempt(buffer: str, start: int, width: int) -> Case | None:
        data = {"old": case.old, "new": case.new}
        data[buffer] = data[buffer][:start] + data[buffer][start + width :]
        old, new = data.values()
        if (old, new) in tried or len(tried) >= _MOST_ENCODED:
            return None
        tried.add((old, new))
        try:
            patch = decoder.suite.encode(old, new, EncodeOptions(), decoder.target)
        except Unsuited:
            return None
        smaller = replace(case, old=old, new=new, patch=patch)
        return smaller if fails_alike(smaller) else None

    size = None
    while size != (size := len(case.old) + len(case.new)):
        for power, buffer in product(reversed(range(size.bit_length())), ("new", "old")):
            start = 0
            while start < len(getattr(case, buffer)):
                if smaller := attempt(buffer, start, 1 << power):
                    case = smaller
                else:
                    start += 1 << power
    plain = replace(case, placement=Placement())
    return plain if fails_alike(plain) else case


def _with_simpler_choices(
    decoder: Decoder, case: Case, best: Draw, fails_alike: Callable[[Case], bool]
) -> Case:
    """Build the patch again, since our encoders would not write what the fuzzer did."""
    tried: set[tuple[int, ...]] = set()
    improved, most = True, _MOST_UPDATES_REDRAWN if decoder.description.flash else _MOST_REDRAWN
    while improved:
        improved = False
        for choices in _simpler(best):
            if choices in tried or len(tried) >= most:
                continue
            tried.add(choices)
            draw = Draw(choices)
            smaller = fuzz.random_case(decoder, case.name, draw)
            if _weight(smaller, draw) < _weight(case, best) and fails_alike(smaller):
                case, improved = smaller, True
                best.choices = draw.choices
    return case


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
