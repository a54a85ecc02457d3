"""The facts of each CPU that need no emulator."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Cpu:
    name: str
    backend: str  # the module that emulates it
    address_space: int
    pointer_size: int
    byte_order: Literal["little", "big"]
    clock: int  # Hz, of a typical machine
    registers: dict[str, int]  # name: bytes. All but the stack pointer, PC and a separate flags register
    halves: dict[str, tuple[str, int]]  # name: the register that holds it, and its shift there
    branches: str  # matches the disassembly of a conditional branch
    returns: str  # and of a return

    def register_size(self, name: str) -> int:
        return 1 if name in self.halves else self.registers[name]

    def has_register(self, name: str) -> bool:
        return name in self.registers or name in self.halves

    def hex(self, address: int) -> str:
        return f"${address:0{(self.address_space - 1).bit_length() // 4}x}"


_Z80_PAIRS = ("af", "bc", "de", "hl")

CPUS = {
    cpu.name: cpu
    for cpu in (
        Cpu(
            name="6502",
            backend="mos6502",
            address_space=1 << 16,
            pointer_size=2,
            byte_order="little",
            clock=1_000_000,
            registers={"a": 1, "x": 1, "y": 1},
            halves={},
            branches=r"b(cc|cs|eq|ne|mi|pl|vc|vs)\b",
            returns=r"rt[si]\b",
        ),
        Cpu(
            name="z80",
            backend="zilog80",
            address_space=1 << 16,
            pointer_size=2,
            byte_order="little",
            clock=3_500_000,
            registers=dict.fromkeys((*_Z80_PAIRS, "ix", "iy", *(f"{pair}'" for pair in _Z80_PAIRS)), 2),
            halves={half: (pair, 8 * (half == pair[0])) for pair in _Z80_PAIRS for half in pair},
            branches=r"djnz|(jr|jp|call|ret) (n?[zc]|p[oe]?|m)\b",
            returns=r"ret",
        ),
        Cpu(
            name="68000",
            backend="m68000",
            address_space=1 << 24,
            pointer_size=4,
            byte_order="big",
            clock=8_000_000,
            registers=dict.fromkeys((*(f"d{n}" for n in range(8)), *(f"a{n}" for n in range(7))), 4),
            halves={},
            branches=r"(d?b(hi|ls|cc|cs|ne|eq|vc|vs|pl|mi|ge|lt|gt|le)|dbra|dbf)\b",
            returns=r"rt[sre]\b",
        ),
    )
}
