"""What each release wrote still opens. The folders in fixtures/released never change."""

from pathlib import Path

import bincopy
import pytest

import retrodelta
from retrodelta.harness.runner import budgets
from tests.samples import FIXTURES, INTEROP

RELEASED = FIXTURES / "released"


def name_of(path):
    return str(path.relative_to(RELEASED))


@pytest.mark.parametrize(
    "path", sorted(it for it in RELEASED.glob("*/*.*") if it.suffix != ".yaml"), ids=name_of
)
def test_a_patch_applies(path):
    pair = INTEROP[path.stem]
    assert retrodelta.apply(pair.old, path.read_bytes()) == pair.new


@pytest.mark.parametrize(
    ("name", "cases"), [("cases", {"given", "encoded", "refused"}), ("fuzzed", {"fuzz-0-1-shrunk"})]
)
def test_the_case_files_of_0_1_0_run(verify, name, cases):
    results = verify.results(f"--cases {RELEASED}/0.1.0/{name}.yaml --cpu z80 --variant small", 0)
    assert {(it["case"], it["status"]) for it in results} == {(case, "pass") for case in cases}


def test_the_budget_file_of_0_1_0_opens():
    recorded = budgets.load_budgets(RELEASED / "0.1.0" / "budget.yaml")
    assert recorded == {"8bitdiff/z80/small": budgets.Budget(157, {"fuzz-0-1-shrunk": 1277})}


def test_a_variant_that_came_later_does_not_fail_an_earlier_budget_file(verify):
    line = "-f rdelta --cpu z80 --case one-literal --budget budget.yaml"
    verify.results(f"{line} --variant small --update-budget", 0)
    assert [it["status"] for it in verify.results(line, 0)] == ["pass"] * 3
    assert "no budget for rdelta/z80/flash" in verify.errors


@pytest.mark.parametrize(("patch", "new"), [("flat.rdl", "near.hex"), ("packed.rdl", "far.hex")])
def test_the_patches_with_gaps_of_0_2_0_apply(run, patch, new):
    folder = RELEASED / "0.2.0" / "gaps"
    assert f"segments 1 {Path(patch).stem} ".encode() in (folder / patch).read_bytes()
    run(f"apply {folder}/old.hex {folder / patch} -o out.hex")
    assert bincopy.BinFile("out.hex").as_srec() == bincopy.BinFile(str(folder / new)).as_srec()


def test_the_folder_patch_of_0_2_0_applies(run):
    pair = INTEROP["reordered-code"]
    Path("v1").mkdir()
    for name, data in {"game.rom": pair.old, "same.txt": b"same", "gone.txt": b"gone"}.items():
        Path("v1", name).write_bytes(data)
    run(f"apply v1 {RELEASED}/0.2.0/folder/update.patch -o v2")
    assert sorted(str(path.relative_to("v2")) for path in Path("v2").rglob("*")) == [
        *("empty", "latest", "roms", "roms/ゲーム.rom", "run.sh", "same.txt")
    ]
    assert Path("v2/latest").is_symlink() and Path("v2/latest").read_bytes() == pair.new
    assert Path("v2/run.sh").stat().st_mode & 0o100


def test_the_case_file_for_flash_of_0_2_0_runs(verify):
    results = verify.results(f"--cases {RELEASED}/0.2.0/cases.yaml --cpu z80 --variant flash", 0)
    assert [(it["case"], it["status"]) for it in results] == [("cut", "pass"), ("broken", "pass")]
    assert results[0]["power_cuts"] >= 3


def test_the_description_budget_and_explanations_of_0_2_0_serve(verify):
    folder = RELEASED / "0.2.0" / "harness"
    [result] = verify.results(
        f"--cases {folder}/cases.yaml --decoder {folder}/copy.yaml --budget {folder}/budget.yaml "
        f"--mutate --explained {folder}/mutants.yaml",
        0,
    )
    assert (result["status"], result["cycles"]) == ("pass", 72)


def test_the_pytest_plugins_budget_file_of_0_2_0_opens():
    recorded = budgets.load_budgets(RELEASED / "0.2.0" / "harness" / "routines.yaml")
    assert recorded == {
        "routine/z80/copy.s": budgets.Budget(4, {"test_copy.py::test_copy entry": 72}, "pasmo")
    }
