"""What each release wrote still opens. The folders in fixtures/released never change."""

import pytest

import retrodelta
from retrodelta.harness.runner import budgets
from tests.samples import FIXTURES, INTEROP

RELEASED = FIXTURES / "released"


def name_of(path):
    return str(path.relative_to(RELEASED))


@pytest.mark.parametrize(
    "path", sorted(it for it in RELEASED.glob("*/*") if it.suffix != ".yaml"), ids=name_of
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
    assert [it["status"] for it in verify.results(line, 0)] == ["pass", "pass"]
    assert "no budget for rdelta/z80/flash" in verify.errors
