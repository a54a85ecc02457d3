"""A damaged patch of any format gives our own error or, where the format has no check, some result."""

from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats import FORMATS
from retrodelta.formats.options import ApplyOptions
from tools.fuzz_parsers import PAIRS, exercise, run_input, sample, seeds

every_format = pytest.mark.parametrize("name", FORMATS)
EXTREMES = [
    b"\x00" * 8,
    b"\xff" * 8,
    b"\xff" * 7 + b"\x7f",
    b"\x00" * 7 + b"\x80",
    b"\xff\xff",
    b"f" * 20,
    b"\n",
]


@cache
def seeds_of(name):
    return seeds(FORMATS[name])


def first_case(name):
    return *sample(PAIRS[0]), seeds_of(name)[0][1:]


@st.composite
def damaged(draw, inputs):
    data = bytearray(draw(st.sampled_from(inputs)))
    for _ in range(draw(st.integers(1, 3))):
        # Sizes and counts lie near the ends.
        at = draw(st.integers(-90, 90) | st.integers(0, len(data))) % (len(data) + 1)
        junk = draw(st.binary(max_size=4) | st.sampled_from(EXTREMES))
        data[at : at + draw(st.sampled_from([len(junk), len(junk), 0, 1, len(data)]))] = junk
    return bytes(data)


@every_format
def test_the_fuzzers_seeds_are_sound_patches(name):
    for index, seed in enumerate(seeds_of(name)):
        assert run_input(FORMATS[name], seed) == sample(PAIRS[index % len(PAIRS)])[1]


@every_format
@settings(max_examples=40)
@given(data=st.data())
def test_corruption_is_refused_or_gives_some_result(name, data):
    result = run_input(FORMATS[name], data.draw(damaged(seeds_of(name))))
    assert result is None or type(result) is bytes


@every_format
@settings(max_examples=20)
@given(noise=st.binary(max_size=80), kept=st.integers(0, 32))
def test_noise_after_a_sound_start_is_refused_or_gives_some_result(name, noise, kept):
    old, _, patch = first_case(name)
    result = exercise(FORMATS[name], old, patch[:kept] + noise)
    assert result is None or type(result) is bytes


def positions(patch):
    """Both ends, and a spread between."""
    every = range(len(patch))
    return sorted({*every[:40], *every[:: 1 + len(patch) // 24], *every[-12:]})


@every_format
def test_a_cut_patch_never_gives_a_wrong_file(name):
    old, new, patch = first_case(name)
    results = {exercise(FORMATS[name], old, patch[:size]) for size in positions(patch)}
    assert None in results
    if name != "haxdiff":  # which is still a patch when cut between hunks
        assert results <= {None, new}


@pytest.mark.parametrize("name", ["delta16", "rdelta", "patchy", "bsdiff", "bps", "ups"])
def test_a_flipped_bit_never_gives_a_wrong_file_where_there_are_checks(name):
    old, new, patch = first_case(name)
    for at in positions(patch):
        flipped = patch[:at] + bytes([patch[at] ^ 1 << at % 8]) + patch[at + 1 :]
        assert exercise(FORMATS[name], old, flipped) in (None, new)


@pytest.mark.parametrize("name", ["delta16", "haxdiff", "rdelta", "patchy", "bps", "ups"])
def test_a_wrong_old_and_a_patched_one_are_told_apart(name):
    old, new, patch = first_case(name)
    with pytest.raises(AlreadyPatchedError):
        FORMATS[name].apply(new, patch)
    with pytest.raises(WrongOldError) as caught:
        FORMATS[name].apply(old[::-1], patch)
    assert caught.type is WrongOldError


@every_format
def test_the_size_limit_is_exact_and_names_its_option(name):
    old, new, patch = first_case(name)
    assert FORMATS[name].apply(old, patch, ApplyOptions(len(new))) == new
    with pytest.raises(PatchError, match="--max-size"):
        FORMATS[name].apply(old, patch, ApplyOptions(len(new) - 1))
