import json
from pathlib import Path

from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.runner import casefile, fuzz
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.suites.case import Case, Placement, Status
from retrodelta.images import Framing

# Right for every patch, but for a stray write when new ends on an odd address.
FLAWED = "\nflawed:\n call Patch_8BDiff\n bit 0,e\n ret z\n ld (0),a\n ret\n"


def test_a_failure_is_shrunk_saved_and_fails_again(run, verify):
    Path("flawed.s").write_text(run("decoder 8bitdiff --cpu z80").text + FLAWED)
    decoder = "--cpu z80 --decoder flawed.s --entry flawed"
    [saved] = json.loads(verify.text(f"old new {decoder} --fuzz 20 --seed 7 --json", 1))["saved_cases"]
    [result] = verify.results(f"--cases {saved} {decoder}", 1)
    assert result["fault"]["kind"] == "stray-write"
    assert result["output_bytes"] <= 1 and result["patch_bytes"] <= 8
    assert verify.results(f"--cases {saved} --variant small", 0)[0]["status"] == "pass"


def test_a_seed_gives_the_same_varied_cases():
    decoder = build_shipped(*catalogue.select("8bitdiff", "z80", "small"))
    cases = [fuzz.random_case(decoder, fuzz.name(1, number)) for number in range(50)]
    assert (
        cases[7] == fuzz.random_case(decoder, fuzz.name(1, 7)) != fuzz.random_case(decoder, fuzz.name(2, 7))
    )
    assert len({case.patch for case in cases}) > 45 and len({case.placement for case in cases}) > 45
    assert any(case.gap is not None for case in cases) and any(case.placement.new == "top" for case in cases)


def test_a_saved_case_keeps_every_field(tmp_path):
    details = {"placement": Placement(1, None, "top"), "statuses": (Status.OK, Status.NO_ROOM), "room": 9}
    details |= {"untouched": True, "damaged": True, "streamed": True}
    casefile.save_case(
        tmp_path / "c.yaml", Case("no", "rdelta", b"", b"\x10", b"\0", gap=3, **details), "6502"
    )
    [pair] = casefile.load_cases(tmp_path / "c.yaml", EncodeOptions(), Framing())
    assert (pair.name, pair.format, pair.cpu, pair.options.in_place) == ("no", "rdelta", "6502", 3)
    assert (pair.old, pair.patch, pair.new, pair.details) == (b"", b"\x10", b"\0", details)


def test_a_damaged_patch_of_many_maps_is_slow_but_no_hang():
    """The 6502 takes 35,533,669 cycles to refuse it, which is too long to emulate here."""
    on_6502, on_z80 = (build_shipped(*catalogue.select("rdelta", cpu, "small")) for cpu in ("6502", "z80"))
    case = fuzz.random_case(on_6502, fuzz.name(0, 1366))
    assert check(on_z80, case).cycles == 41_529_334
    assert on_6502.stage(case).scene.budget > 35_533_669


def test_a_damaged_patch_may_lead_a_copy_through_unwritten_stack(run):
    patch = (
        "a5ffff77581f98024f91c73e756b79c1cb2b120e6eab9b3407f935edd28664be25328f674229e9b3d17088d9627325e244"
        "e2088ddda02be0175e00"
    )
    case = {"name": "stray", "format": "rdelta", "old": {"hex": ""}, "patch": {"hex": patch}, "room": 64}
    case |= {"new": {"hex": "00" * 64}, "placement": {"new": 40}, "damaged": True, "statuses": ["wrong_new"]}
    Path("cases.yaml").write_text(json.dumps({"version": 1, "cases": [case]}))
    assert "1 passed" in run("verify -f rdelta --cpu z80 --variant small --cases cases.yaml").text
