"""How encoders' time and memory grow with their input, and their time on pathological data."""

import tracemalloc
from functools import partial

import retrodelta
from retrodelta.formats import WRITTEN
from retrodelta.formats.options import Level
from tools.bench import generated
from tools.bench.measuring import LEVELLED, seconds, warm_up
from tools.bench.page import Cell, Section, Target, paragraph, table

Encoder = tuple[str, Level]
_LEVELS: tuple[Level, ...] = ("fast", "default")
_ENCODERS = [
    (format, level) for format in WRITTEN for level in _LEVELS if format in LEVELLED or level != "fast"
]
_LARGER_SIZES = {
    "8bitdiff": (300_000,),
    "bps": (1_000_000,),
    "delta16": (65_000,),
    "rdelta": (65_000, 100_000, 2_000_000),
}
_LARGER_OTHERWISE = (3_000_000,)
_PATHOLOGICAL_SIZE = 60_000
_MOST_ROUNDS, _ENOUGH_SECONDS = 6, 12


def measure() -> Section:
    warm_up()
    growth, stalls = _growth(), _stalls()
    return Section(growth.targets + stalls.targets, growth.blocks + stalls.blocks, growth.summary)


def _growth() -> Section:
    rows: list[list[Cell]] = []
    times, peaks = {}, {}
    for encoder, size in [
        (it, size) for it in _ENCODERS for size in _LARGER_SIZES.get(it[0], _LARGER_OTHERWISE)
    ]:
        name = f"{' '.join(encoder)}, to {size:,}"
        small, large = generated.program(size // 10, size), generated.program(size)
        (time, smaller_time), peak = _times_in_turn(encoder, large, small), _peak(encoder, large)
        times[name], peaks[name] = time / smaller_time, peak / _peak(encoder, small)
        patches = [len(retrodelta.diff(*pair, encoder[0], level=encoder[1])) for pair in (small, large)]
        growths = patches[1] / patches[0], times[name], peaks[name]
        rows.append([" ".join(encoder), size, f"{time:.2f}", *growths, peak / (2 * size)])
    of_rdelta = {name: growth for name, growth in times.items() if name.startswith("rdelta default")}
    targets = [
        *_worst("Time for ten times the input", times, 15),
        *_worst("rdelta's time for ten times the input", of_rdelta, 13),
        *_worst("Memory for ten times the input", peaks, 12),
    ]
    method = """A generated program of the size given, against one of a tenth of it with addresses of the
        same width. Time is the processor's, the least of up to six rounds.
        Memory is the peak that `tracemalloc` sees, which leaves out the two files and zstd's
        own buffers; "memory a byte" divides it by the size of both files. Nearly all of patchy's time is
        zstd's level 15, the format's usual one, which slows until its window is full. rdelta's time follows
        the patch's size as well as the files', and on megabytes its index outgrows the processor's cache. IPS
        finds more bytes that are worth trying as long runs in the larger program."""
    header = [
        "Encoder",
        "Bytes",
        "Seconds",
        "Patch grows by",
        "Time grows by",
        "Memory grows by",
        "Memory a byte",
    ]
    least, most = min(of_rdelta.values()), max(of_rdelta.values())
    summary = f"""Ten times the input takes rdelta {least:.0f} to {most:.0f} times as long,
        and patchy {max(growth for name, growth in times.items() if name.startswith("patchy")):.0f} times."""
    return Section(targets, [paragraph(method), table(header, rows, 1)], summary)


def _stalls() -> Section:
    ordinary, kinds = generated.program(_PATHOLOGICAL_SIZE), generated.pathological(_PATHOLOGICAL_SIZE)
    rows: list[list[Cell]] = []
    costs: dict[str, float] = {}
    for encoder in _ENCODERS:
        name, usual = " ".join(encoder), _time(encoder, ordinary)
        own = {f"{name}, {kind}": _time(encoder, pair) / usual for kind, pair in kinds.items()}
        rows.append([name, *own.values()])
        costs |= own
    method = f"""Time on {_PATHOLOGICAL_SIZE:,} bytes of each kind, divided by that on a generated program
        of the same size:"""
    header = ["Encoder", *(kind.capitalize() for kind in kinds)]
    return Section(_worst("Pathological / ordinary", costs, 4), [paragraph(method), table(header, rows, 1)])


def _worst(what: str, figures: dict[str, float], limit: float) -> list[Target]:
    """Every miss, or else the figure that comes closest to one."""
    targets = [Target(f"{what}: {name}", figure, limit, 1) for name, figure in figures.items()]
    return [it for it in targets if not it.met] or [Target(f"{what}, worst", max(figures.values()), limit, 1)]


def _time(encoder: Encoder, pair: tuple[bytes, bytes]) -> float:
    return seconds(partial(retrodelta.diff, *pair, encoder[0], level=encoder[1]))


def _times_in_turn(encoder: Encoder, *pairs: tuple[bytes, bytes]) -> list[float]:
    """The least of several rounds, since a shared machine's speed drifts."""
    rounds: list[list[float]] = []
    while len(rounds) < _MOST_ROUNDS and sum(map(sum, rounds)) < _ENOUGH_SECONDS:
        rounds.append([_time(encoder, pair) for pair in pairs])
    return [min(times) for times in zip(*rounds, strict=True)]


def _peak(encoder: Encoder, pair: tuple[bytes, bytes]) -> int:
    tracemalloc.start()
    try:
        retrodelta.diff(*pair, encoder[0], level=encoder[1])
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
