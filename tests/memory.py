"""Checks on what a refusal costs."""

import tracemalloc

import pytest

from retrodelta.errors import PatchError


def refused_within(limit, format, old, patch):
    """The message with which `patch` is refused, having allocated under `limit` bytes at any time."""
    tracemalloc.start()
    try:
        with pytest.raises(PatchError) as caught:
            format.apply(old, patch)
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()
    return str(caught.value)
