from pathlib import Path

import pytest

from retrodelta import formats
from tests.command_line import read, write

CHECKING = (".d16", ".hdiff", ".patchy")


@pytest.mark.parametrize("suffix", [".8bd", ".bsdiff", *CHECKING])
def test_the_output_may_be_old_itself(run, suffix):
    assert run(f"apply old.bin patch{suffix} -o old.bin") == (0, b"", "")
    assert read("old.bin") == read("new.bin")


@pytest.mark.parametrize("suffix", [".bsdiff", *CHECKING])
@pytest.mark.parametrize("name", ["p.dat", "p.8bd", "p.rdl"])
def test_the_magic_number_outranks_the_suffix(run, suffix, name):
    write(name, read(f"patch{suffix}"))
    assert run(f"apply old.bin {name} -o -").output == read("new.bin")


def test_an_8bitdiff_patch_that_begins_like_another_format_applies(run):
    # 0x16 gives 64 length widths, the first of them 0x0d, and 2 offset widths. One instruction: 2 literals.
    patch = b"\x16\x0d" + bytes(63 + 2) + b"\0\2hi" + (2 << 4).to_bytes(3)
    assert formats.by_magic(patch).name == "delta16"
    write("p.8bd", patch)
    assert run("apply old.bin p.8bd -o -").output == b"hi"
    write("p.8bd", patch[:40])
    assert "table of length widths" in run("apply old.bin p.8bd", code=1).errors


def test_a_patch_of_no_known_format_asks_for_the_flag(run):
    write("p.dat", read("patch.8bd"))
    errors = run("apply old.bin p.dat", code=2).errors
    assert "p.dat" in errors and "pass -f" in errors


def test_with_no_output_the_patch_is_only_verified(run):
    before = sorted(Path().iterdir())
    assert "verified in memory" in run("apply old.bin patch.patchy").errors
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize("suffix", CHECKING)
def test_a_wrong_or_patched_old_is_named_and_the_output_is_kept(run, suffix):
    write("other.bin", read("old.bin")[::-1])
    write("out", b"kept")
    wrong = run(f"apply other.bin patch{suffix} -o out", code=1).errors
    assert wrong.startswith("error: other.bin: wrong old") and "header" not in wrong
    patched = run(f"apply new.bin patch{suffix} -o out", code=1).errors
    assert patched.startswith("error: new.bin: ") and "already patched" in patched
    assert read("out") == b"kept"


def test_a_damaged_patch_is_named_and_a_short_old_suspected(run):
    write("cut.8bd", read("patch.8bd")[:-9])
    errors = run("apply old.bin cut.8bd", code=1).errors
    assert errors.startswith("error: cut.8bd: ") and "old.bin" not in errors
    write("short.bin", b"x")
    assert "short.bin may be the wrong old file" in run("apply short.bin patch.8bd", code=1).errors


def test_force_warns_and_writes(run):
    write("three.bin", b"abc")
    write("p.hdiff", b"@@ 1,-1,+1 @@\n- 00\n+ 58\n")
    assert "(line 2 of p.hdiff)" in run("apply three.bin p.hdiff", code=1).errors
    done = run("apply three.bin p.hdiff --force -o -")
    assert done.output == b"aXc" and done.errors.count("warning") == 1


@pytest.mark.parametrize(
    ("limit", "code"), [("3018", 1), ("3019", 0), ("2K", 1), ("3k", 0), ("1MiB", 0), ("2G", 0)]
)
def test_max_size_bounds_new(run, limit, code):
    assert ("--max-size" in run(f"apply old.bin patch.bsdiff --max-size {limit}", code=code).errors) == bool(
        code
    )
