"""Memory with gaps in it: the runs of bytes that an assembler emitted, or that a file's records hold."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Segment(NamedTuple):
    start: int
    data: bytes

    @property
    def end(self) -> int:
        return self.start + len(self.data)


def merged(pieces: Iterable[Segment]) -> tuple[Segment, ...]:
    """In order of address, and joined where they touch. Where pieces overlap, the later one wins."""
    pieces = [piece for piece in pieces if piece.data]
    starts: list[int] = []
    ends: list[int] = []
    for piece in sorted(pieces, key=lambda piece: piece.start):
        if ends and piece.start <= ends[-1]:
            ends[-1] = max(ends[-1], piece.end)
        else:
            starts.append(piece.start)
            ends.append(piece.end)
    runs = [bytearray(end - start) for start, end in zip(starts, ends, strict=True)]
    for piece in pieces:
        number = bisect_right(starts, piece.start) - 1
        runs[number][piece.start - starts[number] : piece.end - starts[number]] = piece.data
    return tuple(Segment(start, bytes(run)) for start, run in zip(starts, runs, strict=True))


def without(segments: Iterable[Segment], start: int, end: int) -> tuple[Segment, ...]:
    pieces = []
    for segment in segments:
        pieces.append(Segment(segment.start, segment.data[: max(0, start - segment.start)]))
        pieces.append(Segment(max(segment.start, end), segment.data[max(0, end - segment.start) :]))
    return tuple(piece for piece in pieces if piece.data)


def filled(segments: Sequence[Segment], fill: int) -> bytes:
    """From the first byte of merged segments to the last."""
    data = bytearray()
    for segment in segments:
        data += bytes([fill]) * (segment.start - segments[0].start - len(data)) + segment.data
    return bytes(data)
