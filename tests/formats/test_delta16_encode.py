import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrodelta
from retrodelta.errors import Error
from retrodelta.formats import by_name
from retrodelta.formats.delta16.decode import parse
from retrodelta.formats.delta16.instructions import Op
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY, LEVELS, EncodeOptions
from tests.samples import INTEROP, interop_with

DELTA16 = by_name("delta16")


def diff(old, new, **options):
    """`retrodelta.diff` proves the round trip and the gap; this adds what the original decoder demands."""
    patch = retrodelta.diff(old, new, "delta16", **options)
    parsed = parse(patch)
    assert all(parsed.load_address + entry.start + entry.length <= 0x10000 for entry in parsed.table)
    for op, length, source, start, _ in parsed.instructions:
        assert length
        assert patch[start] != 0x20
        for (word,) in struct.iter_unpack("<H", old[source : source + length] if op is Op.RLO else b""):
            at = word - parsed.load_address
            shift = next(entry.shift for entry in parsed.table if 0 <= at - entry.start < entry.length)
            assert 0 < at + shift + parsed.new_load_address <= 0xFFFF
    return patch


def linked(order, load, size=24):
    """A program of routines in this order. Each calls routine 0, and two others among the first 20."""
    addresses = {name: load + index * size for index, name in enumerate(order)}
    image = b""
    for name in order:
        draw = random.Random(name)
        for callee in 0, draw.randrange(20), draw.randrange(20):
            image += draw.randbytes(size // 3 - 3) + struct.pack("<BH", 0xCD, addresses[callee])
    return image


def literal_bytes(patch):
    return DELTA16.explain(patch, None).costs["literals"]


@pytest.mark.parametrize("pair", interop_with(".d16"), ids=str)
def test_each_level_is_as_small_as_the_one_below_and_as_the_original(pair):
    addresses = {"load_address": pair.load_address, "new_load_address": pair.new_load_address}
    sizes = [len(diff(pair.old, pair.new, level=level, **addresses)) for level in LEVELS]
    assert len(pair.patch(".d16")) >= sizes[0] >= sizes[1] >= sizes[2]


def test_two_empty_files_give_13_bytes():
    assert diff(b"", b"").hex() == "160d" + "00" * 11


@pytest.mark.parametrize(("load", "new_load"), [(0, 0), (0x4000, 0x801), (0x10000 - 960, 0x10000 - 960)])
def test_reordered_routines_need_no_literals(load, new_load):
    old, new = linked(range(40), load), linked([*range(25, 40), *range(10, 25), *range(10)], new_load)
    assert literal_bytes(diff(old, new, load_address=load, new_load_address=new_load)) == 0


def test_a_word_that_moves_to_address_0_is_not_relocated():
    old, new = linked([20, *range(20)], 0), linked(range(20), 0)
    assert literal_bytes(diff(old, new, load_address=0)) == new.count(b"\xcd\0\0") > 0


def test_a_rewritten_routine_keeps_an_entry_for_its_callers():
    old, new = linked(range(60), 0x8000), linked([*range(1, 30), 0, *range(30, 60)], 0x8000)
    new = new[: 29 * 24] + bytes(range(24)) + new[30 * 24 :]
    assert literal_bytes(diff(old, new, load_address=0x8000)) <= 24


def test_the_largest_files_relocate():
    order = list(range(2729))
    old, new = linked(order, 1) + bytes(39), linked([9999, *order], 1) + bytes(15)
    assert len(old) == len(new) == 65535
    assert literal_bytes(diff(old, new, load_address=1)) <= 24


@pytest.mark.parametrize(("load", "new_load"), [(0x8000, None), (0, None), (0x801, 0x1001)])
def test_the_load_address_is_inferred_and_announced(load, new_load):
    old, new = linked(range(40), load), linked([*range(10), 99, *range(10, 40)], new_load or load)
    notices = []
    patch = DELTA16.diff(old, new, EncodeOptions(new_load_address=new_load, notify=notices.append))
    assert parse(patch).load_address == load
    assert [notice.split(":")[0] for notice in notices] == [f"inferred load address 0x{load:04x}"]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("capacity", [0, 1, 7, None, 200])
def test_the_table_is_filled_but_not_exceeded(capacity, level):
    draw = random.Random(1)
    blocks = [draw.randbytes(draw.randrange(12, 60)) for _ in range(100)]
    patch = diff(b"".join(blocks), b"".join(reversed(blocks)), table_capacity=capacity, level=level)
    entries = min(len(blocks), DEFAULT_TABLE_CAPACITY if capacity is None else capacity)
    assert 0.9 * entries <= len(parse(patch).table) <= entries


def test_in_place_costs_nothing_where_the_gap_suffices():
    pair = INTEROP["inserted-code"]
    free, roomy, tight = (diff(pair.old, pair.new, in_place=gap) for gap in (None, 11, 0))
    assert len(free) == len(roomy) < len(tight)
    assert DELTA16.explain(tight, None).least_gap == 0


@pytest.mark.parametrize(
    ("old_size", "new_size", "addresses"),
    [
        (65536, 1, {}),
        (1, 65536, {}),
        (0, 0, {"load_address": 0x10000}),
        (257, 1, {"load_address": 0xFF00}),
        (1, 257, {"load_address": 0xFF00}),
        (1, 257, {"new_load_address": 0xFF00}),
    ],
)
def test_what_passes_16_bits_is_refused_with_an_alternative(old_size, new_size, addresses):
    with pytest.raises(Error, match="use rdelta or 8bitdiff"):
        diff(bytes(old_size), bytes(new_size), **addresses)


PIECES = st.one_of(
    st.binary(max_size=6),
    st.builds(lambda piece, count: piece * count, st.binary(min_size=1, max_size=2), st.integers(1, 140)),
    st.sampled_from([b"\x03\x00", b"\x40\x00\x00\x00", b"\x10\xe0" * 40]),
)


@given(
    st.lists(PIECES, max_size=12),
    st.lists(st.integers(0, 11) | PIECES, max_size=12),
    st.fixed_dictionaries(
        {
            "level": st.sampled_from(LEVELS),
            "in_place": st.sampled_from([None, 0, 1, 50, 1 << 40]),
            "load_address": st.sampled_from([None, 0, 0xE000]),
            "new_load_address": st.sampled_from([None, 0, 0xE003]),
            "table_capacity": st.sampled_from([1, 3, 1 << 40]),
        }
    ),
)
def test_any_pair_round_trips_within_its_limits(pieces, picks, options):
    new = b"".join(b"".join(pieces[pick : pick + 2]) if isinstance(pick, int) else pick for pick in picks)
    assert len(parse(diff(b"".join(pieces), new, **options)).table) <= options["table_capacity"]
