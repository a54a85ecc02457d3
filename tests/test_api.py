import pytest

import retrodelta
from retrodelta import formats
from tests.memory import refused_within


def test_any_buffer_serves_and_bytes_come_back():
    patch = retrodelta.diff(bytearray(b"abc"), memoryview(b"abcd"), "RDelta", cpu=6502)
    assert type(patch) is bytes
    assert retrodelta.apply(memoryview(b"abc"), bytearray(patch)) == b"abcd"


@pytest.mark.parametrize(
    "wrong",
    [
        {"load_address": "0x8000"},
        {"in_place": 1.5},
        {"in_place": -1},
        {"format": None},
        {"cpu": 8086},
        {"level": 9},
    ],
    ids=str,
)
def test_a_bad_option_is_our_own_error(wrong):
    with pytest.raises(retrodelta.Error):
        retrodelta.diff(b"a", b"b", **wrong)


def test_a_bomb_of_copies_that_are_each_within_the_limit_is_never_built():
    bomb = bytes.fromhex("001e0000014100000003fffffff9fffffffc80")
    assert "--max-size" in refused_within(1 << 22, formats.DEFAULT_FORMAT, b"", bomb)
