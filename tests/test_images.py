import contextlib

import pytest
from bincopy import pack_ihex, pack_srec
from hypothesis import given
from hypothesis import strategies as st

from retrodelta.errors import Error
from retrodelta.images import Framing, Image, pack, unpack
from retrodelta.images.records import SUFFIXES

END = ":00000001FF"


def intel(address, data, kind=0):
    return pack_ihex(kind, address, len(data), data)


def motorola(kind, address, data=b""):
    return pack_srec(kind, address, len(data), data)


def parse(*lines):
    return unpack("\n".join(lines).encode(), "a.hex", Framing())


@given(
    st.binary(min_size=1, max_size=80),
    st.sampled_from([0, 0x801, 0xFFF5, 0xFF_FFF5, 0xFFFF_0000]),
    st.sampled_from([None, 0x100, 0x12_3456]),
    st.sampled_from(SUFFIXES),
)
def test_records_round_trip(data, address, entry, suffix):
    image = Image(data, address, entry=entry)
    assert unpack(pack(image, f"a{suffix}", Framing()), f"a{suffix}", Framing()) == image


@pytest.mark.parametrize("suffix", [".hex", ".s19"])
def test_an_empty_image_round_trips(suffix):
    assert unpack(pack(Image(b""), f"a{suffix}", Framing()), f"a{suffix}", Framing()) == Image(b"")


@pytest.mark.parametrize(
    ("suffix", "address", "kinds"),
    [(".s19", 0, "0159"), (".s28", 0, "0258"), (".s37", 0, "0357"), (".s19", 0x10000, "0258")],
)
def test_s_records_are_as_wide_as_suffix_and_address_need(suffix, address, kinds):
    lines = pack(Image(b"a", address), f"a{suffix}", Framing()).decode().split()
    assert "".join(line[1] for line in lines) == kinds


@pytest.mark.parametrize(
    "lines",
    [
        [intel(0x8000, b"\xab\xcd"), intel(0x8002, b"\xef"), END],
        [motorola("0", 0, b"\xff"), motorola("1", 0x8000, b"\xab\xcd\xef"), motorola("9", 0)],
    ],
    ids=["intel", "motorola"],
)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \r\n\r\n\t").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.lower().encode(),
        lambda text: text.encode() + b"\x1a",
        lambda text: text.encode() + b"\r\n\x1a\xe5left\nover",
        lambda text: text.encode() + b"\x1a\xe5left\nover",
        lambda text: text.encode() + b"\n" + bytes(9),
        lambda text: f"; caf\u00e9\n{text} // done".encode("latin-1"),
    ],
)
def test_records_read_the_same_however_they_were_saved(lines, save):
    assert unpack(save("\n".join(lines)), "a.hex", Framing()) == Image(b"\xab\xcd\xef", 0x8000)


def test_records_may_come_in_any_order_and_repeat_themselves():
    image = parse(intel(5, b"z"), intel(1, b"abc"), intel(2, b"b"), intel(1, b"abc"), END)
    assert (image.segments, image.warnings) == (((1, b"abc"), (5, b"z")), ())


def test_a_later_record_wins_with_a_warning():
    image = parse(intel(0, b"ab"), intel(1, b"cd"), END)
    assert image.data == b"acd" and "overlap with other data, first at 0x1" in image.warnings[0]


def test_data_wraps_within_a_segment_but_runs_on_at_a_linear_address():
    over = intel(0xFFFF, b"ab")
    assert parse(intel(0, b"\x10\x00", 2), over, END).segments == ((0x10000, b"b"), (0x1FFFF, b"a"))
    assert parse(intel(0, b"\x00\x01", 4), over, END).segments == ((0x1FFFF, b"ab"),)


def test_the_end_record_may_hold_the_start_address():
    assert parse(intel(0, b"a"), intel(0x100, b"", 1)).entry == 0x100


ONE = motorola("1", 0, b"a")


@pytest.mark.parametrize(
    "lines",
    [
        ["$$ MAIN", " START $1000", "  A $1 B $2", "$$", ONE, motorola("9", 0)],
        [intel(0, b"a"), END, "0100 START", "any words"],
        [ONE, "S5030001FB"],
        [ONE, "S504000001FA"],
        [ONE, "S50500000001F9"],
        [ONE, "S604000001FA"],
        [ONE, "S5030001FB", ONE, "S5030001FB", "S5030002FA"],
        [ONE, "S4030000FC", motorola("0", 0, b"late"), motorola("9", 0), motorola("9", 0)],
    ],
)
@pytest.mark.parametrize("name", ["a.s68", "a", "a.bin", "a.hex"])
def test_counts_and_extra_lines_may_be_spelt_any_way_under_any_name(lines, name):
    image = unpack("\n".join(lines).encode(), name, Framing())
    assert (image.segments, image.warnings) == (((0, b"a"),), ())


def test_a_count_may_wrap_and_an_end_may_be_missing():
    assert parse(*[ONE] * 0x10001, "S5030001FB").data == b"a"
    assert "may be cut short" in parse(intel(0, b"a")).warnings[0]


def test_data_after_the_end_is_taken_as_srecord_takes_it_with_a_warning():
    late = (
        parse(intel(0, b"a"), END, intel(1, b"b"), END),
        parse(ONE, motorola("9", 0), motorola("1", 1, b"b")),
    )
    assert [(image.data, image.warnings[-1].partition(",")[0]) for image in late] == [
        (data, "data follows the end record") for data in (b"a", b"ab")
    ]


def test_a_binary_is_one_whatever_its_suffix():
    image = unpack(bytes(range(200)), "a.hex", Framing())
    assert image.data == pack(image, "b.hex", Framing()) == bytes(range(200))


def test_segments_and_the_cp_m_ending_are_understood():
    image = parse(intel(0, b"\x10\x00", 2), intel(0, b"\x10\x00\x00\x02", 3), intel(1, b"a"), intel(0, b""))
    assert image == Image(b"a", 0x10001, entry=0x10002)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["", ":0100000041BF", END], "line 2: the record's checksum is wrong"),
        ([":0200000041BD", END], "line 1: the record's length is wrong"),
        ([":0100000041B", END], "line 1: the record's length is wrong"),
        (["hello"], "line 1: .*--raw"),
        ([], "holds no"),
        ([intel(0, b"a", 4), END], "line 1: .*type 4 with 1 bytes"),
        ([motorola("1", 0, b"a"), motorola("5", 2)], "line 2: .*counts 2"),
    ],
)
def test_bad_records_are_refused_with_their_line(lines, message):
    with pytest.raises(Error, match=message):
        parse(*lines)


@given(st.text(":S0123456789F\n", max_size=40))
def test_any_text_gives_an_image_or_our_error(text):
    with contextlib.suppress(Error):
        assert len(parse(text).data) < len(text) + 1


def test_an_image_past_32_bits_is_refused():
    with pytest.raises(Error, match="32-bit"):
        pack(Image(b"ab", 0xFFFF_FFFF), "a.hex", Framing())
