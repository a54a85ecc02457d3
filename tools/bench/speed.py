"""Encoders' times beside bsdiff4's on the corpus, and beside their peers' on a large pair."""

from collections.abc import Callable
from functools import partial

import retrodelta
from retrodelta.formats.options import Level
from tools.bench import generated, peers
from tools.bench.measuring import encode, mean_ratio, pairs, ratios, seconds, takes, warm_up
from tools.bench.page import Cell, Section, Target, paragraph, table

_LARGE = 16_000_000
_LIMITS: dict[tuple[str, Level], float | None] = {
    ("8bitdiff", "fast"): 5,
    ("8bitdiff", "default"): 100,
    ("delta16", "fast"): 5,
    ("delta16", "default"): 100,
    ("rdelta", "fast"): None,
    ("rdelta", "default"): 300,
    ("bsdiff", "default"): 1.5,
    ("haxdiff", "default"): None,
    ("patchy", "default"): None,
}


def measure() -> Section:
    warm_up()
    corpus, large = _on_corpus(), _on_large_pair()
    return Section(corpus.targets + large.targets, corpus.blocks + large.blocks)


def _on_corpus() -> Section:
    reference: list[float] = []
    times: dict[tuple[str, Level], list[float | None]] = {encoder: [] for encoder in _LIMITS}
    for pair in pairs():
        reference.append(seconds(partial(peers.with_bsdiff4, pair.old, pair.new)))
        for format, level in _LIMITS:
            time = seconds(partial(encode, pair, format, level)) if takes(format, pair) else None
            times[format, level].append(time)
    rows: list[list[Cell]] = [["bsdiff4", _mean_milliseconds(list(reference)), 1.0, 1.0]]
    targets = []
    for encoder, own in times.items():
        name, mean = " ".join(encoder), mean_ratio(own, reference)
        rows.append([name, _mean_milliseconds(own), mean, max(ratios(own, reference))])
        if limit := _LIMITS[encoder]:
            targets.append(Target(f"{name} / bsdiff4, mean", mean, limit))
    method = """Processor time in one process, the least of up to seven runs. Ours includes decoding the
        patch and comparing the result. On the corpus, with each pair's CPU and load address given:"""
    header = ["Encoder", "Mean ms", "Mean / bsdiff4", "Worst pair / bsdiff4"]
    return Section(targets, [paragraph(method), table(header, rows, 1)])


def _mean_milliseconds(times: list[float | None]) -> float | None:
    return mean_ratio(times, [0.001] * len(times))


def _on_large_pair() -> Section:
    old, new = generated.program(_LARGE)
    encoders: dict[str, Callable[[bytes, bytes], bytes]] = {
        "bsdiff": partial(retrodelta.diff, format="bsdiff"),
        "bsdiff4": peers.with_bsdiff4,
        "patchy": partial(retrodelta.diff, format="patchy"),
        "zstd -15": partial(peers.run_tool, "zstd -15 --patch-from=old new -o patch"),
    }
    results = {name: _timed(partial(encoder, old, new)) for name, encoder in encoders.items()}
    targets = [
        Target(f"{ours} / {peer}, 16 MB", results[ours][0] / results[peer][0], limit)
        for ours, peer, limit in (("bsdiff", "bsdiff4", 1.5), ("patchy", "zstd -15", 1))
    ]
    method = f"""On a generated program of 16 MB, in which one routine in 50 is removed and another added,
        so that nearly every call changes. zstd {peers.debian_version("zstd")} is the command, with
        `--patch-from`."""
    rows = [(name, *result) for name, result in results.items()]
    return Section(targets, [paragraph(method), table(["Encoder", "Seconds", "Patch bytes"], rows)])


def _timed(encoder: Callable[[], bytes]) -> tuple[float, int]:
    sizes: list[int] = []
    return seconds(lambda: sizes.append(len(encoder()))), sizes[0]
