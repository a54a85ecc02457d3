"""Patch sizes: ours, the peers' and the recorded ones."""

from collections.abc import Mapping, Sequence
from math import nan
from statistics import geometric_mean, median

from retrodelta.formats import WRITTEN
from retrodelta.formats.options import LEVELS, Level
from tools.bench import peers
from tools.bench.measuring import LEVELLED, mean_ratio, pairs, patch_size, ratios, recorded
from tools.bench.page import Cell, Section, Target, paragraph, table

Column = Sequence[int | None]
_ONLY_RECORDED = ("8bitdiff", "delta16", "haxdiff", "patchy", "bps", "zx0", "best")


def measure() -> Section:
    ours = {format: _ours(format) for format in WRITTEN}
    levels = {f"{it} {level}": _ours(it, level) for it in LEVELLED for level in LEVELS if level != "default"}
    levels["bsdiff best"] = _ours("bsdiff", "best")
    others = {name: [len(peer(p.old, p.new)) for p in pairs()] for name, peer in peers.PEERS.items()}
    originals = {name: _recorded(name) for name in _ONLY_RECORDED[:4]} | {
        "bsdiff": others["bsdiff"],
        "bps": _recorded("bps"),
    }
    targets = [
        *(
            Target(f"{name} / the original tool, mean", mean_ratio(ours[name], originals[name]), limit, 3)
            for name, limit in (("8bitdiff", 0.90), ("delta16", 0.92), ("bsdiff", 1), ("bps", 0.95))
        ),
        Target("rdelta / best, mean", mean_ratio(ours["rdelta"], _recorded("best")), 0.60, 3),
        Target(
            "rdelta / best, worst pair", max(ratios(ours["rdelta"], _recorded("best")), default=None), 1.05, 3
        ),
    ]
    blocks = [
        paragraph("""Bytes, at the default level, with each pair's CPU and load address given. *Best* is the
            least that any of eleven other tools was recorded to make for that pair. delta16 cannot take the
            68000 pairs' addresses, so its means cover only the other eight pairs."""),
        _table(ours, originals),
        "The other levels, in the formats that have them:",
        _table(levels, originals),
        paragraph(f"Other tools, in the same run: {peers.credits()}."),
        _table(others, {}),
        paragraph("""Other tools, as recorded: Sakrac/8BitDiff at 9bdc09f, patricksurry/delta16 at d5630c0,
            rofl0r/haxdiff at 924c6cd and kayru/patchy at 8f42ef4, which are the original tools;
            Alcaro/Flips with `--bps --exact`; and ZX0 by salvador 1.4.2 with old as its dictionary, of
            which it reaches only 32 KB. Best is the least of these six tools and of bsdiff, xdelta3,
            zstd, hdiffpatch and detools."""),
        _table({name: _recorded(name) for name in _ONLY_RECORDED}, {}),
    ]
    shares = ratios(ours["rdelta"], _recorded("best")) or [nan]
    summary = f"""rdelta's patches are {geometric_mean(shares):.2f} of the best of eleven other tools: from
        {min(shares):.2f} to {max(shares):.2f}, with a median of {median(shares):.2f}."""
    return Section(targets, blocks, summary)


def _ours(format: str, level: Level = "default") -> Column:
    return [patch_size(pair, format, level, None) for pair in pairs()]


def _recorded(column: str) -> Column:
    return [recorded(pair, column) for pair in pairs()]


def _table(columns: Mapping[str, Column], originals: Mapping[str, Column]) -> str:
    rows: list[list[Cell]] = [
        [pair.name, len(pair.new), *sizes] for pair, *sizes in zip(pairs(), *columns.values(), strict=True)
    ]
    rows.append(
        ["**Mean / best**", "", *(mean_ratio(sizes, _recorded("best")) for sizes in columns.values())]
    )
    if originals:
        unknown = [None] * len(pairs())
        means = (
            mean_ratio(sizes, originals.get(name.split()[0], unknown)) for name, sizes in columns.items()
        )
        rows.append(["**Mean / the original tool**", "", *means])
    return table(["Pair", "New", *columns], rows, 3)
