import pytest
from hypothesis import given

from retrodelta.matching import alignments as module
from retrodelta.matching import lanes
from retrodelta.matching.alignments import Costs, alignments
from tests.pairs import AWKWARD, noise, poked, related_pairs, two_symbols
from tests.uncompiled import uncompiled

OLD = noise(3000)


@given(related_pairs())
def test_runs_ascend_and_stay_inside_both_files(pair):
    old, new = pair
    end = 0
    for target, source, length in alignments(old, new):
        assert target >= end and length > 0 and 0 <= source <= len(old) - length
        end = target + length
    assert end <= len(new)


def test_scattered_changes_stay_in_one_run():
    assert alignments(OLD, OLD[:9] + poked(OLD[9:-9], 300) + OLD[-9:]) == [(0, 0, 3000)]


def test_moved_and_inserted_parts_are_found_to_the_byte():
    new = OLD[2000:] + noise(100, 1) + OLD[:2000]
    assert alignments(OLD, new) == [(0, 2000, 1000), (1100, 0, 2000)]


def test_a_run_reaches_back_over_changes_too_dense_for_an_exact_match():
    dense = bytes(byte ^ 1 if index % 3 == 2 else byte for index, byte in enumerate(OLD[500:1400]))
    assert alignments(OLD, dense + OLD[1400:]) == [(0, 500, 2500)]


def test_a_match_is_found_whole_after_the_budget_of_searches_is_spent():
    assert alignments(OLD, noise(50_000, 1) + OLD[1000:1200]) == [(50_000, 1000, 200)]


def test_costs_decide_whether_a_short_match_is_worth_a_run():
    new = noise(50, 1) + OLD[700:706] + noise(50, 2)
    assert alignments(OLD, new) == []
    assert alignments(OLD, new, Costs(alignment=100)) == [(50, 700, 6)]


def test_chance_matches_among_few_distinct_bytes_are_passed_over():
    assert alignments(b"\2" + two_symbols(50_000, 1), two_symbols(50_000, 2)) == []


def test_a_run_outlasts_the_steps_of_progress():
    padding, shares = bytes(1 << 19), []
    assert alignments(OLD + padding, OLD + padding, progress=shares.append) == [(0, 0, 3000 + len(padding))]
    assert len(shares) == 3 and shares == sorted(shares) and shares[-1] < 1


@pytest.mark.parametrize("kind", AWKWARD)
def test_the_source_agrees_with_the_compiled_loop(kind, monkeypatch):
    expected = alignments(*AWKWARD[kind])
    monkeypatch.setattr(module, "Aligner", uncompiled(lanes).Aligner)
    assert alignments(*AWKWARD[kind]) == expected
