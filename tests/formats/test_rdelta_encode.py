"""The rdelta encoder, on generated programs whose addresses are known."""

import random
from functools import cache

import numpy as np
import pytest

import retrodelta
from retrodelta import formats, threads
from retrodelta.errors import Error
from retrodelta.formats.options import LEVELS, EncodeOptions
from retrodelta.formats.rdelta import encode, ranges
from retrodelta.formats.rdelta.layout import MAX_RANGES
from retrodelta.harness.execution.garbage import noise
from tests.pairs import AWKWARD
from tests.samples import INTEROP
from tests.uncompiled import without_compiled_modules

RDELTA = formats.by_name("rdelta")
# How an instruction at `here` refers to `to`.
REFERENCES = {
    "word": lambda to, here: b"\x20" + to.to_bytes(2, "little"),
    "split": lambda to, here: bytes([0xA9, to & 0xFF, 0xA2, to >> 8]),
    "variable": lambda to, here: b"\x8d" + (to + 0x3000).to_bytes(2, "little"),
    "long": lambda to, here: b"\x4e\xb9" + to.to_bytes(4, "big"),
    "relative": lambda to, here: b"\x61\x00" + (to - here - 2).to_bytes(2, "big", signed=True),
}


def constant(code):
    return lambda to, here: code


@cache
def program(references, base=0x8000, new_base=None, seed=0, count=1500):
    """Old, and new with three pieces of 6 bytes inserted. A fifth of the instructions refer to others."""
    chance = random.Random(seed)
    plain = [constant(chance.randbytes(2)) for _ in range(200)]
    lines = [
        (REFERENCES[chance.choice(references.split())], chance.randrange(count))
        if chance.random() < 0.2
        else (chance.choice(plain), 0)
        for _ in range(count)
    ]

    def link(origin, inserted):
        addresses = []
        for number, (make, _) in enumerate(lines):
            origin += len(inserted.get(number, b""))
            addresses.append(origin)
            origin += len(make(0, 0))
        return b"".join(
            inserted.get(number, b"") + make(addresses[to], addresses[number])
            for number, (make, to) in enumerate(lines)
        )

    return link(base, {}), link(
        new_base or base, {chance.randrange(count): chance.randbytes(6) for _ in range(3)}
    )


def diff(old, new, **options):
    return RDELTA.diff(old, new, EncodeOptions(**options))


def fields(patch):
    return RDELTA.explain(patch, None).fields


def notices(old, new, **options):
    lines = []
    diff(old, new, notify=lines.append, **options)
    return lines


@pytest.mark.parametrize("cpu", [None, "z80", "68000"])
def test_one_changed_byte_costs_about_a_dozen(cpu):
    old = noise(0x8000)
    assert len(diff(old, old[:12000] + b"?" + old[12001:], cpu=cpu)) <= 13
    assert len(diff(old, old, cpu=cpu)) == 8


@pytest.mark.parametrize(
    ("references", "addressing"),
    [
        ("word", "narrow"),
        ("word split", "narrow"),
        ("word variable", "narrow"),
        ("long", "wide"),
        ("relative", "wide"),
        ("long relative", "wide"),
    ],
)
def test_three_hundred_references_cost_little_with_nothing_told(references, addressing):
    patch = diff(*program(references))
    assert fields(patch)["addressing"] == addressing
    assert len(patch) < 100


@pytest.mark.parametrize(
    ("references", "base", "new_base"),
    [("word", 0x8000, 0xC000), ("word", 0x801, 0x1C01), ("long relative", 0xFC0000, 0xE00000)],
)
def test_a_new_load_address_costs_little(references, base, new_base):
    assert len(diff(*program(references, base, new_base))) < 110


def test_banks_that_share_their_addresses_get_a_map_each():
    banks = [program("word", seed=seed) for seed in range(9)]
    old, new = (b"".join(bank[side].ljust(0x2000, b"\xff") for bank in banks) for side in (0, 1))
    assert len(diff(old, new, cpu="6502")) < 9 * 80


def test_what_is_inferred_is_said_and_gives_the_same_patch():
    pair = program("long relative", 0x20000)
    assert notices(*pair) == [
        "inferred 68000 code, so only those decoders take the patch; --cpu sets it",
        "inferred load address 0x020000; --load-address sets it",
    ]
    assert notices(*pair, cpu="68000", load_address=0x20000) == []
    assert diff(*pair) == diff(*pair, cpu="68000", load_address=0x20000, new_load_address=0x20000)
    assert notices(*program("word")) == [
        "inferred 6502 or Z80 code, so only those decoders take the patch; --cpu sets it"
    ]


@pytest.mark.parametrize(
    ("references", "cpu", "addressings"),
    [
        ("word", "68000", {"wide"}),
        ("long", "z80", {"narrow", "plain"}),
        ("long", "6502", {"narrow", "plain"}),
    ],
)
def test_the_cpu_that_is_asked_for_takes_the_patch_whatever_the_code(references, cpu, addressings):
    assert fields(diff(*program(references), cpu=cpu))["addressing"] in addressings


@pytest.mark.parametrize(("cpu", "start"), [(None, "inferred 6502 or Z80 code; "), ("z80", "")])
def test_a_narrow_patch_too_large_for_its_decoders_says_so(cpu, start):
    old, new = program("word")
    lines = []
    patch = diff(old + bytes(0x10000), new, cpu=cpu, level="fast", notify=lines.append)
    advice = "; --sector-size makes one for banked memory"
    assert lines == [
        f"{start}8-bit decoders take images under 64 KB, so this patch is for the host only{advice}"
    ]
    assert fields(patch)["cpus"] == "host only"


def test_data_with_no_addresses_suits_every_decoder():
    text = b"".join(b"line %d of some text\n" % number for number in range(300))
    patch = diff(b"", text)
    assert (fields(patch)["addressing"], notices(b"", text)) == ("plain", [])
    assert len(patch) < len(text) // 10


@pytest.mark.parametrize("size", [500, 20_000])
def test_noise_grows_by_little_more_than_the_header(size):
    patch = diff(b"", noise(size))
    assert fields(patch)["literals"] == "raw"
    assert len(patch) < 1.002 * size + 14


def test_literals_go_raw_for_speed_only_where_that_is_needed_and_cheap():
    old = noise(6000)
    slightly, very = (old + bytes(random.Random(1).choices(range(values), k=1300)) for values in (200, 40))
    assert fields(diff(old, slightly, cpu="z80"))["literals"] == "modelled"
    assert fields(diff(old, slightly, cpu="6502"))["literals"] == "raw"
    assert fields(diff(old, very, cpu="6502"))["literals"] == "modelled"


def test_the_limit_on_cycles_can_be_set_and_a_miss_is_said():
    old = noise(6000)
    new = old + bytes(random.Random(1).choices(range(200), k=1300))
    assert diff(old, new, cpu="6502", cycles_per_byte=400) == diff(old, new, cpu="6502")
    assert fields(diff(old, new, cpu="6502", cycles_per_byte="any"))["literals"] == "modelled"
    assert fields(diff(old, new, cpu="z80", cycles_per_byte=500))["literals"] == "raw"
    assert notices(old, new, cpu="z80", cycles_per_byte=500) == []
    [warning] = notices(old, new, cpu="z80", cycles_per_byte=100)
    assert warning.endswith("cycles a byte, not 100")
    for wrong in (
        {"cycles_per_byte": 0},
        {"cycles_per_byte": "few"},
        {"cycles_per_byte": 9, "sector_size": 256},
    ):
        with pytest.raises(Error, match="cycles"):
            diff(old, new, **wrong)


@pytest.mark.parametrize("gap", [0, 5, 18])
def test_a_patch_for_use_in_place_keeps_to_its_gap(gap):
    old, new = program("word")
    patch = diff(old, new, in_place=gap)
    assert RDELTA.explain(patch, old).least_gap <= gap
    assert (patch == diff(old, new)) == (gap == 18)


def test_no_jump_outgrows_an_8_bit_decoder():
    old = noise(0xF000)
    new = old[-100:] + bytes(0xE000) + old[:100]
    steps = RDELTA.explain(diff(old, new, cpu="z80"), old).steps
    shifts = [0, *(step.source - step.target for step in steps if step.origin == "old")]
    assert 0xE000 < np.abs(np.diff(shifts)).max() <= 0xFFFF


def test_copies_are_not_cut_where_the_search_starts_a_block():
    old = noise(200_000)
    steps = RDELTA.explain(diff(old, old + bytes(150_000), level="fast"), old).steps
    assert [step.length for step in steps if step.length > 9] in ([200_000, 149_999], [200_000, 150_000])


def test_more_effort_gives_no_larger_patch():
    old, new = b"", b"".join(program("word split"))
    fast, default, best = (len(diff(old, new, level=level)) for level in LEVELS)
    assert fast > default >= best


def test_progress_only_rises():
    shares = []
    diff(*program("word"), progress=shares.append)
    assert len(shares) > 3 and shares == sorted(shares) and 0 <= shares[0] <= shares[-1] <= 1


def test_a_file_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(encode, "MAX_SIZE", 1 << 20)
    with pytest.raises(Error, match="up to 1 MiB"):
        diff(b"", bytes((1 << 20) + 1))


def test_ranges_are_those_that_pay():
    addresses, moves = np.array([10, 20, 30, 40, 50, 60]), np.array([3, 3, 7, 3, 0, 0])
    assert ranges.fit_ranges(addresses, moves, np.full(6, 25.0), 28) == ((10, 3), (50, 0))


def test_of_too_many_ranges_the_best_are_kept():
    numbers = np.arange(1, 201)
    found = ranges.fit_ranges(numbers, numbers, 50.0 + numbers, 28)
    assert MAX_RANGES - 10 <= len(found) <= MAX_RANGES
    assert [start for start, _ in found] == list(range(201 - len(found), 201))


def test_the_uncompiled_sources_write_the_same_patches():
    pairs = [
        program("word split", count=150),
        program("long relative", count=100),
        *((it.old[:300], it.new[:300]) for it in (INTEROP["reordered-code"], INTEROP["tiny-old"])),
        *((old[:150], new[:150]) for old, new in AWKWARD.values()),
    ]
    calls = [(*pair, options) for pair in pairs for options in ({"in_place": 20}, {"sector_size": 256})]
    compiled = [retrodelta.diff(old, new, "rdelta", **options) for old, new, options in calls]
    assert (
        without_compiled_modules(
            "[retrodelta.diff(old, new, 'rdelta', **options) for old, new, options in given]", calls
        )
        == compiled
    )


@pytest.mark.parametrize("gap", [None, 0])
def test_any_number_of_cores_gives_the_same_patch(monkeypatch, gap):
    banks = [program("long relative", 0x10000 * number, seed=number % 2) for number in range(1, 11)]
    old, new = (b"".join(bank[side].ljust(0xFFF0 + 2 * side, b"\xff") for bank in banks) for side in (0, 1))
    patches = set()
    for count in 1, 3:
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        patches.add(diff(old, new, in_place=gap))
    assert len(patches) == 1


def test_copies_are_not_cut_where_a_thread_starts():
    old = noise(600_000)
    steps = RDELTA.explain(diff(old, b"new" + old, level="fast"), old).steps
    assert [step.length for step in steps] == [3, 600_000]
