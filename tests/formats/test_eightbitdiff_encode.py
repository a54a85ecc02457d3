import random
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrodelta
from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats.eightbitdiff import beam, encode, parse, search
from retrodelta.formats.eightbitdiff.pack import pack
from retrodelta.formats.eightbitdiff.plan import LITERAL, Plan
from retrodelta.formats.eightbitdiff.tables import Rules, Tables, Tally
from retrodelta.formats.eightbitdiff.write import Copy, Inject, serialise
from retrodelta.formats.options import LEVELS, EncodeOptions
from retrodelta.matching import candidates, index
from tests.samples import INTEROP, interop_with
from tests.uncompiled import uncompiled

FORMAT = formats.by_name("8bitdiff")
RULES = Rules(least=1, max_length=0x80FF)
CODE = INTEROP["inserted-code"]


def noise(size, seed=0, values=256):
    return bytes(random.Random(seed).choices(range(values), k=size))


def assert_suits_the_original_6502_decoder(patch):
    explanation = FORMAT.explain(patch, None)
    for table in ("length_widths", "offset_widths"):
        widths = [int(width) for width in explanation.fields[table].split()]
        assert len(widths) > 1
        assert all(1 <= width <= 16 for width in widths)
    assert all(0 < step.length < 0x8100 for step in explanation.steps)
    assert not patch[1 + (1 << (patch[0] >> 4)) + (1 << (patch[0] & 15))] & 0x80


@st.composite
def related_pairs(draw):
    pieces = draw(st.lists(st.binary(max_size=12), min_size=1, max_size=5))
    files = st.lists(st.tuples(st.sampled_from(pieces), st.sampled_from([1, 1, 2, 40])), max_size=8)
    return [b"".join(piece * times for piece, times in draw(files)) for _ in range(2)]


@settings(max_examples=40)
@given(related_pairs(), st.sampled_from(LEVELS), st.none() | st.integers(0, 20))
def test_any_pair_round_trips_within_its_gap(pair, level, gap):
    old, new = pair
    patch = encode.encode(old, new, EncodeOptions(level, in_place=gap))
    assert FORMAT.apply(old, patch) == new
    assert gap is None or FORMAT.explain(patch, old).least_gap <= gap
    assert_suits_the_original_6502_decoder(patch)


@pytest.mark.parametrize("pair", interop_with(".8bd"), ids=str)
def test_no_patch_is_larger_than_the_original_tools_but_for_its_safer_header(pair):
    assert len(retrodelta.diff(pair.old, pair.new)) <= len(pair.patch(".8bd")) + 3


def test_each_level_is_smaller_than_the_last():
    pair = INTEROP["grown"]
    assert [len(retrodelta.diff(pair.old, pair.new, level=level)) for level in LEVELS] == [347, 338, 335]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"", b""),
        (b"", b"x"),
        (b"x", b""),
        (b"", bytes(0x10000)),
        (noise(0x10000), noise(0x10000)),
        (noise(0x10000), noise(0x10000)[-99:] + noise(0x10000)[:99]),
        (b"", noise(0x7FFF)),
    ],
    ids=len,
)
def test_files_up_to_64_kb_get_nothing_that_the_original_6502_decoder_mishandles(old, new):
    assert_suits_the_original_6502_decoder(retrodelta.diff(old, new))


def test_many_literals_take_the_long_count():
    patch = retrodelta.diff(b"", noise(40_000), level="fast")
    assert FORMAT.explain(patch, None).fields["literal_count"] > 0x7FFF
    assert len(patch) < 40_020


def test_unrelated_files_cost_no_more_than_one_inject():
    new = noise(100_000, seed=1)
    assert len(retrodelta.diff(noise(100_000), new, level="fast")) <= len(serialise([Inject(new)], [17], [0]))


def test_equal_large_files_take_one_copy_and_the_smallest_tables():
    data = noise(70_000)
    assert retrodelta.diff(data, data) == serialise([Copy(70_000, 0)], [17], [0])


def test_in_place_gives_up_only_the_matches_that_are_overwritten():
    old = noise(2000)
    new = noise(10, seed=1) + old
    assert len(retrodelta.diff(old, new, in_place=10)) < 30
    assert len(retrodelta.diff(old, new, in_place=9)) > 2000
    assert retrodelta.diff(old, new, in_place=1 << 70) == retrodelta.diff(old, new)


def fibonacci_word(size):
    shorter, word = b"a", b"ab"
    while len(word) < size:
        shorter, word = word, word + shorter
    return word[:size]


def with_edits(data):
    edited = bytearray(data)
    edited[1000::7919] = noise(len(edited[1000::7919]))
    return data, bytes(edited)


@pytest.mark.parametrize(
    "make_pair",
    [
        lambda size: with_edits(bytes(size)),
        lambda size: with_edits(b"period!!" * (size // 8)),
        lambda size: with_edits(fibonacci_word(size)),
        lambda size: (noise(size, 1, values=2), noise(size, 2, values=2)),
    ],
    ids=["padding", "periodic", "fibonacci", "two-values"],
)
def test_repetitive_files_stay_within_the_budget_of_work(make_pair, monkeypatch):
    size, works = 200_000, []

    def counting_parse(*arguments):
        plan, work = parse.parse(*arguments)
        works.append(work)
        return plan, work

    monkeypatch.setattr(search, "parse", counting_parse)
    assert len(retrodelta.diff(*make_pair(size), level="fast")) < size // 5
    assert 0 < sum(works) < 16 * size


def test_settling_on_a_path_when_the_trail_is_full_costs_little(monkeypatch):
    unbroken = retrodelta.diff(CODE.old, CODE.new)
    monkeypatch.setattr(beam, "NODE_LIMIT", 2000)
    settled = retrodelta.diff(CODE.old, CODE.new)
    assert settled != unbroken
    assert len(settled) < 1.03 * len(unbroken)


@pytest.mark.parametrize("level", ["fast", "default"])
def test_progress_rises_from_0_to_1(level):
    shares = []
    FORMAT.diff(CODE.old * 9, CODE.new * 9, EncodeOptions(level, progress=shares.append))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(shares)) > 2


def test_a_file_over_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(encode, "SIZE_LIMIT", 1 << 20)
    with pytest.raises(Error, match="1048577 bytes is over the 8bitdiff encoder's limit of 1 MiB"):
        retrodelta.diff(bytes((1 << 20) + 1), b"")


def test_the_uncompiled_sources_write_the_same_patch(monkeypatch):
    old, new = CODE.old[:200] + bytes(60), CODE.new[:200] + bytes(90)
    compiled = retrodelta.diff(old, new, in_place=5)
    monkeypatch.setattr(encode, "MatchIndex", uncompiled(index).MatchIndex)
    monkeypatch.setattr(search, "parse", uncompiled(parse).parse)
    for module, name in ((beam, "Beam"), (beam, "Trail"), (candidates, "Candidates")):
        monkeypatch.setattr(uncompiled(parse), name, getattr(uncompiled(module), name))
    assert retrodelta.diff(old, new, in_place=5) == compiled


@st.composite
def plans(draw):
    """Their sources need not match anything: these tests only count and write bits."""
    steps = st.tuples(st.integers(1, 9) | st.integers(1, 300), st.just(LITERAL) | st.integers(0, 5000))
    lengths, sources = np.array(draw(st.lists(steps, min_size=1, max_size=16)), np.int32).T
    size = int(lengths.sum())
    in_new = (sources >= 0) & (sources < size)
    return Plan(size, lengths, np.where(in_new, np.minimum(sources, size - lengths), sources))


@settings(max_examples=25)
@given(plans())
def test_the_packer_the_tally_and_the_plain_writer_agree(plan):
    tally = Tally(plan, RULES)
    for tables in [*tally.best_tables, Tables((2, 4), (3, 31))]:
        pieces = plan.split(RULES.longest(tables.lengths[-1]))
        steps = [
            Copy(int(length), int(offset), bool(from_new)) if is_copy else Inject(bytes(int(length)))
            for length, offset, from_new, is_copy in zip(
                pieces.lengths, pieces.offsets, pieces.from_new, pieces.is_copy, strict=True
            )
        ]
        patch = pack(pieces, tables, bytes(plan.new_size))
        assert patch == serialise(steps, *tables)
        assert len(patch) == (tally.bits(tables) + 7) // 8


@settings(max_examples=25)
@given(plans())
def test_no_offset_table_beats_the_fitted_one(plan):
    tally = Tally(plan, RULES)
    best = tally.best_tables[0]
    rivals = combinations_with_replacement(range(1, best.offsets[-1] + 1), 3)
    assert all(
        tally.bits(best) <= tally.bits(best._replace(offsets=(*low, best.offsets[-1]))) for low in rivals
    )
