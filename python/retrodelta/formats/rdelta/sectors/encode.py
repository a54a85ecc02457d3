"""The encoder of sector patches: order the sectors, then parse each against what the device then holds."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions, part
from retrodelta.formats.rdelta.instructions import Copy, Instruction
from retrodelta.formats.rdelta.layout import Op
from retrodelta.formats.rdelta.mapping import Mapping
from retrodelta.formats.rdelta.parsing import UNREADABLE, Parse, Parser, cheapest_steps, readable
from retrodelta.formats.rdelta.planning import Step, plan
from retrodelta.formats.rdelta.relocation import Map
from retrodelta.formats.rdelta.sectors import layout, order, presets
from retrodelta.formats.rdelta.sectors.write import NO_MAP, Record, Script, write

_PARSING_SHARE = 0.5  # of the time


def check_request(old: bytes, new: bytes, options: EncodeOptions) -> None:
    size = options.sector_size or 0
    if max(len(old), len(new)) > layout.MAX_SIZE:
        raise Error(f"a sector patch takes images of up to {layout.MAX_SIZE >> 20} MiB")
    for sector in order.changed_sectors(old, new, size):
        start, end = sector * size, (sector + 1) * size
        for protected in options.protect or ():
            if protected.start < end and start < protected.stop:
                first = next(at for at in range(start, end) if old[at : at + 1] != new[at : at + 1])
                raise Error(
                    f"new differs at {first:#x}, so the sector at {start:#x} would be rewritten, "
                    f"but {protected.start:#x}-{protected.stop - 1:#x} is protected"
                )


class SectorEncoder(Parser):
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions) -> None:
        self.size, self.new_size = options.sector_size or 0, len(new)
        self.sectors = order.changed_sectors(old, new, self.size)
        whole = (max(self.sectors, default=-1) + 1) * self.size
        super().__init__(old, new.ljust(whole, bytes([layout.BLANK])), options)
        self.is_ordered = False

    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes:
        self.is_ordered = False
        parse = self.parses(_with_whole_maps(mapping), part(progress, 0, _PARSING_SHARE))[-1]
        progress(_PARSING_SHARE)
        script = Script(
            mapping.addressing, self.size.bit_length() - 1, self.new_size, [*self._records(parse)]
        )
        scripts = [script]
        if mapping.maps and self.options.level != "fast":
            primed = presets.with_histories(script.records, self.new, self.size, script.wide)
            scripts.append(replace(script, records=primed))
        return min((patch for each in scripts for patch in self._ways_to_write(each)), key=len)

    def streams(
        self, mapping: Mapping, progress: Callable[[float], None], is_trial: bool
    ) -> list[list[Instruction]]:
        if not self.is_ordered:
            steps = self._steps(mapping, progress, overwrites=False)
            self.sectors = order.in_order(
                {it: order.needs_of(own, it * self.size, self.size) for it, own in steps}
            )
            self.is_ordered = True
        return [
            plan(self.old, self.new, mapping, steps, self._span(sector))
            for sector, steps in self._steps(mapping, progress, overwrites=True)
        ]

    def _span(self, sector: int) -> range:
        return range(sector * self.size, (sector + 1) * self.size)

    def _steps(
        self, mapping: Mapping, progress: Callable[[float], None], overwrites: bool
    ) -> Iterator[tuple[int, list[Step]]]:
        """Without `overwrites`, old stays whole and RECALL sees only its sector, which shows each need."""
        relocated, device = (
            readable(mapping.prediction.data),
            readable(self.old if overwrites else b"", len(self.new)),
        )
        search = self.search()
        search.read_from(relocated.data, device.data, anywhere=overwrites)
        for number, sector in enumerate(self.sectors):
            progress(number / len(self.sectors))
            span = self._span(sector)
            own = slice(span.start, span.stop)
            device[own] = np.frombuffer(self.new[own], np.uint8)
            yield sector, cheapest_steps(search, (span.start, Op.LITERAL, 0, 1), span.stop, span.stop)
            (relocated if overwrites else device)[own] = UNREADABLE

    def _records(self, parse: Parse) -> Iterator[Record]:
        for sector, instructions in zip(self.sectors, parse.streams, strict=True):
            maps = [it for it in instructions if isinstance(it, Map)]
            others = [it for it in instructions if not isinstance(it, Map)]
            if not any(isinstance(it, Copy) and it.relocated for it in others):
                yield Record(sector, others)
            else:
                rest = list(instructions)
                rest.remove(maps[0])
                yield Record(sector, rest, maps[0])

    def _ways_to_write(self, script: Script) -> Iterator[bytes]:
        """Literals' models may pay only once they are preset, so the choice of raw ones comes second."""
        modelled = write(self.old, script)
        script = replace(script, models=presets.best_models(modelled.decisions, script.wide))
        raw_script = replace(script, records=[it._replace(raw_literals=True) for it in script.records])
        modelled, raw = write(self.old, script), write(self.old, raw_script)
        yield modelled.patch
        are_raw = [
            in_raw <= in_modelled for in_raw, in_modelled in zip(raw.sizes, modelled.sizes, strict=True)
        ]
        records = [
            it._replace(raw_literals=is_raw) for it, is_raw in zip(script.records, are_raw, strict=True)
        ]
        decisions = [(raw if is_raw else modelled).decisions[number] for number, is_raw in enumerate(are_raw)]
        mixed = replace(script, records=records, models=presets.best_models(decisions, script.wide))
        yield write(self.old, mixed).patch


def _with_whole_maps(mapping: Mapping) -> Mapping:
    """Sectors come in any order, so no map can build on the one before."""
    kinds: dict[int, int] = {}
    maps = {0: NO_MAP}
    for position, map in mapping.maps.items():
        kinds |= map.kinds
        named = tuple(sorted((context, kind) for context, kind in kinds.items() if kind))
        maps[position] = NO_MAP if map == Map() else replace(map, kinds=named, is_whole=True)
    return replace(mapping, maps=maps)
