from hypothesis import given
from hypothesis import strategies as st

from retrodelta.matching.candidates import Candidates
from retrodelta.matching.index import MatchIndex

files = st.lists(st.sampled_from([b"a", b"b", b"ab", b"a" * 20]), max_size=12).map(b"".join)
gaps = st.none() | st.integers(0, 9)


def shared_length(one, other):
    pairs = list(zip(one, other, strict=False))
    return next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))


def every_match(old, new, gap, position):
    first_in_old = len(new) + (0 if gap is None else max(0, position - gap))
    text = new + old
    sources = [*range(position), *range(first_in_old, len(text))]
    lengths = {source: shared_length(text[source:], new[position:]) for source in sources}
    return {source: length for source, length in lengths.items() if length}


def found_by(candidates):
    return dict(
        zip(candidates.sources[: candidates.count], candidates.lengths[: candidates.count], strict=True)
    )


@given(files, files, gaps)
def test_the_longest_allowed_match_in_each_file_is_found(old, new, gap):
    candidates = Candidates(MatchIndex(old, new, gap), 1000)
    for position in range(len(new)):
        candidates.start(position)
        candidates.add_longest(0)
        found, every = found_by(candidates), every_match(old, new, gap, position)
        assert found.items() <= every.items()
        for file in (range(len(new)), range(len(new), len(new + old))):
            assert max((found.get(s, 0) for s in file), default=0) == max(
                (every.get(s, 0) for s in file), default=0
            )


@given(files, files, gaps, st.integers(0, 40))
def test_matches_around_a_cursor_are_found_once_each(old, new, gap, cursor):
    candidates = Candidates(MatchIndex(old, new, gap), 1000)
    for position in range(len(new)):
        candidates.start(position)
        candidates.add_around(cursor, 3, 1000)
        every = every_match(old, new, gap, position)
        wanted = {
            source: length for source, length in every.items() if length > 1 or -3 <= source - cursor < 3
        }
        assert (found_by(candidates), candidates.count) == (wanted, len(wanted))


def test_long_matches_inside_another_are_cut_short_once_the_allowance_is_spent():
    candidates = Candidates(MatchIndex(bytes(5000), bytes(1000)), 2)
    candidates.start(0)
    for source in range(1000, 1005):
        candidates.add(source)
    assert list(found_by(candidates).values()) == [1000, 1000, 1000, 32, 32]
