"""Independent cores, set up as a machine stands, for second opinions on timing."""

import jennings.devices.mpu6502
from m68000_python import M68000CPU
from z80_python import Z80CPU, CPUState


def second_6502(machine):
    core = jennings.devices.mpu6502.MPU(pc=machine.pc)
    core.memory[0:0x10000] = list(machine.read(0, 0x10000))
    core.a, core.x, core.y = (machine.get(name) for name in "axy")
    core.p, core.sp = machine.flags, machine.stack_pointer - 1 & 0xFF
    return core


Z80_REGISTERS = {"ix": "ix", "iy": "iy", **{f"{pair}'": f"{pair}_alt" for pair in ("af", "bc", "de", "hl")}}
Z80_REGISTERS |= {name: name for name in "afbcdehl"}


def second_z80(machine, memory):
    core = Z80CPU(memory.__getitem__, memory.__setitem__)
    registers = {theirs: machine.get(ours) for ours, theirs in Z80_REGISTERS.items()}
    core.restore_state(CPUState(**registers, sp=machine.stack_pointer, pc=machine.pc, iff1=True, iff2=True))
    return core


def second_68000(machine, memory):
    def read_word(address):
        return int.from_bytes(memory[address : address + 2])

    def write_word(address, value):
        memory[address : address + 2] = value.to_bytes(2)

    core = M68000CPU(
        lambda at: int.from_bytes(memory[at : at + 1]), read_word, memory.__setitem__, write_word
    )
    core.set_sr(machine.flags)
    core.R[:] = [*(machine.get(name) for name in machine.cpu.registers), machine.stack_pointer]
    core.set_pc(machine.pc)
    return core
