"""Random sector patches, with power cuts and failing chips."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from retrodelta.formats.rdelta.instructions import Add, Copy, Instruction, length_of
from retrodelta.formats.rdelta.layout import FRESH_MODELS, MAX_RANGES, Addressing
from retrodelta.formats.rdelta.relocation import Map, address_bits
from retrodelta.formats.rdelta.sectors.layout import preset_tables
from retrodelta.formats.rdelta.sectors.write import NO_MAP, Record, Script
from retrodelta.harness.execution.flash import Breakage
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.rdelta.script import addressing_of, recall, repeat, resume, seek
from retrodelta.harness.suites.rdelta.sectors.script import case_of, whole_map
from retrodelta.harness.suites.suite import Target

_ALPHABET = bytes([0xFF, 0xFF, 0xFF, 0x00, 0x00, 0x01, 0x20, 0x80])  # so that contexts recur


def random_case(draw: Draw, target: Target) -> Case:
    case = random_update(draw, target, draw.size(0, 4))
    if draw.chance(0.1):
        breakage = Breakage(draw.size(0, 600), "ignores")
        return replace(case, breakage=breakage, statuses=(Status.OK, Status.HARDWARE))
    return replace(case, power_cuts=draw.size(0, 7))


def random_update(draw: Draw, target: Target, sectors: int) -> Case:
    bits = 8 + draw.size(0, 2)
    size, addressing = 1 << bits, Addressing.PLAIN if draw.chance(0.15) else addressing_of(target)
    old = bytes(_ALPHABET[byte % len(_ALPHABET)] for byte in draw.data(draw.number(0, (sectors + 1) * size)))
    new_size = draw.number(sectors * size, (sectors + 1) * size)
    waiting = [at // size for at in range(0, new_size, size) if at + size > len(old) or draw.chance(0.7)]
    maps = [NO_MAP, *(_map(draw, target) for _ in range(2 * (addressing != Addressing.PLAIN)))]
    known, records = bytearray(b"\1" * len(old)).ljust(new_size + size, b"\0"), []
    while waiting:
        sector = waiting.pop(draw.number(0, len(waiting) - 1))
        span = range(sector * size, (sector + 1) * size)
        instructions = list(_instructions(draw, span, known, maps))
        records.append(Record(sector, instructions, draw.pick(maps), draw.chance(0.3)))
        known[span.start : span.stop] = b"\1" * size
    models = bytearray(FRESH_MODELS)
    while draw.chance(0.7):
        table = draw.pick(preset_tables(addressing == Addressing.WIDE))
        start, count = table + draw.number(0, 255), draw.size(1, 40)
        count = min(count, table + 256 - start)
        models[start : start + count] = bytes([draw.number(0, 255)]) * count
    return case_of("random", old, Script(addressing, bits, new_size, records, bytes(models)))


def _map(draw: Draw, target: Target) -> Map:
    last = (1 << address_bits(target.wide)) - 1
    starts = sorted(draw.pick((draw.size, draw.number))(0, last) for _ in range(draw.size(0, MAX_RANGES)))
    ranges = [(start, draw.pick((0, 1, -1)) * draw.size(0, last // 2)) for start in starts]
    contexts = [
        draw.pick(_ALPHABET) if draw.chance(0.7) else draw.number(0, 255) for _ in range(draw.size(0, 12))
    ]
    kinds = {context: draw.number(0, 3) for context in contexts}
    histories = {context: draw.number(1, 15) for context in contexts if draw.chance(0.5)}
    base, rebase = (draw.size(0, last), draw.size(0, 99) - 20) if target.wide else (0, 0)
    return whole_map(ranges, kinds, histories, base, rebase)


def _instructions(draw: Draw, span: range, known: bytearray, maps: list[Map]) -> Iterator[Instruction]:
    """`known` has a 1 for each byte of the device that may be read."""

    def readable(source: int, most: int) -> int:
        return sum(takewhile(bool, known[source : source + most])) if source >= 0 else 0

    def recallable(source: int, most: int) -> int:
        before = span.start - source
        if source >= at or most <= before:
            return readable(source, most)
        return most if before <= 0 or readable(source, before) == before else readable(source, before)

    at, shift, distance = span.start, 0, 1
    while at < span.stop:
        rest, choice = (
            span.stop - at,
            draw.pick(("fill", "literals", "resume", "seek", "recall", "repeat", "add", "map")),
        )
        most, jump = min(rest, draw.size(1, 2 * rest)), draw.pick((1, -1)) * draw.size(0, len(known))
        relocated = range(0, span.stop, draw.number(1, 3))
        instruction: Instruction = draw.data(min(most, 5))
        if choice == "fill" and at > span.start:
            instruction, distance = recall(1, most), 1
        elif choice == "resume" and (length := readable(at + shift, most)):
            instruction = resume(length, relocated)
        elif choice == "seek" and (length := readable(at + shift + jump, most)):
            instruction, shift = seek(jump, length, relocated), shift + jump
        elif choice == "recall" and (length := recallable(at - jump, most)):
            instruction, distance = recall(jump, length), jump
        elif choice == "repeat" and (length := recallable(at - distance, most)):
            instruction = repeat(length)
        elif choice == "add" and readable(at + shift, 1):
            instruction = Add(draw.pick((1, -1)) * draw.size(0, 255))
        elif choice == "map":
            instruction = draw.pick(maps)
        at += length_of(instruction)
        is_the_rest = at == span.stop and draw.chance(0.5)
        yield instruction._replace(length=0) if is_the_rest and isinstance(instruction, Copy) else instruction
