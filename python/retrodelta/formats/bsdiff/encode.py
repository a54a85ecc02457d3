"""The BSDIFF40 encoder."""

import bz2
from collections.abc import Callable
from struct import pack

import numpy as np

from retrodelta.errors import Error
from retrodelta.formats.bsdiff.container import MAGIC_40, SIGN
from retrodelta.formats.options import DEFAULT_MAX_SIZE, EncodeOptions
from retrodelta.matching.alignments import Alignment, Costs, alignments

# What bzip2 will charge can only be guessed, so the best level tries guesses to either side.
_GUESSES = (
    Costs(),
    Costs(alignment=640, literal=72, repeated_literal=32),
    Costs(alignment=640, literal=44, repeated_literal=16),
    Costs(alignment=640, repeated_literal=44),
    Costs(alignment=280),
)


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > DEFAULT_MAX_SIZE:
        raise Error(f"bsdiff takes files of at most {DEFAULT_MAX_SIZE} bytes")
    guesses = _GUESSES if options.level == "best" else _GUESSES[:1]

    def progress_of(index: int) -> Callable[[float], None]:
        return lambda share: options.progress((index + share) / len(guesses))

    parses = (alignments(old, new, costs, progress_of(index)) for index, costs in enumerate(guesses))
    return min((_patch(old, new, runs) for runs in parses), key=len)


def _patch(old: bytes, new: bytes, runs: list[Alignment]) -> bytes:
    control, diff, extra = map(bz2.compress, _blocks(old, new, runs))
    return b"".join((MAGIC_40, _integers(len(control), len(diff), len(new)), control, diff, extra))


def _blocks(old: bytes, new: bytes, runs: list[Alignment]) -> tuple[bytearray, bytearray, bytearray]:
    if new and (not runs or runs[0].target or runs[0].source):
        runs = [Alignment(0, 0, 0), *runs]  # the first triple starts at 0 in both files
    control, base, diff, extra = bytearray(), bytearray(), bytearray(), bytearray()
    for index, (target, source, length) in enumerate(runs, 1):
        next_target, next_source, _ = runs[index] if index < len(runs) else (len(new), source + length, 0)
        control += _integers(length, next_target - target - length, next_source - source - length)
        base += old[source : source + length]
        diff += new[target : target + length]
        extra += new[target + length : next_target]
    differences = np.frombuffer(diff, np.uint8)
    differences -= np.frombuffer(base, np.uint8)
    return control, diff, extra


def _integers(*values: int) -> bytes:
    return pack(f"<{len(values)}Q", *(SIGN - value if value < 0 else value for value in values))
