"""The quick decoder is held to the reference decoder."""

import random
from pathlib import Path

import pytest

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta import decode, interpreter
from retrodelta.formats.rdelta.quick_decode import Unsound, run_quickly
from retrodelta.formats.rdelta.sectors import decode as sectors
from retrodelta.formats.rdelta.sectors.write import sealed
from retrodelta.harness.runner.verification import conformance_cases
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.suite import Target
from tests.pairs import noise

each_target = pytest.mark.parametrize(
    "target",
    [Target(cpu, updates_flash=flash) for cpu in ("z80", "68000") for flash in (False, True)],
    ids=str,
)


def outcome(old, patch, lists_steps):
    """With no second try by the reference decoder, which would hide a wrong refusal."""
    read = sectors.explain if sectors.recognises(patch) else decode._explain
    try:
        explanation = read(patch, old, ApplyOptions(max_size=1 << 23, lists_steps=lists_steps))
    except (PatchError, Unsound):
        return None
    return explanation.new, explanation.least_gap, explanation.fields


def random_cases(target, count):
    suite = suite_for("rdelta", target.updates_flash)
    return [suite.random_case(Draw(f"quick-{number}"), target) for number in range(count)]


@each_target
def test_they_agree_on_the_conformance_cases_and_on_random_ones(target):
    for case in *conformance_cases("rdelta", target), *random_cases(target, 200):
        assert outcome(case.old, case.patch, False) == outcome(case.old, case.patch, True), case.name


@each_target
def test_they_agree_on_damage_even_before_the_check_of_new(monkeypatch, target):
    cases, chance, taken = random_cases(target, 150), random.Random(0), 0
    # With checks that any result passes, what damage makes of new is compared too.
    monkeypatch.setattr(decode._Decoder, "result", lambda decoder: bytes(decoder.new))
    for case in cases:
        for _ in range(6):
            patch = bytearray(case.patch)
            patch[chance.randrange(len(patch) // 2, len(patch))] ^= 1 << chance.randrange(8)
            damaged = sealed(bytes(patch[:-4])) if target.updates_flash else bytes(patch) + noise(200)
            quick = outcome(case.old, damaged, False)
            assert quick == outcome(case.old, damaged, True)
            taken += quick is not None
    assert 10 < taken < 890


def test_a_fault_is_named_by_the_reference_decoder():
    [case] = (it for it in conformance_cases("rdelta", Target("z80")) if it.name == "copy-ends-past-old")
    with pytest.raises(PatchError, match="a copy lies outside old"):
        formats.by_name("rdelta").apply(case.old, case.patch)


@pytest.mark.parametrize("more", ["", "--in-place 9", "--sector-size 4096"])
def test_diff_and_apply_each_decode_once_and_quickly(run, monkeypatch, more):
    runs = []
    for module in decode, sectors:
        monkeypatch.setattr(module, "run_quickly", lambda given: runs.append(1) or run_quickly(given))
    monkeypatch.delattr(interpreter.Interpreter, "run")
    Path("a.bin").write_bytes(noise(900)), Path("b.bin").write_bytes(b"new" + noise(900))
    assert ("gap 3" in run(f"diff a.bin b.bin -o p.rdl {more}").errors) == ("sector" not in more)
    assert len(runs) == 1
    run("apply a.bin p.rdl -o c.bin")
    assert len(runs) == 2
