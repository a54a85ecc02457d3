"""What people get wrong with their files is named, and what they may fairly expect works."""

import zipfile

import pytest

import retrodelta
from retrodelta.formats import WRITTEN
from tests.command_line import read, write


def zipped(name, **files):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in files.items():
            archive.writestr(member.replace("_", "."), data)


@pytest.mark.parametrize(
    "line", ["apply patch.d16 old.bin", "apply patch.8bd old.bin -o x", "apply patch.ips old.bin -f ips"]
)
def test_swapped_arguments_are_named(run, line):
    assert "seem to be swapped: give OLD PATCH" in run(line, code=2).errors
    assert "give PATCH OLD" in run("info old.bin patch.bps", code=2).errors


@pytest.mark.parametrize(
    "line",
    [
        "diff old.bin new.bin -o old.bin",
        "diff old.bin new.bin -o ./new.bin",
        "as bsdiff old.bin new.bin old.bin",
    ],
)
def test_diff_never_replaces_its_input(run, line):
    before = read("old.bin"), read("new.bin")
    assert "which it is made from" in run(line, code=2).errors
    assert (read("old.bin"), read("new.bin")) == before


def test_the_suffix_names_the_format_or_is_refused(run):
    for suffix, start in (".ips", b"PATCH"), (".BPS", b"BPS1"), (".rdelta", b"\xa0"):
        assert run(f"diff old.bin old.bin -o p{suffix}") and read(f"p{suffix}")[0] & 0xF0 == start[0] & 0xF0
    assert "does not write VCDIFF" in run("diff old.bin new.bin -o p.xdelta", code=2).errors
    assert "ups is only read" in run("diff old.bin new.bin -o p.ups", code=2).errors
    assert "its suffix says ips, but it is to hold bps" in run("diff old.bin new.bin -f bps -o p.ips").errors


@pytest.mark.parametrize(
    ("name", "start", "tool"),
    [
        ("p.xdelta", b"\xd6\xc3\xc4\0", "xdelta3"),
        ("p", b"PPF30", "ApplyPPF"),
        ("p.hdiff", b"HDIFF13&\0", "hpatchz"),
        ("p.ips", b"IPS32", "sips"),
    ],
)
def test_another_tools_patch_is_named_with_that_tool(run, name, start, tool):
    write(name, start + bytes(range(40)))
    assert tool in run(f"apply old.bin {name}", code=1).errors
    with pytest.raises(retrodelta.PatchError, match=tool):
        retrodelta.apply(b"old", read(name))


@pytest.mark.parametrize("format", [name for name in WRITTEN if name != "haxdiff"])
@pytest.mark.parametrize("byte", [b"\x1a", b"\0"])
def test_padding_is_named_and_force_ignores_it(run, format, byte):
    write("p", retrodelta.diff(read("old.bin"), read("new.bin"), format) + byte * 77)
    assert "77 bytes of padding" in run(f"apply old.bin p -f {format}", code=1).errors
    assert run(f"apply old.bin p -f {format} --force -o -").output == read("new.bin")


def test_a_zip_of_one_rom_or_one_patch_is_read(run):
    zipped("rom.zip", game_nes=read("old.bin"), readme_txt=b"hello")
    zipped("hack.zip", hack_bps=read("patch.bps"), notes_md=b"hello")
    assert run("apply rom.zip hack.zip -o -").output == read("new.bin")
    run("apply rom.zip hack.zip -o rom.zip")
    with zipfile.ZipFile("rom.zip") as archive:
        assert (archive.read("game.nes"), archive.read("readme.txt")) == (read("new.bin"), b"hello")
    zipped("again.zip", rom=read("old.bin"))
    assert "give --raw for the first" in run("apply again.zip patch.ips -o out.zip", code=2).errors
    zipped("two.zip", a_ips=read("patch.ips"), b_bps=read("patch.bps"))
    assert "just one patch" in run("apply old.bin two.zip", code=1).errors
    write("cut.zip", read("rom.zip")[:99])
    assert "cut.zip: the ZIP cannot be unpacked" in run("apply cut.zip patch.bps", code=1).errors


def test_a_patch_of_a_zips_own_bytes_still_applies(run):
    zipped("a.zip", rom=read("old.bin")), zipped("b.zip", rom=read("new.bin"))
    write("p", retrodelta.diff(read("a.zip"), read("b.zip"), "patchy"))
    run("apply a.zip p -o c.zip")
    assert read("c.zip") == read("b.zip")


@pytest.mark.parametrize("suffix", [".d16", ".bps", ".ups", ".patchy"])
def test_the_cause_of_a_wrong_old_is_named(run, suffix):
    old = read("old.bin")
    write("swapped", bytes(old[at ^ 1] for at in range(len(old))))
    write("padded", old + b"\xff" * len(old)), write("headed", bytes(512) + old)
    assert "each two bytes swapped" in run(f"apply swapped patch{suffix}", code=1).errors
    assert "try --skip-header 512" in run(f"apply headed patch{suffix}", code=1).errors
    advice = run(f"apply padded patch{suffix}", code=1).errors
    assert f"padded or repeated dump: try --range 0+{len(old):#x}" in advice


@pytest.mark.parametrize("format", ["rdelta", "bps"])
def test_a_missing_header_is_named(run, format):
    write(
        "p",
        retrodelta.diff(*(b"NES\x1a" + bytes(12) + read(name) for name in ("old.bin", "new.bin")), format),
    )
    assert (
        "for a dump with a 16-byte iNES header, which this one lacks" in run("apply old.bin p", code=1).errors
    )


def test_a_growing_haxdiff_patch_warns_of_an_old_of_another_size(run):
    write("p.hdiff", retrodelta.diff(read("old.bin"), read("old.bin") + b"more", "haxdiff"))
    write("old.nes", bytes(16) + read("old.bin"))
    assert "warning" not in run("apply old.bin p.hdiff").errors
    assert "old may be the wrong file, or have a header" in run("apply old.nes p.hdiff").errors
