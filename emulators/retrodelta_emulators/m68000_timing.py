"""Where Musashi's cycle counts differ from a real 68000's, by Motorola's MC68000 user's manual."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

DATA_DEPENDENT = 127  # in place of a correction: ask `exact_cycles`

_IMMEDIATE = 0o74
_OR, _SUB, _AND, _ADD = 0x8000, 0x9000, 0xC000, 0xD000
_DIVU, _DIVS, _MULS = 0x80C0, 0x81C0, 0xC1C0
_TAS = 0x4AC0
_BCLR = 2
# Cycles to fetch a byte or word, by mode and register field. Data registers are free.
_FETCH = {
    **{mode << 3 | n: cost for mode, cost in {0: 0, 2: 4, 3: 4, 4: 6, 5: 8, 6: 10}.items() for n in range(8)},
    **{0o70: 8, 0o71: 12, 0o72: 8, 0o73: 10, _IMMEDIATE: 4},
}


def corrections() -> array[int]:
    """For each opcode, the cycles to add to Musashi's count."""
    table = array("b", bytes(1 << 16))
    for opcode, change in _differences():
        table[opcode] = change
    return table


def _differences() -> Iterator[tuple[int, int]]:
    for n in range(8):
        into = n << 9
        for family in _OR, _SUB, _AND, _ADD:
            sources = range(16 if family in (_ADD, _SUB) else 8)
            yield from ((family | into | 0x80 | source, +2) for source in sources)  # .l register to Dn
            yield from ((family | into | size | _IMMEDIATE, -2) for size in (0x00, 0x40))  # .b/.w #imm
        for family in _SUB, _ADD:
            yield from ((family | into | 0x1C0 | source, +2) for source in range(16))  # adda.l register
            yield family | into | 0xC0 | _IMMEDIATE, -2  # adda.w #imm
        yield from ((0x5048 | into | register, +4) for register in range(8))  # addq.w to An
        yield 0x0280 | n, +2  # andi.l to Dn
        yield 0x0100 | into | _IMMEDIATE, +2  # btst Dn,#imm
        for kind in 1, 2, 3:  # bchg, bclr, bset on Dn
            yield 0x0800 | kind << 6 | n, DATA_DEPENDENT
            yield from ((0x0100 | into | kind << 6 | register, DATA_DEPENDENT) for register in range(8))
        for family in _DIVU, _DIVS, _MULS:
            yield from ((family | into | source, DATA_DEPENDENT) for source in _FETCH)
    yield from ((_TAS | source, -4) for source in _FETCH if 0o20 <= source <= 0o71)


def is_division(opcode: int) -> bool:
    return opcode & 0xF1C0 in (_DIVU, _DIVS)


def exact_cycles(opcode: int, data: list[int], last_read: int) -> int:
    """The time of a DATA_DEPENDENT instruction, from d0-d7 before it and the last word that it read."""
    register, source = data[opcode >> 9 & 7], opcode & 0o77
    if opcode < 0x1000:
        dynamic = opcode & 0x100
        bit = (register if dynamic else last_read) & 31
        return (6 if dynamic else 10) + 2 * (opcode >> 6 & 3 == _BCLR) + 2 * (bit >= 16)
    operand = (data[source] if source < 8 else last_read) & 0xFFFF
    if opcode & 0xF1C0 == _MULS:
        return _FETCH[source] + 38 + 2 * ((operand ^ operand << 1) & 0xFFFF).bit_count()
    divide = _unsigned_division if opcode & 0xF1C0 == _DIVU else _signed_division
    return _FETCH[source] + divide(register, operand)


def _unsigned_division(dividend: int, divisor: int) -> int:
    """The microcode finds a quotient bit at a time; Jorge Cwik worked out what each path costs."""
    if dividend >> 16 >= divisor:
        return 10
    cycles = 76
    for _ in range(15):
        dividend <<= 1
        fits = dividend >= divisor << 16
        if not dividend >> 32:
            cycles += 2 if fits else 4
        dividend -= fits * divisor << 16
    return cycles


def _signed_division(dividend: int, divisor: int) -> int:
    negative_dividend, negative_divisor = dividend >> 31, divisor >> 15
    dividend = (1 << 32) - dividend if negative_dividend else dividend
    divisor = (1 << 16) - divisor if negative_divisor else divisor
    cycles = 12 + 2 * negative_dividend
    if dividend >> 16 >= divisor:
        return cycles + 4
    if not negative_divisor:
        cycles += 2 if negative_dividend else -2
    return cycles + 110 + 2 * (15 - (dividend // divisor >> 1).bit_count())
