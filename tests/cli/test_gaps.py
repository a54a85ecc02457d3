"""Images with gaps, through every format."""

import json

import bincopy
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import retrodelta
from retrodelta.formats import WRITTEN
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.suites.case import Case
from tests.command_line import read, write
from tests.pairs import noise

CODE, TABLE = noise(256, 1), noise(16, 2)
LAYOUTS = {
    "same-gap": ({0x8000: CODE, 0x9000: TABLE}, {0x8000: b"new" + CODE, 0x9000: TABLE}),
    "shrinks": ({0x8000: CODE, 0x9000: TABLE}, {0x8000: CODE[9:], 0x9001: TABLE}),
    "ff-in-a-gap": ({0x8000: CODE, 0x8200: TABLE}, {0x8000: CODE + b"\xff" * 24 + b"end", 0x8200: TABLE}),
    "far": ({0: CODE, 0x30_0000: b"id", 0xFFFF_0000: TABLE}, {4: CODE[::-1], 0xF000_0000: TABLE}),
    "gains-gaps": ({0x100: CODE}, {0x100: CODE[:99], 0x200: CODE[99:]}),
    "loses-gaps": ({0x100: CODE[:99], 0x200: CODE[99:]}, {0x180: CODE}),
}


def save(name, segments):
    file = bincopy.BinFile()
    for address, data in segments.items():
        file.add_binary(data, address)
    write(name, (file.as_ihex() if name.endswith("hex") else file.as_srec()).encode())


def load(name):
    return {segment.minimum_address: bytes(segment.data) for segment in bincopy.BinFile(name).segments}


def filled(segments, byte):
    start, data = min(segments), b""
    for address in sorted(segments):
        data = data.ljust(address - start, bytes([byte])) + segments[address]
    return data


@pytest.mark.parametrize("format", WRITTEN)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_output_has_news_addresses_and_data(run, format, layout):
    old, new = LAYOUTS[layout]
    save("old.hex", old), save("new.hex", new)
    run(f"diff old.hex new.hex -f {format} -o p --level fast")
    run(f"apply old.hex p -f {format} -o out.hex")
    assert load("out.hex") == new and len(read("p")) < 2000
    assert json.loads(run(f"info p old.hex -f {format} --json").text)["format"] == format


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_any_layouts_survive(run, data):
    pieces = st.sampled_from([b"\xff", b"\xff" * 30, b"\0\1", CODE[:40], b"\xff" + CODE[:40] + b"\xff"])
    layouts = st.dictionaries(st.integers(0, 5).map(lambda at: 0x40 * at), pieces, min_size=1)
    old, new = data.draw(layouts), data.draw(layouts)
    save("old.s19", old), save("new.s19", new)
    said = run("diff old.s19 new.s19 -o p.8bd").errors
    run("apply old.s19 p.8bd -o out.s19" + f" --new-load-address {min(new)}" * ("--new-load-address" in said))
    assert load("out.s19") == new


@pytest.mark.parametrize("format", WRITTEN)
def test_no_format_takes_data_from_a_gap(run, format):
    old, new = LAYOUTS["ff-in-a-gap"]
    save("old.hex", old), save("new.hex", new)
    run(f"diff old.hex new.hex -f {format} -o p")
    try:
        result = retrodelta.apply(filled(old, 0), read("p"), format)
    except retrodelta.PatchError as error:
        assert "gaps" in str(error) or "wrong old" in str(error)
    else:
        assert result.startswith(new[0x8000]) and result.endswith(TABLE)


@pytest.mark.parametrize("format", ["8bitdiff", "delta16", "haxdiff", "rdelta"])
@pytest.mark.parametrize("layout", ["same-gap", "shrinks"])
def test_a_device_still_takes_a_patch_between_files_with_small_gaps(run, verify, format, layout):
    old, new = LAYOUTS[layout]
    save("old.hex", old), save("new.hex", new)
    run(f"diff old.hex new.hex -f {format} -o p")
    assert (b"# retrodelta segments" in read("p")) == (layout == "shrinks")
    decoder = build_shipped(*catalogue.select(format, "z80", "small"))
    assert (
        check(decoder, Case("whole file", format, filled(old, 255), read("p"), filled(new, 255))).status
        == "pass"
    )
    assert verify.results(f"old.hex new.hex --patch p -f {format} --cpu z80", 0)[0]["status"] == "pass"


def test_a_patch_of_the_filled_images_applies_and_leaves_the_gaps(run):
    old, new = LAYOUTS["same-gap"]
    save("old.hex", old)
    write("p.8bd", retrodelta.diff(filled(old, 255), filled(new, 255)))
    run("apply old.hex p.8bd -o out.hex")
    assert load("out.hex") == new


def test_fill_and_range_make_plain_patches(run):
    old, new = LAYOUTS["same-gap"]
    save("old.hex", old | {0xF000_0000: b"fuses"}), save("new.hex", new | {0xF000_0000: b"fuses"})
    assert "--range chooses a part" in run("diff old.hex new.hex --fill 0", code=1).errors
    run("diff old.hex new.hex --range 0x8000-0x9fff --fill 0 -o p.rdl")
    assert retrodelta.apply(filled(old, 0).ljust(0x2000, b"\0"), read("p.rdl")).startswith(filled(new, 0))
    run("diff old.hex new.hex --range 0x8000+0x1000 -o p.rdl")
    assert retrodelta.apply(CODE, read("p.rdl")) == new[0x8000]
    run("apply old.hex p.rdl --range 0x8000+0x1000 -o out.hex")
    assert load("out.hex") == load("new.hex")
    assert "no data from 0x0 to 0xf" in run("diff old.hex new.hex --range 0+16", code=1).errors


def test_a_packed_patch_needs_its_own_old_and_a_sound_list(run):
    old, new = LAYOUTS["far"]
    save("old.hex", old), save("new.hex", new)
    assert "only retrodelta can apply" in run("diff old.hex new.hex -o p.8bd").errors
    assert "segments are 0x0-0xff, 0x300000-0x300001" in run("apply new.hex p.8bd", code=1).errors
    assert "--range chooses a part" in run("apply old.hex p.8bd -o out.bin", code=1).errors
    write("p.8bd", read("p.8bd").replace(b"new=4+", b"new=5+"))
    assert "list of segments fails its check" in run("apply old.hex p.8bd", code=1).errors


def test_records_under_any_name_are_records_and_come_back_so(run):
    save("old.s19", {0x100: CODE}), save("new.s19", {0x100: b"x" + CODE})
    write("old.s68", read("old.s19"))
    run("diff old.s19 new.s19 -o p.8bd")
    run("apply old.s68 p.8bd -o out.s68")
    assert load("out.s68") == load("new.s19")
    run("diff old.s68 new.s19 --raw -o text.rdl")
    assert "plain bytes" in run("apply old.s68 text.rdl -o out.s68").errors
    assert read("out.s68") == read("new.s19")
