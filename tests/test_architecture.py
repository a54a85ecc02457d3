"""Imports follow the flow of data, and the public API is what the docs say."""

import ast

import pytest

import retrodelta
import retrodelta.testing
from tests.samples import ROOT

BASE = {"errors", "files", "text"}
BELOW_THE_HARNESS = {"matching", "formats", "images", "toolchain", "retrodelta_emulators"}
MAY_IMPORT = {
    "matching": set(),
    "formats": {"matching"},
    "images": set(),
    "toolchain": set(),
    "harness": BELOW_THE_HARNESS,
    "report": {*BELOW_THE_HARNESS, "harness"},
    "cli": {*BELOW_THE_HARNESS, "harness", "report"},
}


def imported_by(folder):
    names = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names |= {prefix + alias.name for alias in node.names}
    return {name.removeprefix("retrodelta.").split(".")[0] for name in names if name.startswith("retrodelta")}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_lies_below_it(package):
    imported = imported_by(ROOT / "python" / "retrodelta" / package)
    assert imported and imported - BASE - {package} <= MAY_IMPORT[package]


def test_the_emulators_know_no_patches():
    assert imported_by(ROOT / "emulators") == {"retrodelta_emulators"}


def test_the_public_names_are_the_documented_ones():
    names = {*retrodelta.__all__, *retrodelta.testing.__all__}
    assert names == {
        *("diff", "apply", "Error", "PatchError", "WrongOldError", "AlreadyPatchedError"),
        *("verify_decoder", "Routine", "Call", "Failure"),
    }
    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in names if name not in page] == []
