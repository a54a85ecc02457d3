"""Imports follow the flow of data, names are known in one place, and the public API is what the docs say."""

import ast
from graphlib import TopologicalSorter

import pytest

import retrodelta
import retrodelta.testing
from retrodelta.formats import FORMATS
from retrodelta_emulators import CPUS
from tests.samples import ROOT

FOR_ALL = ("errors", "files", "processes", "segments", "text", "threads", "retrodelta_emulators.cpus")
# Each may import those before it.
HARNESS = ["requirements", "documents", "execution", "suites", "subjects", "runner"]
BELOW_THE_HARNESS = ("matching", "formats", "images", "toolchain", "retrodelta_emulators")
MAY_IMPORT = {
    "retrodelta_emulators": (),
    "matching": FOR_ALL,
    "formats": (*FOR_ALL, "matching"),
    "images": (*FOR_ALL, "formats"),
    "folders": (*FOR_ALL, "formats"),
    "toolchain": (*FOR_ALL, "images"),
    "harness.execution": (*FOR_ALL, "matching.views", "toolchain", "retrodelta_emulators"),
    **{
        f"harness.{layer}": (
            *FOR_ALL,
            *BELOW_THE_HARNESS,
            *(f"harness.{lower}" for lower in HARNESS[:number]),
        )
        for number, layer in enumerate(HARNESS)
        if layer in ("suites", "subjects", "runner")
    },
    "report": (*FOR_ALL, *BELOW_THE_HARNESS, "harness"),
    "testing": (*FOR_ALL, *BELOW_THE_HARNESS, "harness", "report"),
    "export": (*FOR_ALL, *BELOW_THE_HARNESS, "harness"),
    "cli": (*FOR_ALL, *BELOW_THE_HARNESS, "harness", "report", "export", "folders"),
}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts[1:]
    return ".".join(parts).removesuffix(".__init__").removeprefix("retrodelta.")


TREES = {
    module_name(path): ast.parse(path.read_text())
    for folder in ("python", "emulators")
    for path in (ROOT / folder).rglob("*.py")
}


def is_within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def imported_by(module):
    """The project's modules, wherever in the file they are imported."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                if name.startswith("retrodelta"):
                    name = name.removeprefix("retrodelta.")
                    found.add(name if name in TREES else name.rpartition(".")[0] or "retrodelta")
    return found


def names_in(module, names):
    """Those that stand in it as a whole string, which is how code would switch on one."""
    return {node.value for node in ast.walk(TREES[module]) if isinstance(node, ast.Constant)} & set(names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_lies_below_it(package):
    imports = {
        (module, other) for module in TREES if is_within(module, package) for other in imported_by(module)
    }
    assert imports
    assert [pair for pair in imports if not is_within(pair[1], package, *MAY_IMPORT[package])] == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter({module: imported_by(module) for module in TREES}).static_order())
    assert set(order) == set(TREES)


@pytest.mark.parametrize("format", FORMATS.values(), ids=FORMATS)
def test_a_format_is_known_in_its_own_folders_alone(format):
    own = f"formats.{format.package}", f"harness.suites.{format.package}"
    knowing = {module for module in TREES if names_in(module, [format.name])}
    importing = {module for module in TREES if any(is_within(other, *own) for other in imported_by(module))}
    # `as` takes the original tools' arguments, which are named as their formats are.
    assert {module for module in knowing | importing if not is_within(module, *own)} <= {"formats", "cli.as"}


def test_a_cpu_is_named_in_its_record_and_by_what_is_written_for_it_alone():
    def declares_its_family(module):
        named = names_in(module, CPUS)
        return len(named) == 1 and f"\nCPU = {named.pop()!r}" in ast.unparse(TREES[module])

    naming = {module for module in TREES if names_in(module, CPUS) and not declares_its_family(module)}
    # Only a format can say which CPUs its addressing suits, and what its author's own routines take.
    formats = "formats.rdelta", "harness.suites.eightbitdiff.suite"
    assert [module for module in naming if not is_within(module, "retrodelta_emulators.cpus", *formats)] == []


def test_the_public_names_are_the_documented_ones():
    names = {*retrodelta.__all__, *retrodelta.testing.__all__}
    assert names == {
        *("diff", "apply", "Error", "PatchError", "WrongOldError", "AlreadyPatchedError"),
        *("verify_decoder", "Routine", "Call", "Device", "Sweep", "Failure"),
    }
    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in names if name not in page] == []
