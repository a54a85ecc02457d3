"""Packs a file as minilz: `python3 pack.py IN OUT`.

The packed data is a series of instructions, each with a control byte:

    0           the end
    1 to 127    that many literals follow
    128 to 255  copy 3 to 130 bytes of earlier output; their distance follows, low byte first
"""

import sys
from pathlib import Path

MOST_LITERALS, SHORTEST, LONGEST, FARTHEST = 127, 3, 130, 0xFFFF


def pack(data: bytes) -> bytes:
    packed, literals = bytearray(), bytearray()
    latest: dict[bytes, int] = {}  # where each group of four bytes was last seen
    position = 0
    while position < len(data):
        group = data[position : position + SHORTEST + 1]
        source, latest[group] = latest.get(group), position
        length = 0 if source is None else match_length(data, source, position)
        if source is None or length < SHORTEST:
            literals.append(data[position])
            position += 1
            continue
        packed += literal_runs(literals) + bytes([128 + length - SHORTEST])
        packed += (position - source).to_bytes(2, "little")
        literals.clear()
        position += length
    return bytes(packed + literal_runs(literals) + b"\0")


def match_length(data: bytes, source: int, position: int) -> int:
    most = min(LONGEST, len(data) - position) if position - source <= FARTHEST else 0
    return next((n for n in range(most) if data[source + n] != data[position + n]), most)


def literal_runs(literals: bytearray) -> bytes:
    runs = (literals[start : start + MOST_LITERALS] for start in range(0, len(literals), MOST_LITERALS))
    return b"".join(bytes([len(run)]) + run for run in runs)


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(pack(Path(sys.argv[1]).read_bytes()))
