"""Data that finds decompressors' bugs, which lie where a count or a pointer passes a power of two."""

from collections.abc import Iterator

from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Placement
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.foreign import material
from retrodelta.harness.suites.suite import Sample, Target

_EVERY_SIZE_TO = 33
_MARK = 12  # bytes of a match whose distance is the point; enough to pay at any distance
_SPOTS = (1, 2, 3, 0x7F, 0xFD, 0xFE, 0xFF)


def samples(target: Target, takes_old: bool) -> Iterator[Sample]:
    for number, (name, new, placement) in enumerate(_data(target)):
        if not takes_old:
            yield Sample(name, b"", new, placement)
        elif target.wide or len(new) < 1 << 15:  # or the two would not fit
            yield Sample(name, material.earlier_version(new, number), new, placement)
    if takes_old:
        program = material.code(600)
        yield Sample("unchanged", program, program)
        yield Sample("from-nothing", b"", program)
        yield Sample("halves-swapped", program[300:] + program[:300], program)
        yield Sample("cut-short", program, program[:257])


def _around_powers(first: int, last: int) -> list[int]:
    """Formats store a count less 1, 2 or 3, so the edge may lie a little past the power."""
    nearby = {power: range(-1, 4 if power <= 9 else 2) for power in range(first, last + 1)}
    return sorted({(1 << power) + step for power, steps in nearby.items() for step in steps} - {0})


def _data(target: Target) -> Iterator[tuple[str, bytes, Placement]]:
    anywhere = Placement()
    for size in range(_EVERY_SIZE_TO + 1):
        yield f"size-{size}", noise(size, size), anywhere
    for size in (*range(2, _EVERY_SIZE_TO + 1), *_around_powers(6, 10)):
        yield f"run-{size}", bytes([0 if size % 2 else 0xFF]) * size, anywhere
    for period in 2, 3, 4, 5, 7, 8:
        yield f"period-{period}", material.repeating(100, period), anywhere
    for size in 40, 300, 3000:
        yield f"text-{size}", material.text(size, size), anywhere
        yield f"code-{size}", material.code(size, size), anywhere
    mixed = material.text(200) + bytes(90) + noise(40) + material.code(300) + material.text(200)
    for spot in _SPOTS:
        yield f"patch-at-{spot:02x}", mixed, Placement(patch=spot)
        yield f"new-at-{spot:02x}", mixed, Placement(new=spot)
        yield f"all-at-{spot:02x}", mixed, Placement(spot, spot, spot)
    yield "new-ends-at-page-edge", mixed, Placement(new=-len(mixed) % 256)
    for size in _around_powers(6, 12):
        yield f"noise-{size}", noise(size, size), anywhere
        yield f"literals-{size}", material.filler(300) + noise(size, size) + material.filler(20), anywhere
    top = 16 if target.wide else 15
    for length in _around_powers(1, top):
        yield f"match-{length}", _match(length), anywhere
    for distance in _around_powers(0, top):
        yield f"distance-{distance}", _distance(distance), anywhere
    yield "text-16000", material.text(16_000), anywhere
    yield "code-16000", material.code(16_000), anywhere
    yield "noise-16385", noise(16_385), anywhere
    if target.wide:
        yield (
            "mixed-over-64k",
            material.code(20_000) + noise(30_000) + material.text(20_000),
            Placement(1, 1, 1),
        )
        yield "noise-over-64k", noise(66_000), anywhere


def _match(length: int) -> bytes:
    """A match of just that length, which a byte that differs ends."""
    period = min(length + 3, 251)
    data = material.repeating(period + length + 1, period, length)
    return data[:-1] + bytes([data[-1] ^ 0x80]) + noise(3, length)


def _distance(distance: int) -> bytes:
    if distance <= _MARK:
        return noise(3) + material.repeating(distance + _MARK, distance, distance) + noise(3, 1)
    mark = noise(_MARK, distance)
    return noise(3) + mark + material.filler(distance - _MARK) + mark + noise(3, 1)


def random_data(draw: Draw) -> bytes:
    data = bytearray(draw.data(draw.size(1, 20)))
    while draw.chance(0.85):
        kind, size = draw.pick(("literals", "run", "match", "match", "text")), draw.size(1, 600)
        if kind == "match":
            distance = draw.size(1, len(data))
            data += (data[-distance:] * (size // distance + 1))[:size]
        elif kind == "run":
            data += bytes([draw.number(0, 255)]) * size
        elif kind == "text":
            data += material.text(size, draw.number(0, 255))
        else:
            data += draw.data(size)
    return bytes(data)
