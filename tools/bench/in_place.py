"""What patches grow by when old and new overlap."""

from statistics import geometric_mean

from tools.bench.measuring import LEVELLED, mean_ratio, pairs, patch_size
from tools.bench.page import Cell, Section, Target, paragraph, table

_GAPS = (256, 0)


def measure() -> Section:
    growth = {
        (pair.name, format, gap): mean_ratio(
            [patch_size(pair, format, "default", gap)], [patch_size(pair, format, "default", None)]
        )
        for pair in pairs()
        for format in LEVELLED
        for gap in _GAPS
    }
    columns = [(format, gap) for format in LEVELLED for gap in _GAPS]
    rows: list[list[Cell]] = [[pair.name, *(growth[pair.name, *it] for it in columns)] for pair in pairs()]
    means = {
        column: geometric_mean(filter(None, (growth[pair.name, *column] for pair in pairs())))
        for column in columns
    }
    rows.append(["**Mean**", *means.values()])
    summary = f"""With a gap of 256 bytes, a patch in place is {means["rdelta", 256]:.1f} times the
        ordinary one in rdelta, and {means["8bitdiff", 256]:.1f} times in 8BitDiff. With no gap it is
        {means["rdelta", 0]:.1f} and {means["8bitdiff", 0]:.1f} times."""
    targets = [
        Target(f"{format} on z80-major: gap 256 / apart", growth["z80-major", format, 256], 1.05, 3)
        for format in LEVELLED
    ]
    method = """The size of the patch made with `--in-place GAP`, divided by that of the ordinary one, at
        the default level. Code that moves up by more than the gap is overwritten before it can be copied,
        so allow a gap of about what the image grows by. A haxdiff patch is the same in place.
        delta16's means cover eight pairs."""
    header = ["Pair", *(f"{format}, gap {gap}" for format, gap in columns)]
    return Section(targets, [paragraph(method), table(header, rows)], summary)
