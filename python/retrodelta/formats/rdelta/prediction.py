"""Old as copies from it are likely to give it, so that the search can match exactly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.evidence import contexts, moves_of, values
from retrodelta.formats.rdelta.fitting import Fit
from retrodelta.formats.rdelta.relocation import LONGEST_FIELD, address_bits, kinds_of
from retrodelta.matching.alignments import Alignment


class Prediction(NamedTuple):
    data: bytes
    inside: bytes  # 1 past the first byte of each relocated field; one longer than old


def unchanged(old: bytes) -> Prediction:
    return Prediction(old, bytes(len(old) + 1))


def predict(old: bytes, new: bytes, fits: list[Fit], runs: list[Alignment], wide: bool) -> Prediction:
    data, inside = np.frombuffer(old, np.uint8).copy(), np.zeros(len(old) + 1, np.uint8)
    if len(fits) == 1:
        _guess_unaligned(old, data, inside, fits[0], runs, wide)
    for fit in fits:
        for place in range(LONGEST_FIELD):
            reach = fit.sizes > place
            data[fit.sources[reach] + place] = np.frombuffer(new, np.uint8)[fit.targets[reach] + place]
            inside[fit.sources[reach] + place] = place > 0
    return Prediction(data.tobytes(), inside.tobytes())


def _guess_unaligned(
    old: bytes,
    data: NDArray[np.uint8],
    inside: NDArray[np.uint8],
    fit: Fit,
    runs: list[Alignment],
    wide: bool,
) -> None:
    """Where no run shows what becomes of old, relocate in the contexts that mostly hold addresses."""
    kind = kinds_of(wide)[0]
    likely = ((fit.rates > 0.5) & (fit.kinds == 0))[contexts(old, 0, len(old), wide)]
    for run in runs:
        likely[max(0, run.source - kind.size + 1) : run.source + run.length] = False
    at = np.flatnonzero(likely[: max(0, len(old) - kind.size + 1)])
    at = at[at & wide == 0]
    at = at[np.diff(at, prepend=-kind.size) >= kind.size]
    value = values(data, at, kind)
    move = moves_of(fit.ranges, value & (1 << address_bits(wide)) - 1)
    for rank, place in enumerate(kind.places):
        data[at + place] = (value + move) >> 8 * rank & 0xFF
        inside[at + place] = (move != 0) & (place > 0)
