from pathlib import Path

import pytest

import retrodelta
from retrodelta.formats import WRITTEN
from tests.command_line import read, write

every_format = pytest.mark.parametrize("chosen", WRITTEN.values(), ids=WRITTEN)


@every_format
def test_the_suffix_picks_the_format_in_any_case(run, chosen):
    name = f"P{chosen.suffix.upper()}"
    done = run(f"diff old.bin new.bin -o {name} --level fast")
    assert chosen.apply(read("old.bin"), read(name)) == read("new.bin")
    assert f"{name}: {chosen.name} patch of {len(read(name))} bytes" in done.errors
    assert ("gap" in done.errors) == chosen.on_device
    assert not done.output


@every_format
def test_a_patch_goes_through_pipes(run, chosen):
    patch = run(f"diff old.bin - -o - -f {chosen.name} --level fast", stdin=read("new.bin")).output
    assert run(f"apply old.bin - -o - -f {chosen.name}", stdin=patch).output == read("new.bin")


def test_the_flag_outranks_the_suffix_and_8bitdiff_is_the_last_resort(run):
    run("diff old.bin new.bin -o p.8bd -f BSDIFF")
    assert read("p.8bd").startswith(b"BSDIFF40")
    run("diff old.bin new.bin -o p.dat --level fast")
    assert retrodelta.apply(read("old.bin"), read("p.dat"), "8bitdiff") == read("new.bin")


def test_with_no_output_the_patch_is_only_verified(run):
    before = sorted(Path().iterdir())
    assert "verified in memory" in run("diff old.bin new.bin -f bsdiff").errors
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-f 8bitdiff --in-place 0x4", {"in_place": 4}),
        (
            "-f delta16 --load-address '$8000' --new-load-address 32771",
            {"load_address": 0x8000, "new_load_address": 0x8003},
        ),
        ("-f delta16 --table-capacity 1", {"table_capacity": 1}),
        ("-f rdelta --cpu 68000", {"cpu": "68000"}),
        ("-f patchy -b 6 -l 1", {"block_bits": 6, "zstd_level": 1}),
        ("-f patchy -b auto", {"block_bits": "auto"}),
    ],
)
def test_flags_reach_the_encoder(run, flags, options):
    expected = retrodelta.diff(read("old.bin"), read("new.bin"), flags.split()[1], level="fast", **options)
    assert run(f"diff old.bin new.bin -o - --level fast {flags}").output == expected


def test_the_least_gap_is_reported(run):
    write("longer.bin", b"\xa1\xb2\xc3\xd4\xe5" + read("old.bin"))
    assert run("diff old.bin longer.bin --level fast").errors.endswith("least in-place gap 5\n")


def test_an_encoders_refusal_names_the_files(run):
    write("big.bin", bytes(70_000))
    assert run("diff old.bin big.bin -o p.d16", code=1).errors.startswith("error: old.bin to big.bin: ")
    assert not Path("p.d16").exists()
