"""Generated pairs of old and new, for properties."""

from random import Random

from hypothesis import strategies as st


def noise(size, seed=0):
    return Random(seed).randbytes(size)


def poked(data, count, seed=0):
    random, result = Random(seed), bytearray(data)
    for position in random.sample(range(len(data)), count):
        result[position] ^= random.randrange(1, 256)
    return bytes(result)


def two_symbols(size, seed):
    return bytes(byte & 1 for byte in noise(size, seed))


AWKWARD = {
    "both empty": (b"", b""),
    "empty old": (b"", noise(100)),
    "empty new": (noise(100), b""),
    "equal": (noise(3000), noise(3000)),
    "padding": (noise(99) + b"\xff" * 4000, b"abc" + noise(99) + b"\xff" * 4100),
    "periodic": (b"abcdefg" * 600, poked(b"cdefgab" * 600, 5)),
    "two symbols": (two_symbols(2000, 1), two_symbols(2000, 2)),
    "nearly equal blocks": (poked(noise(64) * 64, 64, 1), poked(noise(64) * 64, 64, 2)),
}

_fragments = (
    st.binary(max_size=20)
    | st.builds(noise, st.integers(0, 400), st.integers(0, 9))
    | st.builds(lambda unit, count: unit * count, st.binary(min_size=1, max_size=3), st.integers(1, 150))
)


@st.composite
def related_pairs(draw):
    """New is made of fresh fragments and slices of old, some with a few bytes changed."""
    old = b"".join(draw(st.lists(_fragments, max_size=5)))
    bounds = st.integers(0, len(old))
    slices = st.builds(lambda a, b: old[min(a, b) : max(a, b)], bounds, bounds) | st.just(old)
    changed = slices.map(lambda part: poked(part, len(part) // 20))
    return old, b"".join(draw(st.lists(slices | changed | _fragments, max_size=5)))
