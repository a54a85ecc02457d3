"""Every sector starts afresh, so a patch may say once what all of them would otherwise have to learn."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from retrodelta.formats.rdelta.evidence import Reals
from retrodelta.formats.rdelta.instructions import Copy, length_of
from retrodelta.formats.rdelta.layout import FRESH_MODEL, FRESH_MODELS, LITERAL_MODELS, MODELS
from retrodelta.formats.rdelta.model import ADAPTED
from retrodelta.formats.rdelta.relocation import Map, context_of
from retrodelta.formats.rdelta.sectors.layout import preset_tables
from retrodelta.formats.rdelta.sectors.write import NO_MAP, Record

_DOUBTS = (4, 14, 32, 56, 84)
_VALUES = np.array([FRESH_MODEL, *_DOUBTS, *(0x80 | doubt for doubt in _DOUBTS)])
_REMEMBERED = 32  # decisions, after which a model has forgotten how it started
_MOST_SAMPLED = 128  # sectors
_INDEX_BITS, _GROUP_BITS = 8, 16
_ALWAYS_RELOCATED = 0b1111  # a history
_LEAST_SECTORS = 4  # in which a context must be relocated, to pay for being named


def best_models(decisions: Sequence[Sequence[int]], wide: bool) -> bytes:
    """For sectors that make these decisions."""
    sample = decisions[:: len(decisions) // _MOST_SAMPLED + 1]
    costs = sum((_costs(log) for log in sample), np.zeros((MODELS, len(_VALUES))))
    costs *= len(decisions) / max(1, len(sample))
    costs[:, 1:] += _INDEX_BITS
    models = bytearray(FRESH_MODELS)
    for table in preset_tables(wide):
        own, chosen = costs[table : table + 256], list(range(len(_VALUES)))
        while len(chosen) > 1:  # each value that is used has a price too
            without = {
                it: own[:, [other for other in chosen if other != it]].min(1).sum() for it in chosen[1:]
            }
            needless = min(without, key=without.__getitem__)
            if without[needless] - own[:, chosen].min(1).sum() > _GROUP_BITS:
                break
            chosen.remove(needless)
        models[table : table + 256] = bytes(_VALUES[chosen][own[:, chosen].argmin(1)].tolist())
    return bytes(models)


def _costs(log: Sequence[int]) -> Reals:
    """In bits, of each model's first decisions in one sector, for each value that it could start with."""
    entries = np.array(log, np.int64)
    entries = entries[np.argsort(entries >> 1, kind="stable")]
    indices, bits = entries >> 1, entries & 1
    turns = np.arange(len(entries)) - np.searchsorted(indices, indices)
    models, costs = np.tile(_VALUES, (MODELS, 1)), np.zeros((MODELS, len(_VALUES)))
    adapted = np.frombuffer(ADAPTED, np.uint8)
    for turn in range(min(_REMEMBERED, turns.max(initial=0) + 1)):
        index, bit = indices[turns == turn], bits[turns == turn, None]
        model = models[index]
        doubt = ((model & 0x7F) + 1.5) / 257
        costs[index] -= np.log2(np.where(model >> 7 == bit, 1 - doubt, doubt))
        models[index] = adapted[512 * (index[:, None] >= LITERAL_MODELS) + 256 * bit + model]
    return costs


def with_histories(records: Sequence[Record], new: bytes, size: int, wide: bool) -> list[Record]:
    """Each map says which contexts are relocated in many of its sectors."""
    sectors: defaultdict[Map, Counter[int]] = defaultdict(Counter)
    for record in records:
        for map, context in _relocated_contexts(record, new, size, wide):
            sectors[map][context] += 1

    def primed(map: Map) -> Map:
        named = dict(map.kinds)
        often = (it for it, count in sectors[map].items() if count >= _LEAST_SECTORS or it in named)
        return replace(map, histories=tuple((context, _ALWAYS_RELOCATED) for context in sorted(often)))

    return [
        record._replace(
            map=primed(record.map),
            instructions=[primed(it) if isinstance(it, Map) else it for it in record.instructions],
        )
        for record in records
    ]


def _relocated_contexts(record: Record, new: bytes, size: int, wide: bool) -> set[tuple[Map, int]]:
    """As if no field followed another at once."""
    found, map, at = set(), record.map, record.sector * size
    for instruction in record.instructions:
        end = at + length_of(instruction, (record.sector + 1) * size - at)
        map = instruction if isinstance(instruction, Map) else map
        if isinstance(instruction, Copy) and instruction.relocated and map != NO_MAP:
            for target in filter(instruction.relocated.__contains__, range(at, end)):
                recent = int.from_bytes(new[max(0, target - 2) : target])
                found.add((map, context_of(recent, wide and not target & 1)))
        at = end
    return found
