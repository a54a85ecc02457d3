from pathlib import Path

import pytest

import retrodelta
from tests.command_line import read, write


def test_8bitdiff_encodes_decodes_and_writes_statistics(run):
    run("as 8bitdiff -encode old.bin new.bin p.8bd s.csv")
    run("as 8bitdiff -decode old.bin out.bin p.8bd")
    assert read("out.bin") == read("new.bin")
    run("as 8bitdiff -stats old.bin p.8bd with.csv")
    run("as 8bitdiff -stats p.8bd without.csv")
    assert read("s.csv") == read("with.csv") == run("info p.8bd old.bin --csv").output
    assert read("without.csv") == run("info p.8bd --csv").output


@pytest.mark.parametrize("outputs", ["", "p.8bd", "s.CSV", "s.CSV p.8bd"])
def test_8bitdiff_tells_its_optional_outputs_by_suffix(run, outputs):
    write("a", b"abc")
    before = set(Path().iterdir())
    run(f"as 8bitdiff -encode a a {outputs}")
    assert set(Path().iterdir()) - before == set(map(Path, outputs.split()))
    for name in outputs.split():
        assert read(name).startswith(b"name,target") == name.endswith("CSV")


def test_haxdiff_uses_the_standard_streams(run):
    patch = run("as haxdiff d old.bin new.bin").output
    run("as haxdiff p old.bin out.bin", stdin=patch)
    assert read("out.bin") == read("new.bin")


def test_haxdiff_forces_only_with_a_capital(run):
    write("a", b"abc")
    patch = b"@@ 1,-1,+1 @@\n- 00\n+ 58\n"
    run("as haxdiff p a b", stdin=patch, code=1)
    assert "warning" in run("as haxdiff P a b", stdin=patch).errors
    assert read("b") == b"aXc"


def test_patchy_takes_its_options_and_verifies_in_memory(run):
    run("as patchy diff -b 6 -l 3 old.bin new.bin p")
    assert read("p") == retrodelta.diff(
        read("old.bin"), read("new.bin"), "patchy", block_bits=6, zstd_level=3
    )
    run("as patchy patch old.bin p out.bin")
    assert read("out.bin") == read("new.bin")
    for line in "diff old.bin new.bin", "patch old.bin p":
        assert "verified in memory" in run(f"as patchy {line}").errors


def test_bsdiff_and_bspatch_take_hex_files_as_bytes(run):
    write("old.hex", read("old.bin"))
    assert run("as bsdiff old.hex new.bin p") == run("as bspatch old.hex out.hex p") == (0, b"", "")
    assert read("p").startswith(b"BSDIFF40") and read("out.hex") == read("new.bin")
