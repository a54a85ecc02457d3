"""The ROM hackers' formats, against their own tools' patches and two other implementations."""

import io
import math
import tempfile
from functools import cache

import bps.apply
import bps.diff
import bps.io
import ips_util
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrodelta
from retrodelta.formats import FORMATS, byuu
from retrodelta.formats.bps import encode as bps_encode
from retrodelta.formats.bps import search
from retrodelta.formats.ips import cover
from retrodelta.formats.ips import encode as ips_encode
from retrodelta.matching import candidates
from tests.pairs import noise, related_pairs
from tests.samples import INTEROP, interop_with
from tests.uncompiled import uncompiled
from tools import corpus

THEIRS = [(pair, suffix) for suffix in (".ips", ".bps", ".ups") for pair in interop_with(suffix)]
# The sizes of Flips' IPS patches for the corpus, in its order.
FLIPS = (6933, 26754, 14455, 9104, 26926, 32032, 39236, 2773, 2144, 7065, 2486)
EOF = 0x454F46


def ips(old, new):
    return retrodelta.diff(old, new, "ips")


def test_all_the_original_tools_patches_apply_and_are_explained():
    assert len(THEIRS) == 32
    for pair, suffix in THEIRS:
        assert retrodelta.apply(pair.old, pair.patch(suffix)) == pair.new
        explanation = FORMATS[suffix[1:]].explain(pair.patch(suffix), pair.old)
        assert sum(step.length for step in explanation.steps) == len(pair.new)
        assert sum(explanation.costs.values()) == len(pair.patch(suffix))


@given(related_pairs())
def test_other_implementations_agree_both_ways(pair):
    old, new = pair
    assert apply_with_ips_util(old, ips(old, new)) == new
    result = io.BytesIO()
    bps.apply.apply_to_files(io.BytesIO(retrodelta.diff(old, new, "bps")), io.BytesIO(old), result)
    assert result.getvalue() == new
    theirs = io.BytesIO()
    bps.io.write_bps(bps.diff.diff_bytearrays(16, old, new), theirs)
    assert retrodelta.apply(old, theirs.getvalue()) == new


def apply_with_ips_util(old, patch):
    with tempfile.NamedTemporaryFile() as file:
        file.write(patch)
        file.flush()
        return bytes(ips_util.Patch.load(file.name).apply(old))


def test_ips_utils_patches_apply_and_are_no_smaller():
    for pair in INTEROP["inserted-code"], INTEROP["grown"], INTEROP["one-byte"]:
        theirs = bytes(ips_util.Patch.create(pair.old, pair.new).encode())
        assert retrodelta.apply(pair.old, theirs) == pair.new and len(ips(pair.old, pair.new)) <= len(theirs)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 12)), max_size=8))
def test_no_records_that_keep_apart_are_smaller(runs):
    new = b"".join(bytes([byte]) * count for byte, count in runs)

    @cache
    def least(at):
        ends = range(at + 1, len(new) + 1)
        costs = [min(5 + end - at, 8 if len(set(new[at:end])) == 1 else 999) + least(end) for end in ends]
        return min([*costs, *([least(at + 1)] if not new[at] else [])]) if at < len(new) else 0

    assert len(ips(bytes(len(new)), new)) <= 8 + least(0)


def test_records_lie_on_top_of_a_long_run():
    assert len(ips(bytes(3000), (b"\xff" * 999 + b"x") * 2 + b"\xff" * 1000)) == 8 + 8 + 2 * 6


def test_long_records_and_runs_are_split():
    assert len(ips(b"", b"\1" * 70_000)) == 8 + 2 * 8
    assert len(ips(b"", noise(140_000, 1).replace(b"\0", b"\1"))) == 8 + 140_000 + 3 * 5


@pytest.mark.parametrize("change", [b"x", b"y" * 40, b"y" * 40 + b"x" + b"y" * 40])
def test_no_record_starts_where_the_offset_spells_eof(change):
    old = bytes(EOF + 100)
    new = old[:EOF] + change + old[EOF + len(change) :]
    assert apply_with_ips_util(old, ips(old, new)) == new


def test_ips_grows_cuts_and_refuses_what_it_cannot_reach():
    assert ips(b"ab", b"a") == b"PATCHEOF\0\0\1"
    assert ips(b"a", b"a" + bytes(99)) == b"PATCH\0\0\x63\0\1\0EOF"
    large = bytes((1 << 24) + 1)
    assert len(ips(large, b"x" + large[1:])) == 14
    for new in large[:-1] + b"x", large[:-1]:
        with pytest.raises(retrodelta.Error, match="first 16 MiB"):
            ips(large, new)


def test_the_corpus_meets_its_targets():
    known = [(pair, size) for pair, size in zip(corpus.pairs(), FLIPS, strict=True) if pair.baseline]
    assert known and all(len(ips(pair.old, pair.new)) <= size for pair, size in known)
    ratios = [len(retrodelta.diff(pair.old, pair.new, "bps")) / pair.baseline["bps"] for pair, _ in known]
    assert math.prod(ratios) <= 0.95 ** len(ratios) and max(ratios) < 1


def test_numbers_have_one_spelling():
    assert [byuu.number_bytes(value).hex() for value in (0, 127, 128, 16511, 16512)] == [
        "80",
        "ff",
        "0080",
        "7fff",
        "000080",
    ]


def test_ups_turns_new_back_only_when_forced():
    pair = INTEROP["grown"]
    with pytest.raises(retrodelta.AlreadyPatchedError, match="--force turns it back"):
        retrodelta.apply(pair.new, pair.patch(".ups"))
    assert retrodelta.apply(pair.new, pair.patch(".ups"), force=True) == pair.old


def test_the_uncompiled_sources_write_the_same_patches(monkeypatch):
    old, new = (
        INTEROP["reordered-code"].old[:300],
        INTEROP["reordered-code"].new[:200] + (bytes(20) + b"x") * 4,
    )
    compiled = [retrodelta.diff(old, new, format) for format in ("ips", "bps")]
    monkeypatch.setattr(ips_encode, "Cover", uncompiled(cover).Cover)
    monkeypatch.setattr(bps_encode, "Search", uncompiled(search).Search)
    monkeypatch.setattr(uncompiled(search), "Candidates", uncompiled(candidates).Candidates)
    assert [retrodelta.diff(old, new, format) for format in ("ips", "bps")] == compiled


def test_bps_searches_less_once_its_budget_is_spent(monkeypatch):
    old, new = (bytes(byte & 0x33 for byte in noise(70_000, seed)) for seed in (1, 2))
    monkeypatch.setitem(bps_encode._EFFORTS, "default", bps_encode._Effort((2, 4), 1 << 60, (1, 0)))
    ample = retrodelta.diff(old, new, "bps")
    monkeypatch.setitem(bps_encode._EFFORTS, "default", bps_encode._Effort((2, 4), 1, (1, 0)))
    spent = retrodelta.diff(old, new, "bps")
    assert len(ample) < len(spent) and ample[:10_000] == spent[:10_000]
