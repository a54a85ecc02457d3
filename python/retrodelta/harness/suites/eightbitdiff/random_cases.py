"""Random legal 8BitDiff patches, for the fuzzer."""

from retrodelta.formats.eightbitdiff.write import Copy, Inject
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.eightbitdiff.script import (
    KINDS,
    SELECTOR_SIZES,
    Script,
    length_bits,
    offset_bits,
    widest,
)
from retrodelta.harness.suites.suite import Target


def random_case(draw: Draw, target: Target) -> Case:
    gap = draw.size(0, 300) if draw.chance(0.25) else None
    script = Script(draw.size(0, 1500))
    while draw.chance(0.9):
        _add_random_step(script, draw, gap)
    # With no literals left, an empty run of them would read as the end.
    runs = [i for i, step in enumerate(script.steps) if isinstance(step, Inject) and step.literals]
    last = max(runs, default=-1)
    steps = [step for i, step in enumerate(script.steps) if i <= last or isinstance(step, Copy)]
    lengths = _random_table(draw, target, [length_bits(step) for step in steps])
    offsets = _random_table(draw, target, [offset_bits(step) for step in steps if isinstance(step, Copy)])
    script.steps.clear()
    for step in steps:
        if isinstance(step, Copy):
            step = step._replace(offset_entry=_random_entry(draw, offsets, offset_bits(step)))
        script.steps.append(step._replace(length_entry=_random_entry(draw, lengths, length_bits(step))))
    long_count = target.wide and draw.chance(0.2)
    padding = f"{draw.number(0, 127):07b}"
    return script.case("random", lengths, offsets, gap=gap, long_count=long_count, padding=padding)


def _add_random_step(script: Script, draw: Draw, gap: int | None) -> None:
    kind, length = draw.pick(KINDS), draw.size(0, 600)
    intact = 0 if gap is None else max(0, script.new_size - gap)
    if kind == "old" and intact <= script.old_size:
        length = min(length, script.old_size - intact)
        script.from_old(intact + draw.size(0, script.old_size - intact - length), length)
    elif kind == "new" and script.new_size:
        script.from_new(draw.size(1, script.new_size), length)
    else:
        script.literals(length)


def _random_table(draw: Draw, target: Target, needs: list[int]) -> list[int]:
    """Any widths, one of which is enough for every value."""
    widths = [draw.number(0, widest(target)) for _ in range(1 << draw.pick(SELECTOR_SIZES))]
    roomy = draw.number(0, len(widths) - 1)
    widths[roomy] = max([widths[roomy], *needs])
    return widths


def _random_entry(draw: Draw, widths: list[int], need: int) -> int:
    return draw.pick([entry for entry, width in enumerate(widths) if width >= need])
