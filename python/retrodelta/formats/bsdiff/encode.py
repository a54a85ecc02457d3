"""The BSDIFF40 encoder."""

import bz2
from struct import pack

import numpy as np

from retrodelta.errors import Error
from retrodelta.formats.bsdiff.container import MAGIC_40, SIGN
from retrodelta.formats.options import DEFAULT_MAX_SIZE, EncodeOptions
from retrodelta.matching.alignments import Alignment, alignments


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > DEFAULT_MAX_SIZE:
        raise Error(f"bsdiff takes files of at most {DEFAULT_MAX_SIZE} bytes")
    return _patch(old, new, alignments(old, new, progress=options.progress))


def _patch(old: bytes, new: bytes, runs: list[Alignment]) -> bytes:
    control, diff, extra = map(bz2.compress, _blocks(old, new, runs))
    return b"".join((MAGIC_40, _integers(len(control), len(diff), len(new)), control, diff, extra))


def _blocks(old: bytes, new: bytes, runs: list[Alignment]) -> tuple[bytes, bytes, bytes]:
    if new and (not runs or runs[0].target or runs[0].source):
        runs = [Alignment(0, 0, 0), *runs]  # the first triple starts at 0 in both files
    control, before, after, extra = bytearray(), bytearray(), bytearray(), bytearray()
    for index, (target, source, length) in enumerate(runs, 1):
        next_target, next_source, _ = runs[index] if index < len(runs) else (len(new), source + length, 0)
        control += _integers(length, next_target - target - length, next_source - source - length)
        before += old[source : source + length]
        after += new[target : target + length]
        extra += new[target + length : next_target]
    return control, (np.frombuffer(after, np.uint8) - np.frombuffer(before, np.uint8)).tobytes(), extra


def _integers(*values: int) -> bytes:
    return pack(f"<{len(values)}Q", *(SIGN - value if value < 0 else value for value in values))
