"""What every registered format must do for any pair."""

import pytest
from hypothesis import given, settings

import retrodelta
from retrodelta.formats import WRITTEN
from tests.pairs import AWKWARD, related_pairs

every_format = pytest.mark.parametrize("name", WRITTEN)


def check_round_trip(name, old, new):
    patch = retrodelta.diff(old, new, name)
    assert retrodelta.apply(old, patch, name) == new
    explanation = WRITTEN[name].explain(patch, old)
    assert explanation.new_size == len(new)
    assert sum(explanation.costs.values()) == pytest.approx(len(patch))
    end = 0
    for step in explanation.steps:
        assert step.target == end
        end += step.length
        if step.origin in ("old", "new"):
            read = old if step.origin == "old" else new
            assert read[step.source : step.source + step.length] == new[step.target : end]
    assert end == len(new)
    return patch


@every_format
@settings(max_examples=30)
@given(pair=related_pairs())
def test_any_pair_round_trips_and_is_explained(name, pair):
    check_round_trip(name, *pair)


@every_format
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_pairs_round_trip_the_same_way_each_time(name, kind):
    assert check_round_trip(name, *AWKWARD[kind]) == retrodelta.diff(*AWKWARD[kind], name)
