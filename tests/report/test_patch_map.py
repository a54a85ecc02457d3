from io import BytesIO

import numpy as np
import pytest
from matplotlib.image import imread

from retrodelta.formats import DEFAULT_FORMAT
from retrodelta.formats.explanation import Explanation, Step
from retrodelta.report.anatomy import Anatomy, Range
from retrodelta.report.patch_map import draw


def anatomy_of(*pieces, old=None, new=None):
    """Pieces are origin, length and source."""
    steps, target = [], 0
    for origin, length, source in pieces:
        steps.append(Step(origin, origin, target, length, source, 0))
        target += length
    return Anatomy(DEFAULT_FORMAT, b"", Explanation(target, {}, {}, steps, None), old, new)


def test_ranges_join_across_short_breaks_and_leave_out_chance_matches():
    anatomy = anatomy_of(
        ("literal", 5, None),
        ("old", 20, 0),
        ("old", 4, 900),
        ("relocated", 20, 24),
        ("new", 100, 0),
        ("old", 40, 144),
    )
    assert anatomy.ranges == [Range(0, 5, 44), Range(144, 149, 40)]


def test_given_old_only_changed_bytes_count_as_relocated():
    piece = ("relocated", 4, 1)
    assert anatomy_of(piece).origins["relocated"] == 4
    stretches = anatomy_of(piece, old=b"-abcd", new=b"aXYd").stretches()
    assert list(stretches) == [("old", 0, 1), ("relocated", 1, 2), ("old", 3, 1)]


@pytest.mark.parametrize("size", [1000, 1 << 29])
def test_one_changed_byte_shows_on_a_map_of_any_size(size):
    anatomy = anatomy_of(("old", size // 2 + 7, 0), ("literal", 1, None), ("old", size // 2, size // 2 + 8))
    pixels = imread(BytesIO(draw(anatomy, "p", "png")))
    middle = pixels[len(pixels) // 2 : -len(pixels) // 8]
    reddish = middle[..., 0] - middle[..., 2] > 0.1
    assert 0 < np.mean(reddish) < 0.01


def test_an_empty_new_is_drawn_and_the_same_each_time():
    assert draw(anatomy_of(), "p", "svg") == draw(anatomy_of(), "p", "svg")
