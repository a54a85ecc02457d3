"""Chooses a patch's addressing and its maps."""

from dataclasses import dataclass

import numpy as np

from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta import inference
from retrodelta.formats.rdelta.evidence import Window
from retrodelta.formats.rdelta.fitting import Fit, FitEffort, adjust, fit
from retrodelta.formats.rdelta.layout import MAX_KINDS, MAX_MAPS, MAX_RANGES, Addressing
from retrodelta.formats.rdelta.passes import Code
from retrodelta.formats.rdelta.prediction import Prediction, predict, unchanged
from retrodelta.formats.rdelta.relocation import Map, address_bits
from retrodelta.matching.alignments import Alignment, Costs, alignments
from retrodelta.threads import in_threads
from retrodelta_emulators.cpus import CPUS

_COSTS = Costs(alignment=200, gap=40, change=70, repeated_change=30)
_WIDEST_WINDOW = 1 << 18
_NARROWEST_WINDOW = 1 << 13  # the smallest common bank
_GLANCE = FitEffort((3,), 1)
_SAMPLE = 1 << 15
_MAP_BITS = 40  # a map's own cost, with that of the copy that it cuts
_CLEAR_LEAD = 200  # bits
_FEW_CHANGES = 2  # too few to pay for a map


@dataclass(frozen=True)
class Mapping:
    addressing: Addressing
    code: Code
    maps: dict[int, Map]  # by the position in new from which each holds
    saving: float  # estimated, in bits
    prediction: Prediction
    runs: list[Alignment]


def unmapped(old: bytes, runs: list[Alignment], options: EncodeOptions) -> Mapping:
    wide = options.cpu is not None and CPUS[options.cpu].wide
    return Mapping(Addressing.WIDE if wide else Addressing.PLAIN, Code(wide), {}, 0, unchanged(old), runs)


def choose_mapping(old: bytes, new: bytes, options: EncodeOptions, effort: FitEffort) -> Mapping:
    mapper = _Mapper(old, new, options, effort)
    code = mapper.code(CPUS[options.cpu].wide if options.cpu else mapper.seems_wide())
    fits = mapper.fit_all(code)
    if not _saving(fits):
        return unmapped(old, mapper.runs, options)
    prediction = predict(old, new, [it for it in fits if it.saving > _MAP_BITS], mapper.runs, code.wide)
    addressing = Addressing.WIDE if code.wide else Addressing.NARROW
    return Mapping(addressing, code, _maps(fits, code), _saving(fits), prediction, mapper.runs)


class _Mapper:
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions, effort: FitEffort) -> None:
        self.old, self.new, self.options, self.effort = old, new, options, effort
        self.runs = alignments(old, new, _COSTS)
        self._targets = np.array([run.target for run in self.runs], np.int64)

    def seems_wide(self) -> bool:
        """Where its instructions do not give it away, try both ways on the stretch that has most changes."""
        if inference.looks_like_68000(self.new):
            return True
        sample = max(self._spans(_SAMPLE), key=lambda span: self._window(*span).lone_changes(), default=None)
        if sample is None or self._window(*sample).lone_changes() <= _FEW_CHANGES:
            return False
        narrow, wide = (fit(self._window(*sample), self.code(wide), _GLANCE).saving for wide in (False, True))
        return wide > narrow + _CLEAR_LEAD

    def fit_all(self, code: Code) -> list[Fit]:
        spans = self._spans(_WIDEST_WINDOW)
        fitted = in_threads(lambda span: self._fit_span(*span, code), spans, self.options.progress)
        return [fit for fits in fitted for fit in fits]

    def _fit_span(self, start: int, end: int, code: Code) -> list[Fit]:
        """Finding the banks takes many fits, so they are quick ones at first."""
        if self._is_banked(code):
            fits = self._split(self._fit(start, end, code, _GLANCE), code, _GLANCE)
            if self.effort == _GLANCE:
                return fits
            return [self._fit(it.start, it.end, code, self.effort) if it.ranges else it for it in fits]
        whole = self._fit(start, end, code, self.effort)
        is_promising = len(self._split(whole, code, None)) > 1
        return self._split(whole, code, self.effort) if is_promising else [whole]

    def _is_banked(self, code: Code) -> bool:
        return not code.wide and len(self.new) > 1 << 16

    def _spans(self, size: int) -> list[tuple[int, int]]:
        return [(start, min(start + size, len(self.new))) for start in range(0, len(self.new), size)]

    def _window(self, start: int, end: int) -> Window:
        first, last = np.searchsorted(self._targets, [start, end], "right")
        return Window(self.old, self.new, self.runs[max(0, first - 1) : last], start, end)

    def _fit(self, start: int, end: int, code: Code, effort: FitEffort) -> Fit:
        window = self._window(start, end)
        if window.lone_changes() <= _FEW_CHANGES:
            return Fit(start, end)
        return fit(window, code, effort)

    def _fit_half(self, start: int, end: int, code: Code, effort: FitEffort | None, whole: Fit) -> Fit:
        if effort is None and whole.ranges:
            return adjust(self._window(start, end), code, whole)
        return self._fit(start, end, code, effort or _GLANCE)

    def _split(self, whole: Fit, code: Code, effort: FitEffort | None) -> list[Fit]:
        """Halve a window where that pays: banks share their addresses, and a map has only so many ranges.

        With no `effort`, the halves only adjust the whole's map.
        """
        half = 1 << (whole.end - whole.start - 1).bit_length() >> 1
        banked = self._is_banked(code)
        if half < _NARROWEST_WINDOW or not _may_gain_by_halves(whole, code.wide, banked):
            return [whole]
        middle = whole.start + half
        halves = [
            self._fit_half(*span, code, effort, whole)
            for span in ((whole.start, middle), (middle, whole.end))
        ]
        # Halves that are no better may each still hold several banks.
        mixed = banked or (not code.wide and 8 * whole.unexplained > len(whole.targets))
        if _saving(halves) <= _saving([whole]) and not mixed:
            return [whole]
        return max([whole], [part for it in halves for part in self._split(it, code, effort)], key=_saving)

    def code(self, wide: bool) -> Code:
        """Only a wide patch has relative fields, and so a use for load addresses."""
        if not wide:
            return Code(wide)
        old, new = self.options.load_address, self.options.new_load_address
        if old is None or new is None:
            windows = (self._window(*span) for span in self._spans(_WIDEST_WINDOW))
            old, new = inference.load_addresses(windows, self.runs, old, new)
        space = 1 << address_bits(wide)
        return Code(wide, old % space, new % space - old % space)


def _may_gain_by_halves(whole: Fit, wide: bool, banked: bool) -> bool:
    if wide:
        return 2 * len(whole.ranges) >= MAX_RANGES
    if not whole.ranges:
        return whole.unexplained > (whole.end - whole.start) // 256
    return whole.unexplained > 4 * _FEW_CHANGES or (banked and len(whole.ranges) > 2)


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
