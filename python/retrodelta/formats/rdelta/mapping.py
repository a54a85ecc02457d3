"""Chooses a patch's maps, and predicts what copies from old will give under them."""

from dataclasses import dataclass

import numpy as np

from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta import inference
from retrodelta.formats.rdelta.evidence import Code, Window, contexts, moves_of, values
from retrodelta.formats.rdelta.fitting import Fit, Fitter
from retrodelta.formats.rdelta.layout import MAX_KINDS, MAX_MAPS
from retrodelta.formats.rdelta.relocation import NARROW_KINDS, WIDE_KINDS, Map, address_bits
from retrodelta.matching.alignments import Costs, alignments

_COSTS = Costs(alignment=200, gap=40, change=70, repeated_change=30)
_WIDEST_WINDOW = 1 << 18
_NARROWEST_WINDOW = 1 << 13  # the smallest common bank
_MAP_BITS = 40  # a map's own cost, with that of the copy that it cuts


@dataclass(frozen=True)
class Mapping:
    wide: bool
    maps: dict[int, Map]  # by the position in new from which each holds
    saving: float  # estimated, in bits
    predicted: bytes  # old, relocated
    inside: bytes  # 1 at each position of old that is past the first byte of a relocated field


def unmapped(old: bytes, wide: bool) -> Mapping:
    return Mapping(wide, {}, 0, old, bytes(len(old) + 1))


class Mapper:
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions, rounds: int) -> None:
        self.old, self.new, self.options, self.rounds = old, new, options, rounds
        self.runs = alignments(old, new, _COSTS)
        self._targets = np.array([run.target for run in self.runs], np.int64)

    def mapping(self) -> Mapping:
        cpu = self.options.cpu or ("68000" if inference.looks_like_68000(self.new) else None)
        code, fits = self._fit(cpu == "68000")
        if cpu is None:
            wide_code, wide_fits = self._fit(True, rival=_saving(fits))
            if _saving(wide_fits) > 1.5 * _saving(fits) + 100:
                code, fits = wide_code, wide_fits
        self.code = code
        if not _saving(fits):
            return unmapped(self.old, self.options.cpu == "68000")
        return Mapping(code.wide, _maps(fits, code), _saving(fits), *self._predict(fits, code))

    def _window(self, start: int, end: int) -> Window:
        first, last = np.searchsorted(self._targets, [start, end], "right")
        return Window(self.old, self.new, self.runs[max(0, first - 1) : last], start, end)

    def _fit(self, wide: bool, rival: float = 0) -> tuple[Code, list[Fit]]:
        code = self._code(wide)
        fits = []
        for start in range(0, len(self.new), _WIDEST_WINDOW):
            end = min(start + _WIDEST_WINDOW, len(self.new))
            fits += self._split(self._fit_window(start, end, code), code)
        return code, fits

    def _fit_window(self, start: int, end: int, code: Code) -> Fit:
        return Fitter(self._window(start, end), code).fit(self.rounds)

    def _split(self, whole: Fit, code: Code) -> list[Fit]:
        """Halve a window for as long as that pays: banks share addresses, and a map has only so many ranges."""
        half = 1 << (whole.end - whole.start - 1).bit_length() >> 1
        if half < _NARROWEST_WINDOW or not whole.ranges:
            return [whole]
        middle = whole.start + half
        halves = self._fit_window(whole.start, middle, code), self._fit_window(middle, whole.end, code)
        if _saving(list(halves)) < _saving([whole]) and half <= 1 << 14:
            return [whole]
        return max([whole], [fit for it in halves for fit in self._split(it, code)], key=_saving)

    def _code(self, wide: bool) -> Code:
        old, new = self.options.load_address, self.options.new_load_address
        if old is None or new is None:
            window = self._window(0, min(len(self.new), _WIDEST_WINDOW))
            fitter = Fitter(window, Code(wide))
            fields = fitter.fields[0]
            moved = fields.worth > 0
            found = (
                inference.load_addresses(fields.address[moved], fields.move[moved], self.runs, wide, old, new)
                if self.runs
                else None
            )
            old, new = found or (old or new or 0,) * 2
        mask = (1 << address_bits(wide)) - 1
        return Code(wide, old & mask, (new & mask) - (old & mask))

    def _predict(self, fits: list[Fit], code: Code) -> tuple[bytes, bytes]:
        old, new = np.frombuffer(self.old, np.uint8), np.frombuffer(self.new, np.uint8)
        predicted, inside = old.copy(), np.zeros(len(old) + 1, np.uint8)
        aligned = np.zeros(len(old) + 8, np.bool_)
        for fit in fits:
            aligned[fit.aligned] = True
            for place in range(5 * (fit.saving > _MAP_BITS)):
                reach = fit.sizes > place
                predicted[fit.sources[reach] + place] = new[fit.targets[reach] + place]
                inside[fit.sources[reach] + place] = place > 0
        if len(fits) == 1:
            fit, kind = fits[0], (WIDE_KINDS if code.wide else NARROW_KINDS)[0]
            likely = ((fit.rates > 0.5) & (fit.kinds == 0))[contexts(self.old, 0, len(old), code.wide)]
            at = np.flatnonzero(likely[: max(0, len(old) - kind.size + 1)])
            at = at[~aligned[at] & ~aligned[at + kind.size - 1] & (at & code.wide == 0)]
            at = at[np.diff(at, prepend=-kind.size) >= kind.size]
            value = values(old, at, kind)
            move = moves_of(fit.ranges, value & (1 << address_bits(code.wide)) - 1)
            for rank, place in enumerate(kind.places):
                predicted[at + place] = (value + move) >> 8 * rank & 0xFF
                inside[at + place] = (move != 0) & (place > 0)
        inside[0] = 0
        return predicted.tobytes(), inside.tobytes()


def _saving(fits: list[Fit]) -> float:
    return sum(max(0.0, fit.saving - _MAP_BITS) for fit in fits)


def _maps(fits: list[Fit], code: Code) -> dict[int, Map]:
    maps: dict[int, Map] = {}
    kinds = np.zeros(256, np.int64)
    idle = True
    for fit in fits:
        if fit.saving > _MAP_BITS:
            differing = np.flatnonzero((fit.kinds != kinds) & ((fit.kinds > 0) | (fit.rates > 0.1)))[
                :MAX_KINDS
            ]
            kinds[differing] = fit.kinds[differing]
            changes = tuple((int(context), int(kinds[context])) for context in differing)
            maps[fit.start] = Map(fit.ranges, changes, code.base, code.rebase)
        elif not idle:
            maps[fit.start] = Map()
        idle = fit.saving <= _MAP_BITS
    return dict(list(maps.items())[:MAX_MAPS])
