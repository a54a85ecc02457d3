"""Chooses a patch's addressing and its maps."""

from dataclasses import dataclass

import numpy as np

from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta import inference
from retrodelta.formats.rdelta.evidence import Code, Window
from retrodelta.formats.rdelta.fitting import Fit, fit
from retrodelta.formats.rdelta.layout import MAX_KINDS, MAX_MAPS, Addressing
from retrodelta.formats.rdelta.prediction import Prediction, predict, unchanged
from retrodelta.formats.rdelta.relocation import WIDE_KINDS, Map, address_bits
from retrodelta.matching.alignments import Costs, alignments

_COSTS = Costs(alignment=200, gap=40, change=70, repeated_change=30)
_WIDEST_WINDOW = 1 << 18
_NARROWEST_WINDOW = 1 << 13  # the smallest common bank
_MAP_BITS = 40  # a map's own cost, with that of the copy that it cuts
_FEW_CHANGES = 4  # too few to pay for a map


@dataclass(frozen=True)
class Mapping:
    addressing: Addressing
    code: Code
    maps: dict[int, Map]  # by the position in new from which each holds
    saving: float  # estimated, in bits
    prediction: Prediction


def unmapped(old: bytes, options: EncodeOptions) -> Mapping:
    wide = options.cpu == "68000"
    return Mapping(Addressing.WIDE if wide else Addressing.PLAIN, Code(wide), {}, 0, unchanged(old))


def choose_mapping(old: bytes, new: bytes, options: EncodeOptions, rounds: int) -> Mapping:
    mapper = _Mapper(old, new, options, rounds)
    wide = options.cpu == "68000" if options.cpu else inference.looks_like_68000(new)
    code, fits = mapper.fit_all(wide)
    if not options.cpu and not wide and sum(it.unexplained for it in fits) > 4 * _FEW_CHANGES:
        # Narrow fields explain half of a wide one, so a close result still means 8-bit code.
        wide_code, wide_fits = mapper.fit_all(True)
        if _saving(wide_fits) > 1.2 * _saving(fits) + 200:
            code, fits = wide_code, wide_fits
    if not _saving(fits):
        return unmapped(old, options)
    prediction = predict(old, new, [it for it in fits if it.saving > _MAP_BITS], mapper.runs, code.wide)
    addressing = Addressing.WIDE if code.wide else Addressing.NARROW
    return Mapping(addressing, code, _maps(fits, code), _saving(fits), prediction)


class _Mapper:
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions, rounds: int) -> None:
        self.old, self.new, self.options, self.rounds = old, new, options, rounds
        self.runs = alignments(old, new, _COSTS)
        self._targets = np.array([run.target for run in self.runs], np.int64)

    def fit_all(self, wide: bool) -> tuple[Code, list[Fit]]:
        code = self._wide_code() if wide else Code(wide)
        fits = []
        for start in range(0, len(self.new), _WIDEST_WINDOW):
            self.options.progress(start / len(self.new))
            fits += self._split(self._fit(start, min(start + _WIDEST_WINDOW, len(self.new)), code), code)
        return code, fits

    def _window(self, start: int, end: int) -> Window:
        first, last = np.searchsorted(self._targets, [start, end], "right")
        return Window(self.old, self.new, self.runs[max(0, first - 1) : last], start, end)

    def _fit(self, start: int, end: int, code: Code) -> Fit:
        window = self._window(start, end)
        if np.count_nonzero(window.changed) <= _FEW_CHANGES:
            return Fit(start, end)
        return fit(window, code, self.rounds)

    def _split(self, whole: Fit, code: Code) -> list[Fit]:
        """Halve a window while that pays: banks share their addresses, and a map has only so many ranges."""
        half = 1 << (whole.end - whole.start - 1).bit_length() >> 1
        if half < _NARROWEST_WINDOW or not whole.ranges or whole.unexplained <= 4 * _FEW_CHANGES:
            return [whole]
        middle = whole.start + half
        halves = [self._fit(whole.start, middle, code), self._fit(middle, whole.end, code)]
        if _saving(halves) <= _saving([whole]):
            return [whole]
        return [part for it in halves for part in self._split(it, code)]

    def _wide_code(self) -> Code:
        old, new = self.options.load_address, self.options.new_load_address
        if old is None or new is None:
            addresses, moves = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
            for start in range(0, len(self.new), _WIDEST_WINDOW):
                window = self._window(start, min(start + _WIDEST_WINDOW, len(self.new)))
                longs = window.fields(WIDE_KINDS[0], Code(wide=True))
                addresses.append(longs.address[longs.worth > 0])
                moves.append(longs.move[longs.worth > 0])
            old, new = inference.load_addresses(np.concatenate(addresses), np.concatenate(moves), self.runs, old, new)
        space = 1 << address_bits(wide=True)
        return Code(True, old % space, new % space - old % space)


def _saving(fits: list[Fit]) -> float:
    return sum(max(0.0, it.saving - _MAP_BITS) for it in fits)


def _maps(fits: list[Fit], code: Code) -> dict[int, Map]:
    maps: dict[int, Map] = {}
    kinds = np.zeros(256, np.int64)
    idle = True
    for it in fits:
        if it.saving > _MAP_BITS:
            # A kind is set back to 0 only where that is put to use.
            differing = np.flatnonzero((it.kinds != kinds) & ((it.kinds > 0) | (it.rates > 0.1)))[:MAX_KINDS]
            kinds[differing] = it.kinds[differing]
            changes = tuple((int(context), int(kinds[context])) for context in differing)
            maps[it.start] = Map(it.ranges, changes, code.base, code.rebase)
        elif not idle:
            maps[it.start] = Map()
        idle = it.saving <= _MAP_BITS
    return dict(list(maps.items())[:MAX_MAPS])
