import random

import pytest

import retrodelta
from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats import by_name
from retrodelta.formats.delta16.decode import Entry, parse
from retrodelta.formats.delta16.instructions import fletcher16
from retrodelta.formats.delta16.write import add, cpy, frame, rlo, rpl, serialise, skp
from tests.samples import INTEROP, interop_with

DELTA16 = by_name("delta16")
MOVED = INTEROP["inserted-code"]


def patch_of(old, new, *instructions, load=0x8000, new_load=0x8000):
    return frame(serialise(instructions), old, new, load, new_load)


@pytest.mark.parametrize("pair", interop_with(".d16"), ids=str)
def test_the_original_tools_patches_apply(pair):
    assert retrodelta.apply(pair.old, pair.patch(".d16")) == pair.new


@pytest.mark.parametrize("data", [b"", b"\xff", b"\xfe\x01", b"\xff" * 999, random.Random(1).randbytes(5000)])
def test_the_checksum_is_two_running_sums(data):
    low = high = 0
    for byte in data:
        low = (low + byte) % 255
        high = (high + low) % 255
    assert fletcher16(data) == high << 8 | low


def test_counts_take_the_long_form_when_asked_or_too_large():
    instructions = [cpy(63), cpy(64), rlo(31), rlo(1, long=True), skp(-1), add(b""), rpl(b"\x07")]
    assert serialise(instructions).hex(" ") == "7f 40 40 00 3f 20 01 00 c0 ff ff 80 00 00 01 07"
    with pytest.raises(ValueError, match="no long form"):
        serialise([rpl(bytes(32))])


def test_any_add_or_skp_ends_a_run():
    instructions = cpy(2), rpl(b"a"), skp(0), cpy(1), add(b"bc"), skp(-4), add(b""), rpl(bytes(9))
    assert parse(patch_of(bytes(4), b"", *instructions)).table == [
        Entry(0, 3, 0),
        Entry(3, 1, 0),
        Entry(0, 9, 6),
    ]


def test_the_first_entry_that_holds_a_word_relocates_it():
    old, new = b"\x02\x80x", b"x\x00\x90x"
    patch = patch_of(old, new, skp(2), cpy(1), skp(-3), rlo(1, long=True), cpy(1), new_load=0x9000)
    assert retrodelta.apply(old, patch) == new


def test_rpl_past_the_end_of_old_extends_the_range():
    old, new = b"\x03\x80", b"a\x04\x80bc"
    assert retrodelta.apply(old, patch_of(old, new, add(b"a"), rlo(1), rpl(b"bc"))) == new


@pytest.mark.parametrize("old", [b"\x02\x80", b"\xff\x7f"])
def test_a_word_in_no_range_is_refused(old):
    with pytest.raises(PatchError, match=r"no range.*at byte 10 "):
        retrodelta.apply(old, patch_of(old, old, rlo(1)))


@pytest.mark.parametrize("reader", [cpy(2), rlo(1)])
def test_reading_past_old_is_refused(reader):
    with pytest.raises(PatchError, match=r"past the end of old .at byte 11 "):
        retrodelta.apply(b"ab", patch_of(b"ab", b"", skp(1), reader))


def test_a_cut_or_extended_patch_is_refused():
    patch = patch_of(b"ab", b"xyzab", add(b"xyz", long=True), cpy(2))
    for size in range(2, len(patch)):
        with pytest.raises(PatchError, match="cut short"):
            DELTA16.apply(b"ab", patch[:size])
    with pytest.raises(PatchError, match="after the closing checksum"):
        DELTA16.apply(b"ab", patch + b"x")


def test_a_wrong_result_is_refused():
    with pytest.raises(PatchError, match="fails its checksum"):
        retrodelta.apply(b"ab", patch_of(b"ab", b"ba", cpy(2)))


@pytest.mark.parametrize(
    ("old", "error"),
    [(MOVED.new, AlreadyPatchedError), (MOVED.old + b"\0", WrongOldError), (MOVED.old[::-1], WrongOldError)],
    ids=["patched", "longer", "other"],
)
def test_wrong_old_and_already_patched_old_are_told_apart(old, error):
    with pytest.raises(WrongOldError) as caught:
        retrodelta.apply(old, MOVED.patch(".d16"))
    assert caught.type is error


def test_an_output_over_the_limit_is_refused():
    old = bytes(60000)
    with pytest.raises(PatchError, match="over the limit"):
        retrodelta.apply(old, patch_of(old, old, cpy(60000)), max_size=59999)
    with pytest.raises(PatchError, match="more than delta16's addresses reach"):
        retrodelta.apply(old, patch_of(old, b"", *[cpy(60000), skp(-60000)] * 20000))


def test_a_patch_is_explained_without_old():
    patch = MOVED.patch(".d16")
    explanation = DELTA16.explain(patch, None)
    assert explanation.new_size == sum(step.length for step in explanation.steps) == len(MOVED.new)
    assert sum(explanation.costs.values()) == len(patch)
    assert explanation.least_gap == 11
    assert (explanation.fields["load_address"], explanation.fields["table_entries"]) == (0x8000, 2)
