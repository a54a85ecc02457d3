"""The opcodes of the 6502's variants, with their cycles, and their disassembly."""

from functools import cache
from typing import NamedTuple

from retrodelta_emulators.cpus import variants_of
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.mos6502_names import Mode

_COLUMNS = (
    *(Mode.ACCUMULATOR, Mode.IMMEDIATE, Mode.ZERO_PAGE, Mode.ZERO_PAGE_X, Mode.ZERO_PAGE_Y, Mode.ABSOLUTE),
    *(Mode.ABSOLUTE_X, Mode.ABSOLUTE_Y, Mode.INDIRECT_X, Mode.INDIRECT_Y, Mode.INDIRECT_ZERO_PAGE),
)
#        a  #  zp ,x ,y abs ,x ,y (x) (y) ()
_DOCUMENTED = """
    ora  -- 09 05 15 -- 0d 1d 19 01 11 --
    and  -- 29 25 35 -- 2d 3d 39 21 31 --
    eor  -- 49 45 55 -- 4d 5d 59 41 51 --
    adc  -- 69 65 75 -- 6d 7d 79 61 71 --
    sta  -- -- 85 95 -- 8d 9d 99 81 91 --
    lda  -- a9 a5 b5 -- ad bd b9 a1 b1 --
    cmp  -- c9 c5 d5 -- cd dd d9 c1 d1 --
    sbc  -- e9 e5 f5 -- ed fd f9 e1 f1 --
    asl  0a -- 06 16 -- 0e 1e -- -- -- --
    rol  2a -- 26 36 -- 2e 3e -- -- -- --
    lsr  4a -- 46 56 -- 4e 5e -- -- -- --
    ror  6a -- 66 76 -- 6e 7e -- -- -- --
    dec  -- -- c6 d6 -- ce de -- -- -- --
    inc  -- -- e6 f6 -- ee fe -- -- -- --
    stx  -- -- 86 -- 96 8e -- -- -- -- --
    sty  -- -- 84 94 -- 8c -- -- -- -- --
    ldx  -- a2 a6 -- b6 ae -- be -- -- --
    ldy  -- a0 a4 b4 -- ac bc -- -- -- --
    cpx  -- e0 e4 -- -- ec -- -- -- -- --
    cpy  -- c0 c4 -- -- cc -- -- -- -- --
    bit  -- -- 24 -- -- 2c -- -- -- -- --
"""
_UNDOCUMENTED = """
    slo  -- -- 07 17 -- 0f 1f 1b 03 13 --
    rla  -- -- 27 37 -- 2f 3f 3b 23 33 --
    sre  -- -- 47 57 -- 4f 5f 5b 43 53 --
    rra  -- -- 67 77 -- 6f 7f 7b 63 73 --
    sax  -- -- 87 -- 97 8f -- -- 83 -- --
    lax  -- -- a7 -- b7 af -- bf a3 b3 --
    dcp  -- -- c7 d7 -- cf df db c3 d3 --
    isc  -- -- e7 f7 -- ef ff fb e3 f3 --
    las  -- -- -- -- -- -- -- bb -- -- --
    anc  -- 0b -- -- -- -- -- -- -- -- --
    anc  -- 2b -- -- -- -- -- -- -- -- --
    alr  -- 4b -- -- -- -- -- -- -- -- --
    arr  -- 6b -- -- -- -- -- -- -- -- --
    sbx  -- cb -- -- -- -- -- -- -- -- --
    sbc  -- eb -- -- -- -- -- -- -- -- --
    nop  -- 80 04 14 -- 0c 1c -- -- -- --
    nop  -- 82 44 34 -- -- 3c -- -- -- --
    nop  -- 89 64 54 -- -- 5c -- -- -- --
    nop  -- c2 -- 74 -- -- 7c -- -- -- --
    nop  -- e2 -- d4 -- -- dc -- -- -- --
    nop  -- -- -- f4 -- -- fc -- -- -- --
"""
_CMOS = """
    ora  -- -- -- -- -- -- -- -- -- -- 12
    and  -- -- -- -- -- -- -- -- -- -- 32
    eor  -- -- -- -- -- -- -- -- -- -- 52
    adc  -- -- -- -- -- -- -- -- -- -- 72
    sta  -- -- -- -- -- -- -- -- -- -- 92
    lda  -- -- -- -- -- -- -- -- -- -- b2
    cmp  -- -- -- -- -- -- -- -- -- -- d2
    sbc  -- -- -- -- -- -- -- -- -- -- f2
    inc  1a -- -- -- -- -- -- -- -- -- --
    dec  3a -- -- -- -- -- -- -- -- -- --
    bit  -- 89 -- 34 -- -- 3c -- -- -- --
    stz  -- -- 64 74 -- 9c 9e -- -- -- --
    tsb  -- -- 04 -- -- 0c -- -- -- -- --
    trb  -- -- 14 -- -- 1c -- -- -- -- --
"""
# Cycles, by the same columns. With a +, one more where indexing crosses a page.
_READING = "-- 2 3 4 4 4 4+ 4+ 6 5+ 5"
_WRITING = "-- -- 3 4 4 4 5 5 6 6 5"
_MODIFYING = "2 -- 5 6 -- 6 7 7 8 8 --"
_SHIFTS = ("asl", "rol", "lsr", "ror")
_WRITERS = ("sta", "stx", "sty", "stz", "sax")
_MODIFIERS = (*_SHIFTS, "inc", "dec", "tsb", "trb", "slo", "rla", "sre", "rra", "dcp", "isc")
# Name, opcode and cycles.
_IMPLIED = (
    "tax:aa:2 tay:a8:2 txa:8a:2 tya:98:2 tsx:ba:2 txs:9a:2 inx:e8:2 iny:c8:2 dex:ca:2 dey:88:2 nop:ea:2 "
    "clc:18:2 sec:38:2 cli:58:2 sei:78:2 clv:b8:2 cld:d8:2 sed:f8:2 "
    "pha:48:3 php:08:3 pla:68:4 plp:28:4 rts:60:6 rti:40:6 brk:00:7"
)
_BRANCHES = "bpl:10:2 bmi:30:2 bvc:50:2 bvs:70:2 bcc:90:2 bcs:b0:2 bne:d0:2 beq:f0:2"
_UNSTABLE = {0x8B: "ane", 0xAB: "lxa", 0x93: "sha", 0x9F: "sha", 0x9E: "shx", 0x9C: "shy", 0x9B: "tas"}
_WAITING = {0xCB: "WAI, which waits for an interrupt", 0xDB: "STP, which stops the CPU"}
_OPERANDS = {
    Mode.IMPLIED: (1, ""),
    Mode.ACCUMULATOR: (1, "a"),
    Mode.IMMEDIATE: (2, "#${byte:02x}"),
    Mode.RELATIVE: (2, "${target:04x}"),
    Mode.ZERO_PAGE: (2, "${byte:02x}"),
    Mode.ZERO_PAGE_X: (2, "${byte:02x},x"),
    Mode.ZERO_PAGE_Y: (2, "${byte:02x},y"),
    Mode.ABSOLUTE: (3, "${word:04x}"),
    Mode.ABSOLUTE_X: (3, "${word:04x},x"),
    Mode.ABSOLUTE_Y: (3, "${word:04x},y"),
    Mode.INDIRECT_X: (2, "(${byte:02x},x)"),
    Mode.INDIRECT_Y: (2, "(${byte:02x}),y"),
    Mode.INDIRECT_ZERO_PAGE: (2, "(${byte:02x})"),
    Mode.INDIRECT: (3, "(${word:04x})"),
    Mode.INDIRECT_ABSOLUTE_X: (3, "(${word:04x},x)"),
    Mode.ZERO_PAGE_RELATIVE: (3, "${byte:02x},${target:04x}"),
}


class Opcode(NamedTuple):
    name: str
    mode: Mode
    cycles: int
    pays_for_crossing: bool = False
    is_reserved: bool = False  # the 65C02 passes over it


@cache
def opcodes_of(kind: str) -> dict[int, Opcode]:
    """`kind` is `Cpu.opcodes`."""
    opcodes = _tabled(_DOCUMENTED) | _listed(_IMPLIED, Mode.IMPLIED) | _listed(_BRANCHES, Mode.RELATIVE)
    opcodes |= _listed("jmp:4c:3 jsr:20:6", Mode.ABSOLUTE) | _listed("jmp:6c:5", Mode.INDIRECT)
    if kind == "undocumented":
        idle = "nop:1a:2 nop:3a:2 nop:5a:2 nop:7a:2 nop:da:2 nop:fa:2"
        return opcodes | _tabled(_UNDOCUMENTED) | _listed(idle, Mode.IMPLIED)
    return opcodes | _cmos(opcodes) if kind == "cmos" else opcodes


def _cmos(documented: dict[int, Opcode]) -> dict[int, Opcode]:
    opcodes = _tabled(_CMOS) | _listed("phx:da:3 phy:5a:3 plx:fa:4 ply:7a:4", Mode.IMPLIED)
    opcodes |= _listed("bra:80:2", Mode.RELATIVE) | _listed("jmp:6c:6", Mode.INDIRECT)
    opcodes |= _listed("jmp:7c:6", Mode.INDIRECT_ABSOLUTE_X)
    for code, opcode in documented.items():
        if opcode.name in _SHIFTS and opcode.mode is Mode.ABSOLUTE_X:
            opcodes[code] = opcode._replace(cycles=6, pays_for_crossing=True)
    for bit in range(8):
        for code, name in (0x07, "rmb"), (0x87, "smb"):
            opcodes[code | bit << 4] = Opcode(f"{name}{bit}", Mode.ZERO_PAGE, 5)
        for code, name in (0x0F, "bbr"), (0x8F, "bbs"):
            opcodes[code | bit << 4] = Opcode(f"{name}{bit}", Mode.ZERO_PAGE_RELATIVE, 5)
    reserved = _listed("nop:44:3", Mode.ZERO_PAGE) | _listed("nop:54:4 nop:d4:4 nop:f4:4", Mode.ZERO_PAGE_X)
    reserved |= _listed("nop:5c:8 nop:dc:4 nop:fc:4", Mode.ABSOLUTE)
    for code in set(range(256)) - documented.keys() - opcodes.keys() - _WAITING.keys():
        plain = Opcode("nop", Mode.IMMEDIATE, 2) if code & 0xF == 2 else Opcode("nop", Mode.IMPLIED, 1)
        opcodes[code] = reserved.get(code, plain)._replace(is_reserved=True)
    return opcodes


def _tabled(table: str) -> dict[int, Opcode]:
    opcodes = {}
    for name, *codes in map(str.split, table.strip().splitlines()):
        times = _WRITING if name in _WRITERS else _MODIFYING if name in _MODIFIERS else _READING
        for mode, code, time in zip(_COLUMNS, codes, times.split(), strict=True):
            if code != "--":
                opcodes[int(code, 16)] = Opcode(name, mode, int(time[0]), time.endswith("+"))
    return opcodes


def _listed(entries: str, mode: Mode) -> dict[int, Opcode]:
    fields = (entry.split(":") for entry in entries.split())
    return {int(code, 16): Opcode(name, mode, int(cycles)) for name, code, cycles in fields}


def disassemble(cpu: Cpu, address: int, code: bytes) -> tuple[int, str]:
    opcode = opcodes_of(cpu.opcodes).get(code[0])
    if opcode is None:
        return 1, "???"
    size, operand = _OPERANDS[opcode.mode]
    target = address + size + int.from_bytes(code[size - 1 : size], signed=True) & 0xFFFF
    operand = operand.format(byte=code[1], word=int.from_bytes(code[1:3], "little"), target=target)
    return size, f"{opcode.name} {operand}".rstrip()


def name_refused(cpu: Cpu, address: int, code: bytes) -> str:
    """What the opcode is, and which variant has it."""
    if code[0] == 0:
        return "BRK"
    meanings: dict[str, list[str]] = {}
    for other in variants_of(cpu):
        opcode = opcodes_of(other.opcodes).get(code[0])
        if opcode and not opcode.is_reserved:
            meanings.setdefault(disassemble(other, address, code)[1], []).append(other.name)
    if cpu.opcodes == "cmos":
        name = _WAITING.get(code[0], f"the reserved opcode ${code[0]:02x}")
    elif code[0] in _UNSTABLE:
        name = f"the unstable opcode ${code[0]:02x} ({_UNSTABLE[code[0]]})"
    elif code[0] in opcodes_of("undocumented"):
        name = f"the undocumented opcode ${code[0]:02x}"
    else:
        name = f"the opcode ${code[0]:02x}, which jams the CPU"
    elsewhere = [f"`{text}` with --cpu {' or '.join(names)}" for text, names in meanings.items()]
    return f"{name}; it is {', and '.join(elsewhere)}" if elsewhere else name
