"""Headers, Intel HEX and S-records, through `diff` and `apply`."""

import bincopy
import pytest

from tests.command_line import read, write


def save_records(name, source, address, entry=None):
    file = bincopy.BinFile()
    file.add_binary(read(source), address)
    file.execution_start_address = entry
    write(name, (file.as_ihex() if "hex" in name.lower() else file.as_srec()).encode())


def load_records(name):
    file = bincopy.BinFile(name)
    return file.minimum_address, bytes(file.as_binary()), file.execution_start_address


@pytest.mark.parametrize("suffix", [".hex", ".HEX", ".s19", ".Srec"])
def test_records_give_their_images_patch_and_come_back_at_their_address(run, suffix):
    save_records(f"old{suffix}", "old.bin", 0x8000, entry=0x8010)
    save_records(f"new{suffix}", "new.bin", 0x8003, entry=0x8013)
    assert "warning" not in run(f"diff old{suffix} new{suffix} -o p.d16 --level fast").errors
    plain = (
        "diff old.bin new.bin -f delta16 -o - --level fast --load-address 0x8000 --new-load-address 0x8003"
    )
    assert read("p.d16") == run(plain).output
    run(f"apply old{suffix} p.d16 -o out{suffix}")
    assert load_records(f"out{suffix}") == (0x8003, read("new.bin"), 0x8013)


@pytest.mark.parametrize(
    ("line", "address", "warns"),
    [
        ("old.bin patch.d16", 0x8000, True),
        ("old.hex patch.d16", 0x1000, False),
        ("old.hex patch.8bd", 0x1000, False),
        ("old.hex patch.d16 --new-load-address 0x20000", 0x20000, False),
        ("old.bin patch.8bd", 0, True),
    ],
)
def test_the_outputs_address_is_the_flags_else_olds_else_the_patchs(run, line, address, warns):
    save_records("old.hex", "old.bin", 0x1000)
    assert ("warning" in run(f"apply {line} -o out.hex").errors) == warns
    assert load_records("out.hex") == (address, read("new.bin"), None)


@pytest.mark.parametrize(
    ("line", "addresses"),
    [
        ("old.hex new.bin", (0x1000, 0x1000)),
        ("old.bin new.hex", (0x1003, 0x1003)),
        ("old.bin new.hex --load-address 0x2000", (0x2000, 0x1003)),
        ("old.hex new.bin --load-address 0x2000", (0x2000, 0x2000)),
        ("old.hex new.hex --load-address 0x2000", (0x2000, 0x2003)),
        ("old.hex new.hex --new-load-address 0x2000", (0x1000, 0x2000)),
    ],
)
def test_a_pairs_addresses_come_from_flags_then_files(run, line, addresses):
    save_records("old.hex", "old.bin", 0x1000)
    save_records("new.hex", "new.bin", 0x1003)
    patch = run(f"diff {line} -f delta16 --level fast -o -").output
    assert tuple(int.from_bytes(patch[at : at + 2], "little") for at in (2, 8)) == addresses


def test_raw_takes_records_as_bytes(run):
    write("a.hex", b"not records")
    write("b.hex", b"not records at all")
    assert run("diff a.hex b.hex", code=1).errors.startswith("error: a.hex: line 1: ")
    run("diff a.hex b.hex --raw -o p.hdiff")
    run("apply a.hex p.hdiff --raw -o c.hex")
    assert read("c.hex") == read("b.hex")


def test_the_fill_byte_is_stated(run):
    write("gap.hex", b":0100000041BE\n:0100030042BA\n:00000001FF\n")
    write("same.hdiff", b"")
    done = run("apply gap.hex same.hdiff -o -")
    assert done.output == b"A\xff\xffB"
    assert "standard output: filled 2 bytes between segments with 0xff\n" in done.errors
    assert run("apply gap.hex same.hdiff --fill 0 -o -").output == b"A\0\0B"


def test_a_skipped_header_is_left_out_of_the_patch_and_kept_in_the_output(run):
    header = b"NES\x1a" + bytes(12)
    write("old.nes", header + read("old.bin"))
    write("new.nes", header + read("new.bin"))
    done = run("diff old.nes new.nes --skip-header 16 -o p.hdiff")
    assert "warning" not in done.errors
    assert run("apply old.bin p.hdiff -o -").output == read("new.bin")
    assert run("apply old.nes p.hdiff --skip-header 16 -o -").output == read("new.nes")
    write("new.nes", bytes(16) + read("new.bin"))
    assert "headers differ" in run("diff old.nes new.nes --skip-header 16 -f bsdiff").errors
    assert (
        "old.nes: its 3024 bytes are too few" in run("diff old.nes new.nes --skip-header 4000", code=1).errors
    )


def test_a_prg_gets_news_load_address_or_diff_says_how(run):
    write("old.prg", b"\x01\x08" + read("old.bin"))
    write("new.prg", b"\x01\x10" + read("new.bin"))
    assert "warning" not in run("diff old.prg new.prg --prg -o p.d16 --level fast").errors
    assert run("apply old.prg p.d16 --prg -o -").output == read("new.prg")
    assert "--new-load-address 0x1001" in run("diff old.prg new.prg --prg -o p.bsdiff").errors
    assert run("apply old.prg p.bsdiff --prg --new-load-address 0x1001 -o -").output == read("new.prg")
    assert "16 bits" in run("apply old.prg p.bsdiff --prg --new-load-address 0x10000 -o -", code=1).errors


def test_no_header_is_stripped_unasked(run):
    write("old.prg", b"\x01\x08" + read("old.bin"))
    write("same.hdiff", b"")
    assert run("apply old.prg same.hdiff -o -").output == read("old.prg")


@pytest.mark.parametrize("suffix", [".d16", ".hdiff", ".patchy"])
@pytest.mark.parametrize(
    ("size", "flag"), [(16, "--skip-header 16"), (512, "--skip-header 512"), (2, "--prg")]
)
def test_an_old_that_would_pass_without_a_header_is_told_so(run, suffix, size, flag):
    write("headed", bytes(size) + read("old.bin"))
    assert run(f"apply headed patch{suffix}", code=1).errors.endswith(f"try {flag}\n")
    assert run(f"apply headed patch{suffix} {flag} -o -").output == bytes(size) + read("new.bin")


def test_other_header_mistakes_are_explained(run):
    assert "would pass with its header" in run("apply old.bin patch.d16 --prg", code=1).errors
    write("headed", bytes(16) + read("new.bin"))
    assert "iNES header it is already patched" in run("apply headed patch.d16", code=1).errors


def test_s_records_that_end_in_data_get_a_warning(run):
    save_records("new.s19", "new.bin", 0x8000)
    assert "warning" not in run("diff new.s19 new.s19").errors
    write("cut.s19", b"".join(read("new.s19").splitlines(keepends=True)[:20]))
    assert "cut.s19: no count or end record follows" in run("diff new.s19 cut.s19").errors
