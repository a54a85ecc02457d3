import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.formats.eightbitdiff.write import Copy, Inject, serialise
from retrodelta.formats.explanation import Step
from retrodelta.formats.options import ApplyOptions
from tests.samples import INTEROP, interop_with

FORMAT = formats.by_name("8bitdiff")
OLD = b"abcdefgh"
# The example in docs/formats/8bitdiff.md.
EXAMPLE = bytes.fromhex("11 01 03 01 04 0001 58 dc 83 d9 20")
EXAMPLE_STEPS = [Copy(3, 2), Inject(b"X"), Copy(5, 2, from_new=True)]


def patch_of(*steps, lengths=(4, 40), offsets=(4, 40), **options):
    return serialise(steps, lengths, offsets, **options)


@pytest.mark.parametrize("pair", interop_with(".8bd"), ids=str)
def test_the_original_tools_patches_apply(pair):
    assert FORMAT.apply(pair.old, pair.patch(".8bd")) == pair.new


def test_the_documented_example_is_written_and_read_to_the_bit():
    assert serialise(EXAMPLE_STEPS, (1, 3), (1, 4)) == EXAMPLE
    assert FORMAT.apply(OLD, EXAMPLE) == b"cdeXeXeXe"


def test_a_patch_is_explained_without_old():
    explanation = FORMAT.explain(EXAMPLE, None)
    assert explanation.steps == [
        Step("Source", "old", 0, 3, 2, 8),
        Step("Inject", "literal", 3, 1, None, 9),
        Step("Target", "new", 4, 5, 2, 9),
    ]
    assert explanation.costs == {"header": 7, "literals": 1, "instructions": 4}
    assert explanation.fields == {"length_widths": "1 3", "offset_widths": "1 4", "literal_count": 1}
    assert (explanation.new_size, explanation.least_gap) == (9, 0)


def test_the_least_gap_is_how_far_reading_lags_behind_writing():
    assert FORMAT.explain(patch_of(Inject(b"xyz"), Copy(2, 1)), OLD).least_gap == 2


@pytest.mark.parametrize(
    ("patch", "new"),
    [
        (patch_of(), b""),
        (patch_of(Copy(2, 6), Copy(2, -8)), b"ghab"),
        (patch_of(Copy(0, 5), Copy(1, 0)), b"f"),
        (patch_of(Copy(0, 0, from_new=True), Inject(b""), Inject(b"z")), b"z"),
        (patch_of(Copy(2, 0), Copy(1, 0, from_new=True), Copy(1, 0), Copy(1, 0, from_new=True)), b"abacb"),
        (patch_of(Copy(1, 0), Copy(1, -1), lengths=[1], offsets=[0]), b"aa"),
        (patch_of(Copy(3, 1, length_entry=300), lengths=[255] * 512, offsets=[255]), b"bcd"),
        (patch_of(Inject(b"xy"), long_count=True), b"xy"),
        (patch_of(Copy(1, 0), padding="1"), b"a"),
    ],
)
def test_the_corners_of_the_format_apply(patch, new):
    assert FORMAT.apply(OLD, patch) == new


@pytest.mark.parametrize(
    "patch", [EXAMPLE, INTEROP["grown"].patch(".8bd"), patch_of(long_count=True)], ids=len
)
def test_every_truncation_is_an_error_at_the_end_of_the_patch(patch):
    for size in range(len(patch)):
        with pytest.raises(PatchError, match="truncated") as caught:
            FORMAT.explain(patch[:size], None)
        assert caught.value.position == size


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        (patch_of(Copy(2, 7)), r"2 bytes from 7 lies outside old, which has 8 bytes \(at byte 7 "),
        (patch_of(Copy(1, -1)), "from -1 lies outside old"),
        (patch_of(Copy(1, 0, from_new=True)), "outside new, which has 0 bytes"),
        (patch_of(Copy(4, 0), Copy(1, -1, from_new=True)), r"from -1 lies outside new.*at byte 8 "),
        (bytes.fromhex("00 04 04 0001 58 10"), "2 literals are asked for, with 1 left"),
        (patch_of(Inject(b"x"), Copy(1 << 39, 0, from_new=True)), "over the limit"),
        (EXAMPLE + b"x", r"bytes follow the end.*at byte 12 "),
    ],
)
def test_a_bad_patch_is_refused_with_its_cause(patch, message):
    with pytest.raises(PatchError, match=message):
        FORMAT.apply(OLD, patch)


def test_force_passes_over_padding_and_says_so():
    notices = []
    assert (
        FORMAT.apply(OLD, EXAMPLE + b"\x1a" * 9, ApplyOptions(force=True, notify=notices.append))
        == b"cdeXeXeXe"
    )
    assert notices == ["ignored the bytes from 12 on, after the end of the instructions"]


@given(st.integers(0, len(EXAMPLE) - 1), st.binary(min_size=1, max_size=4))
def test_apply_and_explain_agree_on_a_damaged_patch(at, damage):
    patch, options = EXAMPLE[:at] + damage + EXAMPLE[at + 1 :], ApplyOptions(max_size=1000)
    try:
        size = FORMAT.explain(patch, OLD, options).new_size
    except PatchError:
        with pytest.raises(PatchError):
            FORMAT.apply(OLD, patch, options)
    else:
        assert len(FORMAT.apply(OLD, patch, options)) == size


@pytest.mark.parametrize(
    ("steps", "lengths", "message"),
    [
        ([Copy(4, 0)], [2], "4 does not fit in 2 bits"),
        ([], [1, 2, 3], "not 3"),
        ([Inject(b"x"), Inject(b"")], [2], "would end the patch"),
    ],
)
def test_the_writer_refuses_what_the_format_cannot_say(steps, lengths, message):
    with pytest.raises(ValueError, match=message):
        serialise(steps, lengths, [4])
