"""Independent cores, set up as a machine stands, for second opinions on timing."""

import jennings.devices.mpu6502
from m68000_python import M68000CPU


def second_6502(machine):
    core = jennings.devices.mpu6502.MPU(pc=machine.pc)
    core.memory[0:0x10000] = list(machine.read(0, 0x10000))
    core.a, core.x, core.y = (machine.get(name) for name in "axy")
    core.p, core.sp = machine.flags, machine.stack_pointer - 1 & 0xFF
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
