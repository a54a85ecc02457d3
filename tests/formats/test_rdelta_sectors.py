"""Sector patches: the format, its encoder, and the commands that take them."""

import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrodelta
from retrodelta import formats
from retrodelta.errors import AlreadyPatchedError, PatchError, UsageError, WrongOldError
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta.layout import Addressing
from retrodelta.formats.rdelta.sectors import layout
from retrodelta.formats.rdelta.sectors.decode import Update
from retrodelta.formats.rdelta.sectors.write import sealed, write
from retrodelta.harness.suites.case import Status
from retrodelta.harness.suites.rdelta.script import recall, resume, seek
from retrodelta.harness.suites.rdelta.sectors.refusals import refusals
from retrodelta.harness.suites.rdelta.sectors.script import record, script_for, whole_map
from retrodelta.harness.suites.suite import Target
from tests.pairs import noise, related_pairs
from tests.samples import FIXTURES
from tools import corpus

RDELTA = formats.by_name("rdelta")
VECTORS = {
    vector["name"]: tuple(bytes.fromhex(vector[part]) for part in ("old", "patch", "new"))
    for vector in json.loads((FIXTURES / "rdelta" / "sector-vectors.json").read_text())
}


def diff(old, new, size=256, **options):
    return retrodelta.diff(old, new, "rdelta", sector_size=size, **options)


def rewritten(old, patch):
    update = Update(old, patch, ApplyOptions())
    update.run()
    return update.rewritten


def test_the_checks_are_as_specified():
    assert (layout.check(b"123456789"), layout.sector_check(b"123456789")) == (0xBD0BE338, 0xBD0B ^ 0xE338)


def test_every_vector_decodes():
    assert {name: RDELTA.apply(old, patch) for name, (old, patch, _) in VECTORS.items()} == {
        name: new for name, (_, _, new) in VECTORS.items()
    }


def test_the_writer_gives_the_specifications_example():
    old, patch, new = VECTORS["example"]
    only = record(0, resume(6), b"\xea", seek(-1, 1), map=whole_map([(0x8006, 1)]), raw=True)
    assert write(old, script_for(old, [only], Addressing.NARROW, new_size=8))[:2] == (patch, new)
    assert patch.hex(" ") in " ".join(
        (FIXTURES.parent / "docs/formats/rdelta-sectors.md").read_text().split()
    )


@given(related_pairs(), st.sampled_from([256, 512, 4096]), st.sampled_from([None, "z80", "68000"]))
def test_a_patch_rewrites_just_the_sectors_that_change_and_explains_all_of_new(pair, size, cpu):
    old, new = pair
    patch = diff(old, new, size, cpu=cpu, level="fast")
    starts = range(0, len(new), size)
    assert rewritten(old, patch) == {
        at // size for at in starts if not old.startswith(new[at : at + size], at)
    }
    explanation, rebuilt = RDELTA.explain(patch, old), bytearray()
    for step in explanation.steps:
        source = {"old": old, "new": new.ljust(len(new) + size, b"\xff")}.get(step.origin)
        assert step.target == len(rebuilt)
        rebuilt += (source[step.source :] if source else new[step.target :])[: step.length]
    assert rebuilt == new and sum(explanation.costs.values()) == pytest.approx(len(patch))


@pytest.mark.parametrize("turn", [100, -100])
def test_the_order_keeps_what_is_still_needed(turn):
    old = noise(40 * 256, 1)
    new = old[turn:] + old[:turn]
    assert len(diff(old, new)) < 100 + 40 * 11


def test_what_has_been_overwritten_is_copied_from_where_it_went():
    first, second = noise(256, 1), noise(256, 2)
    assert len(diff(first + second + bytes(256), second + first + first)) < 100


def test_the_largest_image_works_and_a_larger_one_is_refused():
    old = noise(1 << 16, 3) + bytes(layout.MAX_SIZE - (1 << 16))
    new = old[:-300] + old[:300]
    assert len(diff(old, new, 4096, level="fast")) < 60
    with pytest.raises(retrodelta.Error, match="up to 8 MiB"):
        diff(old, new + b"!")


def test_the_corpus_meets_its_target():
    known = [pair for pair in corpus.pairs() if pair.baseline]
    sizes = [len(diff(it.old, it.new, 4096, cpu=it.cpu, load_address=it.load_address)) for it in known]
    assert math.prod(size / it.baseline["best"] for size, it in zip(sizes, known, strict=True)) < 0.48 ** len(
        known
    )


def test_each_bank_is_relocated_by_its_own_map():
    banks = [pair for pair in corpus.pairs(basic=True) if pair.name in ("6502-one-line", "6502-recompiled")]
    old, new = (
        b"".join(getattr(it, side).ljust(1 << 14) for it in banks).ljust(5 << 14) for side in ("old", "new")
    )
    apart = sum(len(diff(it.old, it.new, 4096, cpu="6502")) for it in banks)
    assert [len(diff(old, new, size, cpu="6502")) < 1.15 * apart for size in (4096, 65536)] == [True, True]


FINE_ON_THE_HOST = ("patch-version-1", "patch-other-cpu")
REFUSED = [
    it
    for it in refusals(Target("z80"))
    if Status.NO_ROOM not in it.statuses and it.name not in FINE_ON_THE_HOST
]


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: case.name)
def test_the_host_refuses_what_a_device_must(case):
    errors = {Status.WRONG_OLD: WrongOldError, Status.OK: AlreadyPatchedError}
    with pytest.raises(errors.get(case.statuses[0], PatchError)):
        RDELTA.apply(case.old, case.patch)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([record(0, b"a"), record(0, b"b")], "comes twice"),
        ([record(0, seek(250, 60))], "outside old"),
        ([record(1, recall(-50, 9))], "reads what is not there"),
        ([record(0, recall(1, 9))], "starts before new"),
    ],
)
def test_a_patch_may_not_read_what_it_cannot_know(records, message):
    old = noise(300, 4)
    with pytest.raises(PatchError, match=message):
        RDELTA.apply(old, write(old, script_for(old, records, Addressing.NARROW, new_size=512)).patch)


@given(st.sampled_from(sorted(VECTORS)), st.data())
def test_damage_behind_a_good_check_gives_new_or_one_error(name, data):
    old, patch, new = VECTORS[name]
    at = data.draw(st.integers(1, len(patch) - 5))
    forged = sealed(patch[:at] + data.draw(st.binary(min_size=1, max_size=2)) + patch[at + 1 : -4])
    try:
        assert RDELTA.apply(old, forged) == new
    except PatchError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sector_size": 1000}, "power of two"),
        ({"sector_size": 256, "in_place": 0}, "no in-place gap"),
        ({"protect": range(9)}, "needs a sector size"),
        ({"sector_size": 256, "protect": (0, 9)}, "takes ranges"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(UsageError, match=message):
        retrodelta.diff(b"a", b"b", "rdelta", **options)


def test_the_commands_take_sector_patches(run):
    old = noise(2000, 5)
    new = old[:700] + b"x" + old[701:]
    Path("old.bin").write_bytes(old), Path("new.bin").write_bytes(new)
    said = run("diff old.bin new.bin -o p --sector-size 256 --protect 0-0x1ff --protect 0x300+1").errors
    assert "rdelta patch of" in said and "it rewrites 1 of 8 sectors" in said
    run("apply old.bin p -o out.bin")
    assert Path("out.bin").read_bytes() == new
    fields = json.loads(run("info p old.bin --json --plot p.png").text)["fields"]
    assert (fields["version"], fields["sector_size"], fields["sectors_rewritten"]) == (2, 256, 1)
    assert "256" in run("info p").text
    refusal = run("diff old.bin new.bin -o q --sector-size 1K --protect 0-0x1ff", code=1).errors
    assert (
        "new differs at 0x2bc, so the sector at 0x0 would be rewritten" in refusal and not Path("q").exists()
    )
    choices = json.loads(run("compare old.bin new.bin --sector-size 256 --cpu z80 --json").text)["results"]
    assert [(it["variant"], it["status"]) for it in choices if it["cpu"]] == [("flash", "pass")]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--sector-size 100", "power of two"),
        ("--sector-size 4K -f delta16", "it is for rdelta"),
        ("--sector-size 4K --protect 9-2", "not a range"),
        ("--sector-size 4K --protect 9", "not a range"),
    ],
)
def test_wrong_use_gets_one_line(run, more, message):
    assert message in run(f"diff old.bin new.bin {more}", code=2).errors
