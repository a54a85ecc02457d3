import struct
import subprocess

import pytest
import zstandard
from blake3 import blake3
from hypothesis import given

import retrodelta
from retrodelta import formats
from retrodelta.errors import PatchError, UsageError, WrongOldError
from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.patchy import blocks
from tests.memory import refused_within
from tests.pairs import AWKWARD, noise, poked, related_pairs
from tests.samples import INTEROP, interop_with
from tests.uncompiled import uncompiled

PATCHY = formats.by_name("patchy")
OLD = b"0123456789"


def u64(value):
    return struct.pack("<Q", value)


def header(new=b"", version=1):
    return b"!patchy!" + struct.pack("<I", version) + blake3(OLD).digest(16) + blake3(new).digest(16)


def build(new=b"", data=b"", from_old=(), from_data=(), size=None, tail=b""):
    lists = (u64(len(cs)) + b"".join(struct.pack("<QQI", *c) for c in cs) for cs in (from_old, from_data))
    size = len(new) if size is None else size
    return zstandard.compress(header(new) + u64(len(data)) + data + b"".join(lists) + u64(size) + tail)


def copies(old, new, **options):
    patch = retrodelta.diff(old, new, "patchy", **options)
    return [(step.target, step.length, step.source) for step in PATCHY.explain(patch, old).steps]


@pytest.mark.parametrize("pair", interop_with(".patchy"), ids=str)
def test_the_originals_patches_apply(pair):
    assert PATCHY.apply(pair.old, pair.patch(".patchy")) == pair.new


@pytest.mark.parametrize(("name", "bits"), [("one-byte", 6), ("inserted-code", 11), ("empty-old", 11)])
def test_our_frame_holds_the_same_bytes_as_the_originals(name, bits):
    pair = INTEROP[name]
    ours, theirs = (
        subprocess.run(["zstd", "-dc"], input=patch, check=True, capture_output=True).stdout
        for patch in (retrodelta.diff(pair.old, pair.new, "patchy", block_bits=bits), pair.patch(".patchy"))
    )
    assert ours == theirs


def test_data_is_copied_last_and_gaps_are_zeros():
    new = b"\x0023x5\x00\x00"
    assert PATCHY.apply(OLD, build(new, b"wx", [(2, 1, 4)], [(1, 3, 1)])) == new


def test_blocks_are_found_at_any_offset_and_merged():
    old = noise(1000)
    new = old[501:757] + noise(64, 1) + old[3:131] + old[-10:]
    assert copies(old, new, block_bits=6) == [(0, 256, 501), (256, 64, None), (320, 128, 3), (448, 10, 990)]


def test_padding_is_one_copy():
    assert copies(noise(5) + bytes(9000), bytes(8999), block_bits=6) == [(0, 8999, 5)]


def test_the_strong_hash_rejects_a_collision_of_the_rolling_one():
    # A Thue-Morse block and its complement collide in every polynomial hash modulo a power of two.
    block, complement = (bytes(at.bit_count() & 1 ^ flip for at in range(2048)) for flip in (0, 1))
    assert blocks.find_blocks(block, complement, 2048) == [-1]
    assert blocks.find_blocks(block, block + complement, 2048) == [0, -1]


@given(related_pairs())
def test_each_block_is_found_where_it_first_occurs(pair):
    old, new = pair
    expected = [old.find(new[at : at + 64]) for at in range(0, len(new) - 63, 64)]
    assert blocks.find_blocks(old, new, 64) == expected


@pytest.mark.parametrize("kind", AWKWARD)
def test_the_source_agrees_with_the_compiled_loop(kind):
    assert uncompiled(blocks).find_blocks(*AWKWARD[kind], 64) == blocks.find_blocks(*AWKWARD[kind], 64)


@pytest.mark.parametrize("name", ["one-byte", "reordered-code", "empty-new"])
def test_auto_takes_the_best_block_size_and_says_which(name):
    pair, notices = INTEROP[name], []
    patch = PATCHY.diff(pair.old, pair.new, EncodeOptions(block_bits="auto", notify=notices.append))
    fixed = {bits: PATCHY.diff(pair.old, pair.new, EncodeOptions(block_bits=bits)) for bits in range(6, 25)}
    best = min(fixed, key=lambda bits: len(fixed[bits]))
    assert patch == fixed[best]
    assert notices == [f"chose blocks of {1 << best} bytes (-b {best})"]


def test_auto_finds_small_blocks_in_a_large_file():
    old = noise(300_000)
    new = poked(old, 20)
    assert copies(old, new, block_bits="auto") == copies(old, new, block_bits=6)


def test_the_zstd_level_is_used():
    new = INTEROP["grown"].new
    low, high = (retrodelta.diff(b"", new, "patchy", zstd_level=level) for level in (1, 22))
    assert len(high) < len(low)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("block_bits", v) for v in (0, 5, 25, "11", 11.0)),
        *(("zstd_level", v) for v in (0, 23, "auto", True)),
    ],
)
def test_options_are_range_checked(option, value):
    with pytest.raises(UsageError, match=r"from (6 to 24|1 to 22), not"):
        retrodelta.diff(b"a", b"b", "patchy", **{option: value})


def test_a_damaged_hash_of_old_is_not_blamed_on_old():
    patch, old_hash = PATCHY.diff(OLD, noise(99)), blake3(OLD).digest(16)
    with pytest.raises(PatchError, match="checksum") as caught:
        PATCHY.apply(OLD, patch.replace(old_hash, old_hash[::-1]))
    assert caught.type is PatchError


def test_explaining_checks_old_where_it_is_given():
    assert PATCHY.explain(build(), None).fields["old_hash"] == blake3(OLD).hexdigest(16)
    with pytest.raises(WrongOldError):
        PATCHY.explain(build(), b"other")


REFUSALS = {
    "not a zstd frame": lambda: b"!patchy!",
    "holds something else": lambda: zstandard.compress(b"hello"),
    "version 2": lambda: zstandard.compress(header(version=2)),
    "cut short": lambda: build()[:-1],
    "stray bytes": lambda: build() + b"x",
    "holds more": lambda: build(tail=bytes(1 << 26)),
    "ends too soon": lambda: zstandard.compress(header() + u64(1 << 30)),
    "asks for 1099511627776": lambda: zstandard.compress(header() + u64(1 << 40)),
    "asks for 1073741825": lambda: build(size=(1 << 30) + 1),
    "lists 16777216 copies": lambda: zstandard.compress(header() + u64(0) + u64(1 << 24) + bytes(1 << 23)),
    "lists 18446744073709551615 copies": lambda: zstandard.compress(header() + u64(0) + b"\xff" * 8),
    "past the end of old": lambda: build(b"xx", from_old=[(9, 0, 2)]),
    "past the end of the patch's data": lambda: build(b"xx", b"x", from_data=[(0, 0, 2)]),
    "writes past": lambda: build(b"0", from_old=[(0, 2**64 - 1, 1)]),
    "to make only 0": lambda: build(data=bytes(1 << 27)),
    "to make only 65536": lambda: build(
        data=bytes(1 << 16), from_data=[(0, 0, 1 << 16)] * 9999, size=1 << 16
    ),
    "hash that it gives for new": lambda: build(b"1", from_old=[(0, 0, 1)], size=1 << 28),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_bad_patches_are_refused_without_allocating(cause):
    assert cause in refused_within(48 << 20, PATCHY, OLD, REFUSALS[cause]())
