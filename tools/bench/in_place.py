"""What patches grow by when old and new overlap."""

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
    targets = [
        Target(f"{format} on z80-major: gap 256 / apart", growth["z80-major", format, 256], 1.05, 3)
        for format in LEVELLED
    ]
    method = """The size of the patch made with `--in-place GAP`, divided by that of the ordinary one, at
        the default level. Code that moves up by more than the gap is overwritten before it can be copied,
        so allow a gap of about what the image grows by. A haxdiff patch is the same in place."""
    header = ["Pair", *(f"{format}, gap {gap}" for format, gap in columns)]
    return Section(targets, [paragraph(method), table(header, rows)])
