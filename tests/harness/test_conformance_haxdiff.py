"""The haxdiff suite agrees with the reference decoder, and so do our decoders on text that nobody planned."""

import re
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrodelta import formats
from retrodelta.errors import PatchError, WrongOldError
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.haxdiff.suite import SUITE
from retrodelta.harness.suites.suite import Target
from tests.samples import interop_with

HAXDIFF = formats.by_name("haxdiff")
OLD = bytes(range(16))
PATCH = b"@@ 2,-2,+3\n- 0203\n+ aabbcc\n@@ a,-1,+1\r\n- 0a\r\n+ cc\r\n@@ e,-2,+0"


@cache
def decoders():
    return [build_shipped(entry) for entry in catalogue.select("haxdiff")]


def reference(old, patch):
    try:
        return Status.OK, HAXDIFF.apply(old, patch)
    except WrongOldError:
        return Status.WRONG_OLD, old
    except PatchError:
        return Status.BAD_PATCH, old


@pytest.mark.parametrize("target", [Target("6502"), Target("68000")], ids=["8-bit", "68000"])
def test_each_case_asks_for_what_the_reference_decoder_does(target):
    cases = list(SUITE.cases(target))
    assert len({case.name for case in cases}) == len(cases)
    assert {case.statuses[0] for case in cases} == {Status.OK, Status.BAD_PATCH, Status.WRONG_OLD}
    for case in cases:
        status, new = reference(case.old, case.patch)
        assert status in case.statuses, case.name
        assert new == case.new, case.name
        assert case.untouched == (status != Status.OK), case.name
        if status == Status.OK:
            assert SUITE.beyond(case.patch, target) is None, case.name
            assert case.gap is None or HAXDIFF.explain(case.patch, case.old).least_gap <= case.gap, case.name


def test_random_cases_vary_and_stay_within_what_devices_take():
    target = Target("z80")
    patches = [SUITE.random_case(Draw(str(seed)), target).patch for seed in range(200)]
    assert len(set(patches)) > 100
    assert [patch for patch in patches if SUITE.beyond(patch, target)] == []


@pytest.mark.parametrize(
    ("patch", "line"),
    [
        (PATCH.decode().encode("utf-16"), 1),
        (PATCH.decode().encode("utf-8-sig"), 1),
        (PATCH.replace(b"aabbcc", b"aabbcc # note"), 3),
        (PATCH.replace(b"a,-1", b"a, -1"), 4),
    ],
)
def test_text_that_only_the_host_takes_is_named_by_its_line_and_refused_on_devices(patch, line):
    assert HAXDIFF.apply(OLD, patch) == HAXDIFF.apply(OLD, PATCH)
    assert SUITE.beyond(patch, Target("6502")).startswith(f"line {line} ")
    case = Case("host-only", "haxdiff", OLD, patch, OLD, statuses=(Status.BAD_PATCH,), untouched=True)
    assert [check(decoder, case).status for decoder in decoders()] == ["pass"] * 3


@pytest.mark.parametrize("pair", interop_with(".hdiff"), ids=str)
def test_the_originals_patches_apply_in_place(pair):
    case = Case(pair.name, "haxdiff", pair.old, pair.patch(".hdiff"), pair.new, gap=0)
    assert SUITE.beyond(case.patch, Target("6502")) is None
    # The 6502's emulator is slow, so it gets the shorter patches.
    chosen = [decoder for decoder in decoders() if decoder.cpu.name != "6502" or len(case.patch) < 4000]
    assert {check(decoder, case).status for decoder in chosen} == {"pass"}


EDIT = st.tuples(st.integers(0, len(PATCH)), st.integers(0, 2), st.text("012aF@-+, \t\r\n?", max_size=2))


@given(st.lists(EDIT, min_size=1, max_size=3))
def test_devices_take_and_refuse_the_same_mistyped_patches_as_the_host(edits):
    patch = bytearray(PATCH)
    for at, length, typed in edits:
        patch[at : at + length] = typed.encode()
    # Devices do not read what follows a header, so the host is not shown it.
    status, new = reference(OLD, re.sub(rb"(,\+\w+)[ \t][^\r\n]*", rb"\1", patch))
    refused = status != Status.OK or SUITE.beyond(bytes(patch), Target("6502")) is not None
    statuses = (Status.BAD_PATCH, Status.WRONG_OLD) if refused else (Status.OK,)
    case = Case("mistyped", "haxdiff", OLD, bytes(patch), new, statuses=statuses, untouched=refused)
    assert [check(decoder, case).fault for decoder in decoders()] == [None] * 3
