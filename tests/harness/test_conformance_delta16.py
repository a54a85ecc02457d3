"""The delta16 suite holds what its names promise, and the reference decoder agrees with every verdict."""

from functools import cache

import pytest

from retrodelta.errors import PatchError, WrongOldError
from retrodelta.formats.delta16.decode import apply, explain, parse
from retrodelta.formats.delta16.instructions import MAGIC, Op, fletcher16
from retrodelta.formats.options import ApplyOptions
from retrodelta.harness.suites.case import Status
from retrodelta.harness.suites.delta16.checks import with_sums
from retrodelta.harness.suites.delta16.script import Script
from retrodelta.harness.suites.delta16.suite import SUITE
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.suite import Target

NARROW, WIDE = Target("6502"), Target("68000")
each_target = pytest.mark.parametrize("target", [NARROW, WIDE], ids=["8-bit", "68000"])


@cache
def cases(target):
    return list(SUITE.cases(target))


def with_status(status, target=NARROW):
    return [case for case in cases(target) if case.statuses == (status,)]


def forms(case):
    """Each instruction, with its n and whether that follows the opcode."""
    return {
        (op, length // 2 if op is Op.RLO else length, case.patch[start] == op)
        for op, length, _, start, _ in parse(case.patch).instructions
    }


def assert_within_limits(case, target):
    parsed = parse(case.patch)
    assert SUITE.beyond(case.patch, target) is None, case.name
    assert all(parsed.load_address + start + length <= 0x10000 for start, length, _ in parsed.table if length)
    assert parsed.new_load_address + parsed.new_size <= 0x10000, case.name
    images = len(case.old) + len(case.new)
    if case.gap is not None:
        assert explain(case.patch, case.old, ApplyOptions()).least_gap <= case.gap, case.name
        images = max(case.gap + len(case.old), len(case.new))
    assert target.wide or len(case.patch) + images <= 60 * 1024, case.name


@each_target
def test_names_are_unique(target):
    assert len({case.name for case in cases(target)}) == len(cases(target))


@each_target
def test_every_valid_case_is_within_what_the_decoder_must_take(target):
    for case in with_status(Status.OK, target):
        assert_within_limits(case, target)


def test_every_instruction_is_there_in_each_form_at_the_edge_lengths():
    there = set().union(*map(forms, with_status(Status.OK)))
    assert {(op, n, False) for op in Op for n in (1, op.longest_short)} <= there
    for op in Op.RLO, Op.CPY, Op.ADD, Op.SKP:
        assert {(op, n, True) for n in (0, 1, op.longest_short + 1, 255, 256, 257)} <= there


@pytest.mark.parametrize(
    ("status", "error", "cause"),
    [
        (Status.BAD_PATCH, PatchError, "not a delta16 patch|no range"),
        (Status.WRONG_OLD, WrongOldError, "wrong old|already patched"),
        (Status.WRONG_NEW, PatchError, "result fails its checksum"),
    ],
)
def test_the_reference_refuses_each_refusal_for_the_same_cause(status, error, cause):
    assert len(with_status(status)) >= 10
    for case in with_status(status):
        with pytest.raises(error, match=cause):
            apply(case.old, case.patch, ApplyOptions())
        shows_late = status is Status.WRONG_NEW or (status is Status.BAD_PATCH and case.patch[:2] == MAGIC)
        assert case.untouched != shows_late, case.name


@pytest.mark.parametrize("capacity", [1, 2, 64, 127])
def test_the_table_is_filled_to_the_decoders_own_capacity(capacity):
    target = Target("z80", capacity)
    valid = {case.name: len(parse(case.patch).table) for case in with_status(Status.OK, target)}
    assert valid["table-exactly-full"] == max(valid.values()) == capacity
    refusals = with_status(Status.NO_ROOM, target)
    assert {len(parse(case.patch).table) - capacity for case in refusals} == {1, 256}
    assert all(case.untouched for case in refusals)


def test_overlapping_entries_disagree_so_that_the_winner_shows():
    contests = [case for case in cases(NARROW) if case.name.startswith("first-entry-wins")]
    assert len(contests) >= 8
    for case in contests:
        parsed = parse(case.patch)
        targets = [
            int.from_bytes(case.old[at : at + 2], "little") - parsed.load_address
            for op, length, source, _, _ in parsed.instructions
            if op is Op.RLO
            for at in range(source, source + length, 2)
        ]
        shifts = [{it.shift for it in parsed.table if 0 <= at - it.start < it.length} for at in targets]
        assert max(map(len, shifts)) > 1, case.name


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 77), (77, 0), (254, 254)])
def test_data_is_made_to_have_the_wanted_sums(first, second):
    assert fletcher16(with_sums(first, second, 510)) == first | second << 8


@pytest.mark.parametrize("gap", [1, 2, 3, 256])
def test_in_place_cases_need_their_whole_gap(gap):
    case = next(case for case in cases(NARROW) if case.name == f"in-place-gap-{gap}-all-used")
    assert explain(case.patch, case.old, ApplyOptions()).least_gap == case.gap == gap


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (Script().cpy(1).add(1).cpy(1), None),
        (Script().cpy(1).add(1).cpy(1).skp(1).cpy(1), "its table has 3 entries, and the decoder holds 2"),
        (Script().add(65535), None),
        (Script().add(65535).add(1), "new has 65536 bytes, and a decoder counts to 65535"),
        (Script().skp(-2).rpl(2), None),
        (Script().skp(-2).rpl(3), "an RPL runs past position 65535 of old, where a decoder wraps round to 0"),
    ],
)
def test_what_is_beyond_a_decoder_is_said(script, reason):
    assert SUITE.beyond(script.case("").patch, Target("68000", table_capacity=2)) == reason


@pytest.mark.parametrize("target", [NARROW, Target("z80", table_capacity=2)], ids=["64", "2"])
def test_random_cases_are_legal_varied_and_replayable(target):
    made = []
    for seed in range(100):
        draw = Draw(str(seed))
        made.append(SUITE.random_case(draw, target))
        assert_within_limits(made[-1], target)
        assert SUITE.random_case(Draw(draw.choices), target) == made[-1]
        assert_within_limits(SUITE.random_case(Draw(draw.choices[3::2]), target), target)
    seen = {(op, long) for case in made for op, _, long in forms(case)}
    assert seen == {(op, long) for op in Op for long in (False, True)} - {(Op.RPL, True)}


def test_no_choices_give_the_simplest_patch():
    assert len(SUITE.random_case(Draw([]), NARROW).patch) == 13
