"""The 6502 core's constants. `mos6502_names.pxd` gives them to C in the same order, for its `switch`."""

from enum import IntEnum, auto

from retrodelta_emulators import access


class Mode(IntEnum):
    IMPLIED = 0
    ACCUMULATOR = auto()
    IMMEDIATE = auto()
    RELATIVE = auto()
    ZERO_PAGE = auto()
    ZERO_PAGE_X = auto()
    ZERO_PAGE_Y = auto()
    ABSOLUTE = auto()
    ABSOLUTE_X = auto()
    ABSOLUTE_Y = auto()
    INDIRECT_X = auto()
    INDIRECT_Y = auto()
    INDIRECT_ZERO_PAGE = auto()
    INDIRECT = auto()
    INDIRECT_ABSOLUTE_X = auto()
    ZERO_PAGE_RELATIVE = auto()


class Op(IntEnum):
    """REFUSED ends the run. SKIP is a NOP that reads its operand."""

    REFUSED, NOP, SKIP, LDA, LDX, LDY, ORA, AND, EOR, ADC, SBC, CMP, CPX, CPY, BIT = range(15)
    STA, STX, STY, STZ, ASL, LSR, ROL, ROR, INC, DEC, TSB, TRB, RMB, SMB = range(15, 29)
    TAX, TAY, TXA, TYA, TSX, TXS, INX, INY, DEX, DEY = range(29, 39)
    PHA, PHX, PHY, PHP, PLA, PLX, PLY, PLP, CLC, SEC, CLI, SEI, CLD, SED, CLV = range(39, 54)
    BPL, BMI, BVC, BVS, BCC, BCS, BNE, BEQ, BRA, BBR, BBS, JMP, JSR, RTS, RTI, BRK = range(54, 70)
    LAX, SAX, LAS, ANC, ALR, ARR, SBX, SLO, RLA, SRE, RRA, DCP, ISC = range(70, 83)


class Flag:
    CARRY, ZERO, INTERRUPT, DECIMAL, OVERFLOW, NEGATIVE = 1, 2, 4, 8, 0x40, 0x80
    PUSHED = 0x30  # two bits that the register lacks, and that BRK and PHP push as ones


class Access:
    READ, WRITE, EXECUTE, WRITTEN = access.READ, access.WRITE, access.EXECUTE, access.WRITTEN
    WATCH, DEVICE = access.WATCH, access.DEVICE
