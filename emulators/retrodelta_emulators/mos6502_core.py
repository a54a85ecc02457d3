# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""A 6502 with the guards built in. `mos6502_core.pxd` declares the C types.

It makes only the accesses that an instruction needs, and none of the chip's dummy ones.
"""

from typing import Any

import cython

from retrodelta_emulators.access import excuse_for
from retrodelta_emulators.bus import HALT, Bus
from retrodelta_emulators.events import Event, Stop

if cython.compiled:
    from cython.cimports.retrodelta_emulators.mos6502_names import Access, Flag, Mode, Op
else:
    from retrodelta_emulators.mos6502_names import Access, Flag, Mode, Op


class Core:
    def __init__(self, bus: Bus, memory: bytearray, log: Any) -> None:
        self.bus, self.memory, self.access, self.offsets, self.log = bus, memory, bus.access, bus.offsets, log
        self.is_cmos, self.has_decimal_mode = bus.cpu.opcodes == "cmos", bus.cpu.has_decimal_mode
        self.a = self.x = self.y = self.sp = self.p = self.pc = 0
        self.cycles = self.until = self.instruction = self.logged = 0
        self.logs = False
        self.event: Event | None = None
        self.touches: list[int] | None = None

    def use(self, table: bytes) -> None:
        """Four bytes an opcode: its operation, mode and cycles, and whether a page crossing costs one."""
        self.table = table

    def run(self, until: cython.longlong) -> bool:
        """Stops early for an `event` or at memory that is no code, and returns True at a refused opcode."""
        opcode: cython.int
        operation: cython.int
        mode: cython.int
        self.until, self.logged, self.event = until, 0, None
        while self.cycles < self.until and self.access[self.pc] & Access.EXECUTE:
            self.instruction = self.pc
            opcode = self._read(self.pc)
            operation, mode = self.table[4 * opcode], self.table[4 * opcode + 1]
            if operation == Op.REFUSED:
                return True
            if self.logs:
                self.log[self.logged] = self.pc + self.offsets[self.pc >> 8]
                self.log[self.logged + 1] = self.cycles
                self.logged += 2
            self.pc = self.pc + 1 & 0xFFFF
            self.cycles += self.table[4 * opcode + 2]
            self._execute(operation, opcode, mode, self._address(mode, self.table[4 * opcode + 3] != 0))
        return False

    def _address(self, mode: cython.int, pays_for_crossing: cython.bint) -> cython.int:
        address: cython.int = self.pc
        following: cython.int
        if mode in (Mode.IMPLIED, Mode.ACCUMULATOR):
            pass
        elif mode == Mode.IMMEDIATE:
            self.pc = self.pc + 1 & 0xFFFF
        elif mode == Mode.RELATIVE:
            address = address + 1 + (self._fetch() ^ 0x80) - 0x80 & 0xFFFF
        elif mode in (Mode.ZERO_PAGE, Mode.ZERO_PAGE_RELATIVE):
            address = self._fetch()
        elif mode == Mode.ZERO_PAGE_X:
            address = self._fetch() + self.x & 0xFF
        elif mode == Mode.ZERO_PAGE_Y:
            address = self._fetch() + self.y & 0xFF
        elif mode == Mode.ABSOLUTE:
            address = self._fetch_word()
        elif mode == Mode.ABSOLUTE_X:
            address = self._indexed(self._fetch_word(), self.x, pays_for_crossing)
        elif mode == Mode.ABSOLUTE_Y:
            address = self._indexed(self._fetch_word(), self.y, pays_for_crossing)
        elif mode == Mode.INDIRECT_X:
            address = self._pointer(self._fetch() + self.x & 0xFF)
        elif mode == Mode.INDIRECT_Y:
            address = self._indexed(self._pointer(self._fetch()), self.y, pays_for_crossing)
        elif mode == Mode.INDIRECT_ZERO_PAGE:
            address = self._pointer(self._fetch())
        elif self.is_cmos:
            address = self._fetch_word() + (self.x if mode == Mode.INDIRECT_ABSOLUTE_X else 0) & 0xFFFF
            following = address + 1 & 0xFFFF
            address = self._read(address)
            address |= self._read(following) << 8
        else:
            address = self._pointer(self._fetch_word())
        return address

    def _execute(
        self, operation: cython.int, opcode: cython.int, mode: cython.int, address: cython.int
    ) -> None:
        if operation == Op.LDA:
            self.a = self._tested(self._read(address))
        elif operation == Op.LDX:
            self.x = self._tested(self._read(address))
        elif operation == Op.LDY:
            self.y = self._tested(self._read(address))
        elif operation == Op.STA:
            self._write(address, self.a)
        elif operation == Op.STX:
            self._write(address, self.x)
        elif operation == Op.STY:
            self._write(address, self.y)
        elif operation == Op.ORA:
            self.a = self._tested(self.a | self._read(address))
        elif operation == Op.AND:
            self.a = self._tested(self.a & self._read(address))
        elif operation == Op.EOR:
            self.a = self._tested(self.a ^ self._read(address))
        elif operation == Op.ADC:
            self._add(self._read(address))
        elif operation == Op.SBC:
            self._subtract(self._read(address))
        elif operation == Op.CMP:
            self._compare(self.a, self._read(address))
        elif operation == Op.CPX:
            self._compare(self.x, self._read(address))
        elif operation == Op.CPY:
            self._compare(self.y, self._read(address))
        elif operation == Op.ASL:
            self._result(mode, address, self._shifted_left(self._operand(mode, address), 0))
        elif operation == Op.ROL:
            self._result(mode, address, self._shifted_left(self._operand(mode, address), self.p & Flag.CARRY))
        elif operation == Op.LSR:
            self._result(mode, address, self._shifted_right(self._operand(mode, address), 0))
        elif operation == Op.ROR:
            self._result(
                mode, address, self._shifted_right(self._operand(mode, address), self.p & Flag.CARRY)
            )
        elif operation == Op.INC:
            self._result(mode, address, self._operand(mode, address) + 1)
        elif operation == Op.DEC:
            self._result(mode, address, self._operand(mode, address) - 1)
        elif operation == Op.TAX:
            self.x = self._tested(self.a)
        elif operation == Op.TAY:
            self.y = self._tested(self.a)
        elif operation == Op.TXA:
            self.a = self._tested(self.x)
        elif operation == Op.TYA:
            self.a = self._tested(self.y)
        elif operation == Op.INX:
            self.x = self._tested(self.x + 1)
        elif operation == Op.INY:
            self.y = self._tested(self.y + 1)
        elif operation == Op.DEX:
            self.x = self._tested(self.x - 1)
        elif operation == Op.DEY:
            self.y = self._tested(self.y - 1)
        elif operation == Op.PHA:
            self._push(self.a)
        elif operation == Op.PLA:
            self.a = self._tested(self._pull())
        elif operation == Op.CLC:
            self.p &= ~Flag.CARRY
        elif operation == Op.SEC:
            self.p |= Flag.CARRY
        elif operation == Op.BPL:
            self._branch(self.p & Flag.NEGATIVE == 0, address)
        elif operation == Op.BMI:
            self._branch(self.p & Flag.NEGATIVE != 0, address)
        elif operation == Op.BCC:
            self._branch(self.p & Flag.CARRY == 0, address)
        elif operation == Op.BCS:
            self._branch(self.p & Flag.CARRY != 0, address)
        elif operation == Op.BNE:
            self._branch(self.p & Flag.ZERO == 0, address)
        elif operation == Op.BEQ:
            self._branch(self.p & Flag.ZERO != 0, address)
        elif operation == Op.JMP:
            self.pc = address
        elif operation == Op.JSR:
            self._push((self.pc - 1 & 0xFFFF) >> 8)
            self._push(self.pc - 1 & 0xFF)
            # The chip fetches the address's high byte last, so a push may have changed it.
            self.pc = (
                address & 0xFF | self.memory[self.pc - 1 & 0xFFFF] << 8 if self.pc >> 8 == 1 else address
            )
        elif operation == Op.RTS:
            address = self._pull()
            self.pc = (address | self._pull() << 8) + 1 & 0xFFFF
        else:
            self._execute_rare(operation, opcode, mode, address)

    def _execute_rare(
        self, operation: cython.int, opcode: cython.int, mode: cython.int, address: cython.int
    ) -> None:
        value: cython.int
        bit: cython.int = 1 << (opcode >> 4 & 7)  # of the Rockwell instructions
        if operation == Op.BIT:
            value = self._read(address)
            self._set_flag(Flag.ZERO, self.a & value == 0)
            if mode != Mode.IMMEDIATE:
                self.p = self.p & 0x3F | value & (Flag.NEGATIVE | Flag.OVERFLOW)
        elif operation == Op.TSX:
            self.x = self._tested(self.sp)
        elif operation == Op.TXS:
            self.sp = self.x
        elif operation == Op.PHP:
            self._push(self.p)
        elif operation == Op.PLP:
            self.p = self._pull() | Flag.PUSHED
        elif operation in (Op.CLI, Op.SEI):
            self._set_flag(Flag.INTERRUPT, operation == Op.SEI)
        elif operation in (Op.CLD, Op.SED):
            self._set_flag(Flag.DECIMAL, operation == Op.SED)
        elif operation == Op.CLV:
            self.p &= ~Flag.OVERFLOW
        elif operation == Op.BVC:
            self._branch(self.p & Flag.OVERFLOW == 0, address)
        elif operation == Op.BVS:
            self._branch(self.p & Flag.OVERFLOW != 0, address)
        elif operation == Op.RTI:
            self.p = self._pull() | Flag.PUSHED
            value = self._pull()
            self.pc = value | self._pull() << 8
        elif operation == Op.BRK:
            self._push((self.pc + 1 & 0xFFFF) >> 8)
            self._push(self.pc + 1 & 0xFF)
            self._push(self.p)
            self.p = (self.p & ~Flag.DECIMAL if self.is_cmos else self.p) | Flag.INTERRUPT
            self.pc = self._pointer(0xFFFE)
        # The 65C02's.
        elif operation == Op.BRA:
            self._branch(True, address)
        elif operation == Op.STZ:
            self._write(address, 0)
        elif operation == Op.PHX:
            self._push(self.x)
        elif operation == Op.PHY:
            self._push(self.y)
        elif operation == Op.PLX:
            self.x = self._tested(self._pull())
        elif operation == Op.PLY:
            self.y = self._tested(self._pull())
        elif operation in (Op.TSB, Op.TRB):
            value = self._read(address)
            self._set_flag(Flag.ZERO, self.a & value == 0)
            self._write(address, value | self.a if operation == Op.TSB else value & ~self.a)
        elif operation == Op.SMB:
            self._write(address, self._read(address) | bit)
        elif operation == Op.RMB:
            self._write(address, self._read(address) & ~bit)
        elif operation in (Op.BBR, Op.BBS):
            value = self._read(address)
            self._branch((value & bit != 0) == (operation == Op.BBS), self._address(Mode.RELATIVE, False))
        # The NMOS chip's undocumented ones.
        elif operation == Op.SKIP:
            self._read(address)
        elif operation == Op.LAX:
            self.a = self.x = self._tested(self._read(address))
        elif operation == Op.SAX:
            self._write(address, self.a & self.x)
        elif operation == Op.LAS:
            self.a = self.x = self.sp = self._tested(self._read(address) & self.sp)
        elif operation == Op.ANC:
            self.a = self._tested(self.a & self._read(address))
            self._set_flag(Flag.CARRY, self.a >= 0x80)
        elif operation == Op.ALR:
            self.a = self._tested(self._shifted_right(self.a & self._read(address), 0))
        elif operation == Op.ARR:
            self._and_rotate(self.a & self._read(address))
        elif operation == Op.SBX:
            self.x = self._compare(self.a & self.x, self._read(address))
        elif operation == Op.SLO:
            value = self._result(mode, address, self._shifted_left(self._read(address), 0))
            self.a = self._tested(self.a | value)
        elif operation == Op.RLA:
            value = self._result(mode, address, self._shifted_left(self._read(address), self.p & Flag.CARRY))
            self.a = self._tested(self.a & value)
        elif operation == Op.SRE:
            value = self._result(mode, address, self._shifted_right(self._read(address), 0))
            self.a = self._tested(self.a ^ value)
        elif operation == Op.RRA:
            self._add(
                self._result(mode, address, self._shifted_right(self._read(address), self.p & Flag.CARRY))
            )
        elif operation == Op.DCP:
            self._compare(self.a, self._result(mode, address, self._read(address) - 1))
        elif operation == Op.ISC:
            self._subtract(self._result(mode, address, self._read(address) + 1))

    def _read(self, address: cython.int) -> cython.int:
        if self.access[address] & (Access.READ | Access.WATCH) == Access.READ:
            return self.memory[address]
        return self._read_slowly(address)

    def _write(self, address: cython.int, value: cython.int) -> None:
        access: cython.int = self.access[address]
        if access & (Access.WRITE | Access.WATCH) != Access.WRITE:
            self._write_slowly(address, value)
            return
        self.memory[address] = value
        if not access & Access.READ:
            self.access[address] = access | Access.READ | Access.WRITTEN

    def _read_slowly(self, address: cython.int) -> cython.int:
        access: cython.int = self.access[address]
        answer: cython.int
        if access & Access.WATCH and self.touches is not None:
            self.touches.append(address + self.offsets[address >> 8])
        if access & (Access.READ | Access.DEVICE) == Access.DEVICE:
            answer = self.bus.device_read(address)
            if answer & HALT:
                self._stop(Stop.DEVICE, address)
            return answer & 0xFF
        if not access & Access.READ and not self.access[self.instruction] & excuse_for(access):
            self._stop(Stop.READ, address)
        return self.memory[address]

    def _write_slowly(self, address: cython.int, value: cython.int) -> None:
        access: cython.int = self.access[address]
        if access & Access.WRITE:
            self.memory[address] = value
            if not access & Access.READ:
                self.access[address] = access | Access.READ | Access.WRITTEN
            if self.touches is None:
                self._stop(Stop.WATCH, address)
            else:
                self.touches.append(~(address + self.offsets[address >> 8]))
        elif not access & Access.DEVICE:
            self._stop(Stop.WRITE, address)
        elif self.bus.device_write(address, value):
            self._stop(Stop.DEVICE, address)

    def _stop(self, stop: Stop, address: cython.int) -> None:
        """After this instruction."""
        if self.event is None or self.event.stop is Stop.WATCH:
            self.event = Event(stop, address)
        self.until = 0

    def _fetch(self) -> cython.int:
        value: cython.int = self._read(self.pc)
        self.pc = self.pc + 1 & 0xFFFF
        return value

    def _fetch_word(self) -> cython.int:
        low: cython.int = self._fetch()
        return low | self._fetch() << 8

    def _pointer(self, address: cython.int) -> cython.int:
        """Its second byte comes from the same page."""
        low: cython.int = self._read(address)
        return low | self._read(address & 0xFF00 | address + 1 & 0xFF) << 8

    def _indexed(self, base: cython.int, index: cython.int, pays_for_crossing: cython.bint) -> cython.int:
        if pays_for_crossing:
            self.cycles += (base & 0xFF) + index >> 8
        return base + index & 0xFFFF

    def _push(self, value: cython.int) -> None:
        self._write(0x100 + self.sp, value)
        self.sp = self.sp - 1 & 0xFF

    def _pull(self) -> cython.int:
        self.sp = self.sp + 1 & 0xFF
        return self._read(0x100 + self.sp)

    def _tested(self, value: cython.int) -> cython.int:
        """Its low byte, by which N and Z are set."""
        value &= 0xFF
        self.p = self.p & ~(Flag.NEGATIVE | Flag.ZERO) | value & Flag.NEGATIVE | (0 if value else Flag.ZERO)
        return value

    def _set_flag(self, flag: cython.int, condition: cython.bint) -> None:
        self.p = self.p & ~flag | (flag if condition else 0)

    def _operand(self, mode: cython.int, address: cython.int) -> cython.int:
        return self.a if mode == Mode.ACCUMULATOR else self._read(address)

    def _result(self, mode: cython.int, address: cython.int, value: cython.int) -> cython.int:
        value = self._tested(value)
        if mode == Mode.ACCUMULATOR:
            self.a = value
        else:
            self._write(address, value)
        return value

    def _shifted_left(self, value: cython.int, carry: cython.int) -> cython.int:
        self._set_flag(Flag.CARRY, value >= 0x80)
        return value << 1 | carry

    def _shifted_right(self, value: cython.int, carry: cython.int) -> cython.int:
        self._set_flag(Flag.CARRY, value & 1 != 0)
        return value >> 1 | carry << 7

    def _branch(self, condition: cython.bint, target: cython.int) -> None:
        if condition:
            self.cycles += 1 if target >> 8 == self.pc >> 8 else 2
            self.pc = target

    def _compare(self, register: cython.int, value: cython.int) -> cython.int:
        self._set_flag(Flag.CARRY, register >= value)
        return self._tested(register - value)

    def _add(self, value: cython.int) -> None:
        if self.p & Flag.DECIMAL and self.has_decimal_mode:
            self._add_decimal(value)
        else:
            self._add_binary(value)

    def _subtract(self, value: cython.int) -> None:
        if self.p & Flag.DECIMAL and self.has_decimal_mode:
            self._subtract_decimal(value)
        else:
            self._add_binary(value ^ 0xFF)

    def _add_binary(self, value: cython.int) -> None:
        total: cython.int = self.a + value + (self.p & Flag.CARRY)
        self._set_flag(Flag.OVERFLOW, (self.a ^ total) & (value ^ total) & 0x80 != 0)
        self._set_flag(Flag.CARRY, total > 0xFF)
        self.a = self._tested(total)

    def _add_decimal(self, value: cython.int) -> None:
        """The NMOS chip takes Z from the binary sum, and N and V from one that is half corrected."""
        binary: cython.int = self.a + value + (self.p & Flag.CARRY)
        low: cython.int = (self.a & 0x0F) + (value & 0x0F) + (self.p & Flag.CARRY)
        if low > 9:
            low = (low + 6 & 0x0F) + 0x10
        total: cython.int = (self.a & 0xF0) + (value & 0xF0) + low
        self._tested(total)
        self._set_flag(Flag.ZERO, binary & 0xFF == 0)
        self._set_flag(Flag.OVERFLOW, (self.a ^ total) & (value ^ total) & 0x80 != 0)
        self._set_flag(Flag.CARRY, total >= 0xA0)
        self.a = total + (0x60 if total >= 0xA0 else 0) & 0xFF
        if self.is_cmos:
            self._tested(self.a)
            self.cycles += 1

    def _subtract_decimal(self, value: cython.int) -> None:
        """The NMOS chip takes every flag from the binary difference."""
        borrow: cython.int = 1 - (self.p & Flag.CARRY)
        low: cython.int = (self.a & 0x0F) - (value & 0x0F) - borrow
        total: cython.int
        if self.is_cmos:
            total = self.a - value - borrow
            total -= (0x60 if total < 0 else 0) + (6 if low < 0 else 0)
        else:
            total = (self.a & 0xF0) - (value & 0xF0) + ((low - 6 & 0x0F) - 0x10 if low < 0 else low)
            total -= 0x60 if total < 0 else 0
        self._add_binary(value ^ 0xFF)
        self.a = total & 0xFF
        if self.is_cmos:
            self._tested(self.a)
            self.cycles += 1

    def _and_rotate(self, value: cython.int) -> None:
        """ARR, which passes through the adder, and so through its decimal correction."""
        self.a = self._tested(value >> 1 | (self.p & Flag.CARRY) << 7)
        self._set_flag(Flag.OVERFLOW, (self.a ^ value) & 0x40 != 0)
        if not (self.p & Flag.DECIMAL and self.has_decimal_mode):
            self._set_flag(Flag.CARRY, self.a & 0x40 != 0)
            return
        if (value & 0x0F) + (value & 0x01) > 0x05:
            self.a = self.a & 0xF0 | self.a + 6 & 0x0F
        self._set_flag(Flag.CARRY, (value & 0xF0) + (value & 0x10) > 0x50)
        if self.p & Flag.CARRY:
            self.a = self.a + 0x60 & 0xFF
