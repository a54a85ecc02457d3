"""The 8BitDiff suite holds what its names promise, and nothing that a decoder may refuse."""

from functools import cache

import pytest

from retrodelta.formats.eightbitdiff.decode import explain
from retrodelta.formats.eightbitdiff.write import serialise
from retrodelta.formats.options import ApplyOptions
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.eightbitdiff.suite import SUITE
from retrodelta.harness.suites.suite import Target

each_target = pytest.mark.parametrize("target", [Target("6502"), Target("68000")], ids=["8-bit", "68000"])


@cache
def suite(target):
    return {case.name: case for case in SUITE.cases(target)}


def explained(case):
    return explain(case.patch, case.old, ApplyOptions())


def steps(target):
    return [step for case in suite(target).values() for step in explained(case).steps]


def widths(case, table):
    return [int(width) for width in explained(case).fields[f"{table}_widths"].split()]


def has_long_count(case):
    return case.patch[1 + len(widths(case, "length")) + len(widths(case, "offset"))] >= 0x80


def assert_within_limits(case, target):
    assert SUITE.beyond(case.patch, target) is None, case.name
    assert max(divmod(case.patch[0], 16)) <= 4, case.name
    assert max(widths(case, "length") + widths(case, "offset")) <= (32 if target.wide else 16), case.name
    assert case.gap is None or explained(case).least_gap <= case.gap, case.name
    if not target.wide:
        images = len(case.old) + len(case.new)
        if case.gap is not None:
            images = max(case.gap + len(case.old), len(case.new))
        assert len(case.patch) + images <= 60 * 1024, case.name
        assert not has_long_count(case), case.name


@each_target
def test_names_are_unique(target):
    assert len(suite(target)) == len(list(SUITE.cases(target)))


@each_target
def test_every_case_is_within_what_the_cpu_must_take(target):
    for case in suite(target).values():
        assert_within_limits(case, target)


@each_target
def test_every_pair_of_selector_sizes_is_there(target):
    assert len({case.patch[0] for case in suite(target).values()}) == 25


@each_target
@pytest.mark.parametrize("table", ["length", "offset"])
def test_every_width_is_used(target, table):
    for width in range(33 if target.wide else 17):
        case = suite(target)[f"{table}-width-{width}"]
        assert set(widths(case, table)) == {width}
        assert len(explained(case).steps) == 8


@each_target
@pytest.mark.parametrize("origin", ["literal", "old", "new"])
def test_the_edge_lengths_are_there(target, origin):
    wanted = {0, 1, 255, 256, 257}
    if target.wide or origin != "literal":
        wanted |= {32767, 32768}
    if target.wide:
        wanted |= {65535, 65536, 65537}
    assert wanted <= {step.length for step in steps(target) if step.origin == origin}


@each_target
def test_copies_overlap_at_distances_1_to_4(target):
    copies = [step for step in steps(target) if step.origin == "new"]
    assert {1, 2, 3, 4} <= {s.target - s.source for s in copies if s.source + s.length > s.target}


@pytest.mark.parametrize("bit", range(1, 9))
def test_a_stream_ends_on_each_bit(bit):
    zeros, ones = (suite(Target("6502"))[f"stream-ends-on-bit-{bit}-padded-with-{pad}"] for pad in "01")
    assert zeros.patch[-1] ^ ones.patch[-1] == 0xFF >> bit


@pytest.mark.parametrize("gap", [1, 2, 3, 4, 255, 256])
def test_in_place_cases_need_their_whole_gap(gap):
    assert explained(suite(Target("6502"))[f"in-place-gap-{gap}-all-used"]).least_gap == gap


@each_target
def test_random_cases_are_legal_varied_and_replayable(target):
    cases = []
    for seed in range(200):
        draw = Draw(str(seed))
        cases.append(SUITE.random_case(draw, target))
        assert_within_limits(cases[-1], target)
        assert SUITE.random_case(Draw(draw.choices), target) == cases[-1]
        assert_within_limits(SUITE.random_case(Draw(draw.choices[3::2]), target), target)
    assert len({case.patch[0] for case in cases}) == 25
    assert {step.origin for case in cases for step in explained(case).steps} == {"literal", "old", "new"}
    assert {None, 0} < {case.gap for case in cases}
    assert any(map(has_long_count, cases)) == target.wide


@each_target
def test_no_choices_give_the_simplest_patch(target):
    assert SUITE.random_case(Draw([]), target).patch == bytes(6)


@pytest.mark.parametrize(
    ("patch", "reason", "for_the_68000_too"),
    [
        (serialise([], [17], [1, 1]), "width of 17 bits", False),
        (serialise([], [1, 1], [1, 17]), "width of 17 bits", False),
        (serialise([], [1], [1], long_count=True), "four-byte count", False),
        (serialise([], [1] * 32, [1]), "selector of 5 bits", True),
        (serialise([], [1], [1] * 32), "selector of 5 bits", True),
    ],
)
def test_a_patch_beyond_a_decoder_gets_a_reason(patch, reason, for_the_68000_too):
    assert reason in SUITE.beyond(patch, Target("z80"))
    assert bool(SUITE.beyond(patch, Target("68000"))) == for_the_68000_too
