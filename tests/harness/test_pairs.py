"""Pairs and case files: fitting, going in place, and the pool."""

import re
from pathlib import Path

import pytest

import retrodelta
from retrodelta.harness.execution.memory_map import GUARD, Block, DoesNotFit, Request, lay_out
from retrodelta.harness.suites import suite_for
from retrodelta_emulators import CPUS
from tests.pairs import noise

SMALL = "-f 8bitdiff --variant small"


def write_pair(old, new):
    Path("a").write_bytes(old)
    Path("b").write_bytes(new)


def test_buffers_lie_apart_at_the_spots_asked_for():
    requests = [Request("a", 300, 255), Request("b", 10, "top"), Request("c", 0)]
    assert lay_out(CPUS["z80"], [Block("code", 0x100, 0x100)], requests) == {
        "a": 0x2FF,
        "b": 0xFFF6,
        "c": 0x500,
    }
    assert lay_out(CPUS["68000"], [], requests) == {"a": 0x2FFFF, "b": 0xFFFFF6, "c": 0x20000}
    assert lay_out(CPUS["z80"], [Block("code", 0x100, 0x100 - GUARD + 1)], [Request("a", 1)]) == {"a": 0x300}


def test_the_shortfall_is_exact():
    with pytest.raises(DoesNotFit) as caught:
        lay_out(CPUS["6502"], [Block("code", 0x800, 200)], [Request("a", 70_000), Request("b", 9)])
    fitting = 70_000 - caught.value.shortfall
    assert (
        lay_out(CPUS["6502"], [Block("code", 0x800, 200)], [Request("a", fitting), Request("b", 9)])["a"]
        + fitting
        == 1 << 16
    )


def test_what_cannot_fit_is_a_skip_and_nothing_run_is_a_failure(verify):
    write_pair(noise(70_000), noise(70_000)[1:])
    results = verify.results(f"a b {SMALL}", 0)
    assert [result["status"] for result in results] == ["skip", "skip", "pass"]
    assert re.search(r"needs \d+ bytes more than the z80 can address", results[1]["note"])
    assert "nothing ran" in verify.text(f"a b {SMALL} --cpu z80", 1)


def test_a_pair_too_large_to_lie_side_by_side_goes_in_place(verify):
    old = noise(40_000)
    write_pair(old, old[:100] + b"12345" + old[100:])
    [result] = verify.results(f"a b {SMALL} --cpu z80", 0)
    assert result["in_place"] == 5 and "in place" in result["note"]


@pytest.mark.parametrize("format", ["8bitdiff", "delta16", "rdelta"])
def test_a_patch_runs_at_its_least_gap_and_is_refused_at_one_less(verify, format):
    old = noise(900)
    new = old[:100] + noise(40, 1) + old[100:]
    write_pair(old, new)
    patch = retrodelta.diff(old, new, format, cpu="z80")
    Path("p").write_bytes(patch)
    gap, line = suite_for(format).least_gap(old, patch), f"a b --patch p -f {format} --cpu z80 --in-place"
    assert 40 <= gap <= 44
    assert {result["in_place"] for result in verify.results(f"{line} {gap}", 0)} == {gap}
    assert f"p: the patch needs an in-place gap of at least {gap}" in verify.error(f"{line} {gap - 1}")


def test_a_format_that_refuses_the_pair_is_a_skip(verify):
    results = verify.results("old.bin new.bin --cpu 68000 --variant small --load-address 0x10000", 0)
    assert {it["format"] for it in results if it["status"] == "skip"} == {"delta16"}


def test_a_pool_gives_what_one_process_gives(verify):
    line = f"old.bin new.bin {SMALL} --fuzz 5"
    assert verify.results(f"{line} -j2", 0) == verify.results(line, 0)


def test_a_case_file_names_files_from_its_own_folder(verify):
    Path("lists").mkdir()
    Path("lists/cases.yaml").write_text(
        "cases:\n"
        "- {name: encoded, old: ../old.bin, new: ..\\new.bin, cpu: 6502, in_place: 0x20}\n"
        "- {name: given, old: ../old.bin, patch: ../patch.8bd, cpu: z80}\n"
        "- {old: {hex: ''}, new: {hex: 0102}, cpu: 68000, placement: {new: top}}\n"
    )
    results = verify.results(f"--cases lists/cases.yaml {SMALL}", 0)
    assert [(it["case"], it["cpu"], it["in_place"], it["output_bytes"]) for it in results] == [
        ("encoded", "6502", 32, 3019),
        ("given", "z80", None, 3019),
        ("case-3", "68000", None, 2),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cases.yaml: the file is empty"),
        ("- old", "cases.yaml:1: the file must hold 'key: value' lines"),
        ("cases: []", "cases.yaml:1: it lists no cases"),
        ("version: 2\ncases: []", "cases.yaml:1: this retrodelta reads version 1"),
        ("cases:\n- old: old", "cases.yaml:2: the key 'new' is missing"),
        ("cases:\n- {old: old, new: absent}", "cases.yaml:2: absent: No such file"),
        ("cases:\n- {old: old, new: {hex: abc}}", "cases.yaml:2: 'hex' must be pairs"),
        ("cases:\n- {old: old, patch: new}", "cases.yaml:2: the patch needs a 'format'"),
        ("cases:\n- {old: old, new: old, patch: toy.8bd}", "cases.yaml:2: the reference decoder does not"),
        ("cases:\n- &a {name: x, old: old, new: new}\n- *a", "two cases are named 'x'"),
        ("cases:\n\t- 1", "cannot start any token; indent with spaces"),
        ("[" * 1100, "cases.yaml: not valid YAML"),
        ("cases: \x01", "cases.yaml: not valid YAML"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_case_file_names_the_line_and_the_cause(verify, text, message):
    Path("cases.yaml").write_text(text)
    assert message in verify.error("--cases cases.yaml")


def test_a_pair_that_cannot_fit_is_reported_with_its_ordinary_patch(verify):
    old = noise(65_000)
    write_pair(old, noise(10, 1) + old[:-10])
    [result] = verify.results(f"a b {SMALL} --cpu z80", 1)
    assert result["status"] == "skip" and result["patch_bytes"] < 40
