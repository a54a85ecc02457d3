"""What our 8BitDiff decoders do beyond the conformance cases, which also judge other people's."""

from functools import cache

import pytest

from retrodelta.formats.eightbitdiff.write import Copy, Inject, serialise
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.run import Run
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.suites.case import valid_case
from retrodelta.harness.suites.eightbitdiff.script import SELECTOR_SIZES

shipped = cache(build_shipped)
STEPS = [Inject(b"abc"), Copy(300, 5), Copy(2, -9), Copy(7, 1, from_new=True), Inject(b"d")]


def case_of(steps, length_widths, offset_widths):
    return valid_case("case", "8bitdiff", noise(400), serialise(steps, length_widths, offset_widths))


def assert_passes(decoder, case):
    result = check(decoder, case)
    assert result.status == "pass", result.fault


@pytest.mark.parametrize("entry", catalogue.select("8bitdiff", "68000"), ids=str)
@pytest.mark.parametrize("width", [33, 40, 63, 64, 65, 128, 252, 253, 255])
def test_the_68000_takes_any_width(entry, width):
    assert_passes(shipped(entry), case_of([*STEPS, Copy(0, -298)] * 3, [width, 2], [width, 3]))


@pytest.mark.parametrize("entry", catalogue.select("8bitdiff"), ids=str)
@pytest.mark.parametrize("from_new", [False, True])
def test_copies_of_nothing_may_take_a_cursor_out_of_its_buffer_and_back(entry, from_new):
    moves = [Copy(0, offset, from_new) for offset in (-1, -65535, 200, 65535, 65535, -65535)]
    steps = [Inject(b"abc"), *moves, Copy(3, -199, from_new)]
    assert_passes(shipped(entry), case_of(steps, [2, 2], [8, 16]))


@pytest.mark.parametrize("entry", catalogue.select("8bitdiff", variant="fast"), ids=str)
def test_a_second_call_is_not_misled_by_what_the_first_left_in_the_code(entry):
    decoder = shipped(entry)
    for first in SELECTOR_SIZES:
        run = Run(decoder.stage(case_of(STEPS, [12] * 2**first, [5] * 2**first)).scene)
        run.finish()
        image = bytes(run.machine.read(decoder.program.origin, len(decoder.program.image)))
        assert (image == decoder.program.image) == decoder.description.rom
        used = decoder.with_program(decoder.program.patched(decoder.program.origin, image))
        for second in SELECTOR_SIZES:
            assert_passes(used, case_of(STEPS, [9] * 2**second, [4] * 2**second))
