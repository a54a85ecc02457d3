"""Seeded data of the kinds that people pack."""

import random

_WORDS = (
    "the a of to and in you it is that room door key north south east west lamp sword troll take open "
    "look cannot see here there dark small wooden passage leads score press fire start level lives"
)
_OPCODES = bytes.fromhex("a9 a5 85 8d ad bd 9d d0 f0 c9 e8 c8 18 69 29 60")
_CALL = 0x20
_FILLER_PERIOD = 251


def text(size: int, seed: int = 0) -> bytes:
    draw, words = random.Random(seed), _WORDS.split()
    sentences, length = [], 0
    while length < size:
        chosen = draw.choices(words, range(len(words), 0, -1), k=draw.randint(3, 12))
        sentences.append(" ".join(chosen).capitalize() + draw.choice((". ", ". ", "! ", ".\n")))
        length += len(sentences[-1])
    return "".join(sentences).encode()[:size]


def code(size: int, seed: int = 0) -> bytes:
    """Like a program: a few idioms, each used again with other operands, between calls."""
    draw = random.Random(seed)
    idioms = [draw.choices(_OPCODES, k=draw.randint(1, 5)) for _ in range(40)]
    routines = [draw.randrange(0x8000, 0xC000).to_bytes(2, "little") for _ in range(30)]
    program = bytearray()
    while len(program) < size:
        for opcode in draw.choice(idioms):
            program += bytes([opcode, draw.getrandbits(draw.choice((1, 2, 4, 8)))])
        program += bytes([_CALL]) + draw.choice(routines)
    return bytes(program[:size])


def repeating(size: int, period: int, seed: int = 0) -> bytes:
    """No byte comes twice in a period of up to 256."""
    draw = random.Random(seed)
    pattern = bytes(draw.sample(range(256), period)) if period <= 256 else draw.randbytes(period)
    return (pattern * (size // period + 1))[:size]


def filler(size: int) -> bytes:
    """It packs to almost nothing, and an optimal encoder is quick on it, as it is not on a run."""
    return repeating(size, _FILLER_PERIOD, seed=99)


def earlier_version(new: bytes, seed: int = 0) -> bytes:
    """An old image for it: parts are missing, added, changed and moved."""
    draw, old = random.Random(seed), bytearray(new)
    for _ in range(draw.randint(1, 2 + len(new).bit_length() // 2)):
        at, size = draw.randint(0, len(old)), draw.getrandbits(draw.randint(0, 6))
        removed = old[at : at + size]
        old[at : at + size] = draw.randbytes(draw.choice((0, size, 2 * size)))
        if draw.random() < 0.3:
            old += removed
    return bytes(old)
