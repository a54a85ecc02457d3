import bz2
import gzip
import subprocess
import sys

import bsdiff4
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrodelta
from retrodelta import formats
from retrodelta.errors import PatchError
from tests.memory import refused_within
from tests.pairs import noise, poked, related_pairs
from tests.samples import INTEROP, interop_with

BSDIFF = formats.by_name("bsdiff")


def integers(*values):
    return b"".join((abs(value) | (value < 0) << 63).to_bytes(8, "little") for value in values)


def patch_40(size, control, diff=b"", extra=b"", pack=bz2.compress):
    control, diff, extra = map(pack, (control, diff, extra))
    return b"BSDIFF40" + integers(len(control), len(diff), size) + control + diff + extra


def patch_43(size, body):
    return b"ENDSLEY/BSDIFF43" + integers(size) + bz2.compress(body)


@pytest.mark.parametrize("pair", interop_with(".bsdiff"), ids=str)
def test_the_originals_patches_apply(pair):
    assert BSDIFF.apply(pair.old, pair.patch(".bsdiff")) == pair.new


def test_our_patches_are_no_larger_than_the_originals():
    pairs = interop_with(".bsdiff")
    assert sum(len(BSDIFF.diff(p.old, p.new)) for p in pairs) <= sum(len(p.patch(".bsdiff")) for p in pairs)


@pytest.mark.parametrize("pair", INTEROP.values(), ids=str)
def test_bspatch_reads_ours(pair, tmp_path):
    (tmp_path / "patch").write_bytes(BSDIFF.diff(pair.old, pair.new))
    subprocess.run(["bspatch", pair.path("old.bin"), tmp_path / "new", tmp_path / "patch"], check=True)
    assert (tmp_path / "new").read_bytes() == pair.new


# Debian's bsdiff cannot map an empty file.
@pytest.mark.parametrize("pair", [pair for pair in INTEROP.values() if pair.old and pair.new], ids=str)
def test_we_read_what_bsdiff_writes(pair, tmp_path):
    subprocess.run(["bsdiff", pair.path("new.bin"), pair.path("old.bin"), tmp_path / "patch"], check=True)
    assert BSDIFF.apply(pair.new, (tmp_path / "patch").read_bytes()) == pair.old


@given(related_pairs())
def test_bsdiff4_agrees_both_ways(pair):
    old, new = pair
    assert bsdiff4.patch(old, BSDIFF.diff(old, new)) == new
    assert BSDIFF.apply(old, bsdiff4.diff(old, new)) == new


def test_blocks_longer_than_a_piece_are_joined_up():
    old = noise(200_000)
    new = poked(old[7:], 50) + noise(70_000, 1)
    assert BSDIFF.apply(old, bsdiff4.diff(old, new)) == new


def test_the_best_level_is_never_larger():
    pair = INTEROP["reordered-code"]
    best = retrodelta.diff(pair.old, pair.new, "bsdiff", level="best")
    assert len(best) <= len(BSDIFF.diff(pair.old, pair.new))


def test_bsdiff43_interleaves_its_blocks():
    patch = patch_43(7, integers(2, 3, -1) + b"\x00\xffxyz" + integers(2, 0, 0) + b"\x01\x00")
    assert BSDIFF.apply(b"abc", patch) == b"aaxyzcc"
    assert BSDIFF.explain(patch, None).fields == {"dialect": "ENDSLEY/BSDIFF43", "triples": 2}


@given(
    st.binary(max_size=8),
    st.integers(-20, 20) | st.sampled_from([2**63 - 1, 1 - 2**63]),
    st.binary(max_size=30),
)
def test_sums_wrap_and_bytes_outside_old_count_as_zero(old, seek, diff):
    patch = patch_40(len(diff), integers(0, 0, seek, len(diff), 0, 0), diff)
    base = dict(enumerate(old))
    assert BSDIFF.apply(old, patch) == bytes((base.get(at, 0) + d) % 256 for at, d in enumerate(diff, seek))


def test_an_empty_block_may_have_no_stream():
    patch = patch_40(2, integers(0, 2, 0), extra=b"hi", pack=lambda block: block and bz2.compress(block))
    assert BSDIFF.apply(b"", patch) == b"hi"


DIALECTS = {
    "Android's BSDF2": b"BSDF2\x01\x02\x01" + bytes(24),
    "Mozilla's MBDIFF10": b"MBDIFF10" + bytes(24),
    "Sparkle's BSDIFN40": b"BSDIFN40" + bytes(24),
    "BSDIFF41": b"BSDIFF41" + bytes(24),
    r"BSDIFF\x1b\n": b"BSDIFF\x1b\n" + bytes(24),
    "ENDSLEY/BSDIFF44": b"ENDSLEY/BSDIFF44" + bytes(8),
    "gzip": patch_40(0, b"", pack=gzip.compress),
    "uncompressed": patch_43(1, b"")[:24] + integers(0, 1, 0) + b"x",
}


@pytest.mark.parametrize("name", DIALECTS)
def test_other_dialects_are_claimed_and_named(name):
    assert BSDIFF.reader.recognises(DIALECTS[name])
    with pytest.raises(PatchError) as caught:
        BSDIFF.apply(b"", DIALECTS[name])
    assert name in str(caught.value)


BOMB = bytes(1 << 24)
REFUSALS = {
    "not a bsdiff patch": lambda: b"PK\x03\x04",
    "inside its header": lambda: b"BSDIFF40" + bytes(23),
    "negative size for new": lambda: patch_40(-1, b""),
    "negative size for diff block": lambda: b"BSDIFF40" + integers(0, -1, 0),
    "promises at least": lambda: b"BSDIFF40" + integers(1 << 62, 0, 0),
    "--max-size": lambda: patch_43(1 << 62, b""),
    "after 0 of the 1073741824 bytes": lambda: patch_40(1 << 30, b""),
    "diff block ends too soon": lambda: patch_40(1 << 30, integers(1 << 30, 0, 0), b"x"),
    "control block ends too soon": lambda: patch_40(1, integers(1, 0)),
    "triple 1 has a negative length": lambda: patch_40(1, integers(-1, 2, 0)),
    "triple 2 has a negative length": lambda: patch_40(1, integers(0, 0, 0, 2, -1, 0)),
    "writes past": lambda: patch_40(1, integers(1, 1, 0), b"a", b"b"),
    "diff block holds more": lambda: patch_40(1, integers(1, 0, 0), BOMB),
    "extra block holds more": lambda: patch_40(0, b"", extra=b"x"),
    "triples on only 0 bytes": lambda: patch_43(1 << 30, BOMB),
    "extra block is cut short": lambda: patch_40(0, b"")[:-1],
    "body is damaged": lambda: patch_43(1, integers(0, 1, 0) + b"x")[:-3] + b"bad",
    "stray bytes": lambda: patch_40(0, b"") + b"x",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_bad_patches_are_refused_without_allocating(cause):
    assert cause in refused_within(8 << 20, BSDIFF, b"old", REFUSALS[cause]())


def test_applying_imports_nothing_heavy():
    pair = INTEROP["rebased"]
    script = (
        "import sys, retrodelta;"
        "retrodelta.apply(*(open(path, 'rb').read() for path in sys.argv[1:]));"
        "print(*{'numpy', 'cython', 'zstandard', 'blake3'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, pair.path("old.bin"), pair.path("patch.bsdiff")]
    assert subprocess.run(command, check=True, capture_output=True).stdout.split() == []
