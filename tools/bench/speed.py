"""Encoders' times beside bsdiff4's on the corpus, and beside their peers' on a large pair."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import retrodelta
from retrodelta.errors import Error
from retrodelta.formats.options import Level
from tools import corpus
from tools.bench import generated, peers
from tools.bench.measuring import encode, mean_ratio, pairs, ratios, seconds, takes, warm_up
from tools.bench.page import Cell, Section, Target, paragraph, shown, table
from tools.corpus import Pair

_LARGE = 16_000_000
_LIMITS: dict[tuple[str, Level], float | None] = {
    ("8bitdiff", "fast"): 5,
    ("8bitdiff", "default"): 100,
    ("delta16", "fast"): 5,
    ("delta16", "default"): 100,
    ("rdelta", "fast"): None,
    ("rdelta", "default"): 20,
    ("bsdiff", "default"): 1.5,
    ("haxdiff", "default"): None,
    ("patchy", "default"): None,
}


def measure() -> Section:
    warm_up()
    parts = _on_corpus(), _on_real_code(), _on_large_pair()
    targets, blocks = (
        [it for part in parts for it in part.targets],
        [it for part in parts for it in part.blocks],
    )
    return Section(targets, blocks, " ".join(part.summary for part in parts))


def _on_corpus() -> Section:
    reference: list[float] = []
    times: dict[tuple[str, Level], list[float | None]] = {encoder: [] for encoder in _LIMITS}
    for pair in pairs():
        reference.append(seconds(partial(peers.with_bsdiff4, pair.old, pair.new)))
        for format, level in _LIMITS:
            spent = seconds(partial(encode, pair, format, level)) if takes(format, pair) else None
            times[format, level].append(spent)
    rows: list[list[Cell]] = [["bsdiff4", _mean_milliseconds(list(reference)), 1.0, 1.0]]
    targets = []
    for encoder, own in times.items():
        name, mean = " ".join(encoder), mean_ratio(own, reference)
        rows.append([name, _mean_milliseconds(own), mean, max(ratios(own, reference))])
        if limit := _LIMITS[encoder]:
            targets.append(Target(f"{name} / bsdiff4, mean", mean, limit))
    method = """Processor time in one process, the least of up to seven runs. Ours includes decoding the
        patch and comparing the result. On the corpus, with each pair's CPU and load address given, and
        for delta16 on the eight pairs that it takes:"""
    header = ["Encoder", "Mean ms", "Mean / bsdiff4", "Worst pair / bsdiff4"]
    mean = mean_ratio(times["rdelta", "default"], reference)
    summary = f"rdelta encodes in {shown(mean, 0)} times bsdiff4's time."
    return Section(targets, [paragraph(method), table(header, rows, 1)], summary)


def _on_real_code() -> Section:
    [pair] = corpus.pairs(group="timing_pairs")
    encoders: dict[str, Callable[[bytes, bytes], bytes]] = {
        "rdelta": partial(retrodelta.diff, format="rdelta"),
        "bsdiff": partial(retrodelta.diff, format="bsdiff"),
        "bsdiff4": peers.with_bsdiff4,
    }
    rows: list[list[Cell]] = []
    spent, waited, applying = {}, {}, {}
    for name, encoder in encoders.items():
        spent[name], size = _timed(partial(encoder, pair.old, pair.new))
        start = time.monotonic()
        patch = encoder(pair.old, pair.new)
        waited[name] = time.monotonic() - start
        applying[name] = _apply_command(pair, patch)
        decoding = seconds(partial(retrodelta.apply, pair.old, patch))
        rows.append([name, size, spent[name], waited[name], decoding, applying[name]])
    targets = [
        Target("rdelta / bsdiff4, 2 MB", spent["rdelta"] / spent["bsdiff4"], 20),
        Target("Seconds to apply rdelta, 2 MB", applying["rdelta"], 0.5),
    ]
    method = f"""In seconds, on {len(pair.new) / 1e6:.1f} MB of real code with nothing told: five of the stb
        libraries and all of Debian's C library for the 68020, of which the new build reads three more image
        formats. rdelta uses every core on images of over 256 KB. *Apply* is `retrodelta.apply`, and *Command*
        is `retrodelta apply` from start to exit."""
    header = ["Encoder", "Patch bytes", "Encode, processor", "Encode, wall", "Apply", "Command"]
    summary = f"""On 2 MB of real code it encodes in {waited["rdelta"]:.1f} seconds, and `apply` takes
        {applying["rdelta"]:.2f}."""
    return Section(targets, [paragraph(method), table(header, rows)], summary)


def _apply_command(pair: Pair, patch: bytes) -> float:
    command = [sys.executable, "-m", "retrodelta", "apply", str(pair.folder / "old.bin"), "-", "-o", "-"]
    times = []
    for _ in range(3):
        start = time.monotonic()
        if subprocess.run(command, input=patch, capture_output=True).stdout != pair.new:
            raise Error(f"retrodelta apply fails on {pair}")
        times.append(time.monotonic() - start)
    return min(times)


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
