"""A picture of a patch: ribbons from old to new for the ranges that it keeps, and a map of new by origin."""

import warnings
from io import BytesIO

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray

from retrodelta.report.anatomy import ORIGINS, Anatomy, Range
from retrodelta.text import printable

# Hues that colour-blind eyes tell apart. Old is pale, so that what costs bytes stands out.
_COLOURS = {"old": "#dde3ea", "relocated": "#0072b2", "new": "#f0b400", "literal": "#d0311f"}
_LABELS = {
    "old": "copied from old",
    "relocated": "relocated",
    "new": "repeated from new",
    "literal": "literal",
}
_INK, _OLD_BAR, _UNMOVED = "#333333", "#8d99a6", "#e9e6df"
_MOVED = ("#5fb49c", "#a995d1")  # neighbours take turns
_MOST_COLUMNS = 512
_COLUMNS_PER_ROW = 2  # the least ratio of the map's width to its height, in cells
_BAR_CELLS = 800
_MOST_RIBBONS = 300
_LABEL_WIDTH = 0.011  # of a character, as a share of the axis
_SETTINGS = {"font.size": 9, "text.parse_math": False, "svg.hashsalt": "retrodelta"}


def draw(anatomy: Anatomy, name: str, kind: str) -> bytes:
    """The picture as the contents of a "png" or "svg" file."""
    size = anatomy.new_extent
    picture = BytesIO()
    with style.context(_SETTINGS, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from the file's name
        figure = Figure(figsize=(9, 5.6), dpi=100, layout="constrained")
        ribbons, grid = figure.subplots(2, height_ratios=(1, 2.3))
        figure.suptitle(_title(anatomy, name), fontsize=12, fontweight="bold")
        _draw_ribbons(ribbons, anatomy, size)
        _draw_map(grid, anatomy, size)
        keys = [Patch(color=_COLOURS[o], label=f"{_LABELS[o]}: {n:,}") for o, n in anatomy.origins.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
        figure.savefig(picture, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()


def _title(anatomy: Anatomy, name: str) -> str:
    bound = "at least " if anatomy.explanation.new_size is None else ""
    sizes = f"{len(anatomy.patch):,} bytes, for an image of {bound}{anatomy.new_extent:,}"
    return f"{printable(name)}: {anatomy.format.name}, {sizes}"


def _cell_colours(anatomy: Anatomy, size: int, cell: int) -> NDArray[np.float64]:
    """A colour for each `cell` bytes of new. Any change outranks old, so that one byte still shows."""
    counts = np.zeros((-(-size // cell), len(ORIGINS)))
    for origin, start, length in anatomy.stretches():
        if origin != "old" and length:
            first, last, column = start // cell, (start + length - 1) // cell, ORIGINS.index(origin)
            counts[first : last + 1, column] += cell
            counts[first, column] -= start % cell
            counts[last, column] -= -(start + length) % cell
    palette = np.array([to_rgb(_COLOURS[origin]) for origin in ORIGINS])
    changed = counts.sum(axis=1, keepdims=True)
    strength = np.where(changed > 0, 0.3 + 0.7 * np.minimum(changed / cell, 1), 0)
    colours: NDArray[np.float64] = palette[counts.argmax(axis=1)] * strength + palette[0] * (1 - strength)
    return colours


def _draw_map(axes: Axes, anatomy: Anatomy, size: int) -> None:
    columns = 16
    while columns < _MOST_COLUMNS and columns**2 < size * _COLUMNS_PER_ROW:
        columns *= 2
    cell = _power_of_two(max(1, -(-size * _COLUMNS_PER_ROW // columns**2)))  # no cell is under a pixel
    row_bytes = columns * cell
    rows = max(1, -(-size // row_bytes))
    pixels = np.ones((rows * columns, 3))
    colours = _cell_colours(anatomy, size, cell)
    pixels[: len(colours)] = colours
    extent = (0, row_bytes, rows, 0)
    axes.imshow(pixels.reshape(rows, columns, 3), aspect="auto", interpolation="nearest", extent=extent)
    ticks = range(0, rows, _power_of_two(-(-rows // 10)))
    axes.set_yticks(ticks, [_address(anatomy.new_load_address + row * row_bytes) for row in ticks])
    axes.set_xticks([])
    axes.set_title(f"New, {row_bytes:,} bytes a row, by where each byte comes from", loc="left", fontsize=9)
    axes.spines[:].set_visible(False)


def _draw_ribbons(axes: Axes, anatomy: Anatomy, size: int) -> None:
    span = max(size, anatomy.old_extent, 1)
    kept = sorted(anatomy.ranges, key=lambda found: -found.length)[:_MOST_RIBBONS]
    order = {found: index for index, found in enumerate(sorted(kept, key=lambda found: found.target))}
    colours = [_MOVED[order[found] % len(_MOVED)] if found.shift else _UNMOVED for found in kept]
    axes.add_collection(PolyCollection(list(map(_ribbon, kept)), facecolors=colours, alpha=0.6, linewidths=0))
    _label_shifts(axes, kept, span)
    axes.add_patch(Rectangle((0, 1), anatomy.old_extent, 0.2, facecolor=_OLD_BAR, linewidth=0))
    if size:
        cell = -(-size // _BAR_CELLS)
        bar = _cell_colours(anatomy, size, cell)[np.newaxis]
        axes.imshow(bar, aspect="auto", interpolation="nearest", extent=(0, size, -0.2, 0))
    axes.set(xlim=(0, span), ylim=(-0.2, 1.2))
    axes.set_yticks((1.1, -0.1), ("old", "new"))
    ticks = range(0, max(size, 1), _power_of_two(-(-span // 10)))
    axes.set_xticks(ticks, [_address(anatomy.new_load_address + tick) for tick in ticks])
    axes.tick_params(axis="y", length=0)
    axes.set_title("Ranges kept from old, and how many bytes each moved", loc="left", fontsize=9)
    axes.spines[:].set_visible(False)


def _ribbon(found: Range) -> NDArray[np.float64]:
    height = np.linspace(1, 0, 24)
    left = found.source + found.shift * (1 + np.cos(np.pi * height)) / 2
    return np.concatenate(
        (np.column_stack((left, height)), np.column_stack((left + found.length, height))[::-1])
    )


def _label_shifts(axes: Axes, longest_first: list[Range], span: int) -> None:
    taken: list[tuple[float, float]] = []
    for found in longest_first:
        text = f"{found.shift:+,}" if found.shift else "unmoved" if found.length > span / 14 else "0"
        middle, half = found.target + found.length / 2, _LABEL_WIDTH * span * len(text) / 2
        if found.length >= half and all(abs(middle - other) > half + room for other, room in taken):
            taken.append((middle, half))
            axes.text(middle, 0.14, text, ha="center", va="center", color=_INK, fontsize=8)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def _address(value: int) -> str:
    return f"${value:04x}"
