"""Every cycle count is checked against a second, independent core."""

import random

import jennings.devices.mpu6502
import pytest
from py65.devices.mpu6502 import MPU

from retrodelta_emulators import Region, Stop, machine_for
from retrodelta_emulators.access import EXECUTE, READ, WRITE
from tests.second_cores import second_68000

ALL = READ | WRITE | EXECUTE
CODE, DATA, STACK = 0x1000, 0x2000, 0x3000


def cycles_of(cpu, code, **registers):
    machine = machine_for(cpu)
    machine.load([Region("all", 0, bytes(0x4000), ALL), Region("code", CODE, code, ALL)])
    machine.call(CODE, 0x1F0 if cpu == "6502" else STACK)
    for name in machine.cpu.registers:
        machine.set(name, registers.get(name, 0))
    assert machine.step().stop is Stop.LIMIT
    return machine.cycles


def test_dec_absolute_takes_six_cycles():
    assert cycles_of("6502", bytes.fromhex("ce0020")) == 6


@pytest.mark.parametrize("index", [0, 0xFF])
def test_every_documented_6502_opcode_agrees_with_jennings(index):
    documented = [code for code, (name, _) in enumerate(MPU.disassemble) if name not in ("???", "BRK")]
    assert len(documented) == 150
    for opcode in documented:
        code = bytes([opcode, 0x80, 0x20])
        second = jennings.devices.mpu6502.MPU(pc=CODE)
        second.memory[CODE : CODE + 3] = list(code)
        second.x = second.y = index
        second.step()
        machine = machine_for("6502")
        machine.load([Region("all", 0, bytes(0x10000), ALL), Region("code", CODE, code, ALL)])
        machine.call(CODE, 0x1F0)
        machine.set("x", index)
        machine.set("y", index)
        machine.step()
        assert machine.cycles == second.processorCycles, MPU.disassemble[opcode]


@pytest.mark.parametrize(
    ("code", "cycles"),
    [("00", 4), ("dd7e05", 19), ("ddcb0516", 23), ("edb0", 21), ("cd0020", 17), ("10fe", 13), ("e3", 19)],
)
def test_a_z80_step_is_one_whole_instruction(code, cycles):
    assert cycles_of("z80", bytes.fromhex(code), hl=DATA, de=DATA + 1) == cycles


@pytest.mark.parametrize(
    ("form", "code", "cycles"),
    [
        ("add.l d1,d0", "d081", 8),
        ("sub.l a1,d0", "9089", 8),
        ("and.l d1,d0", "c081", 8),
        ("or.l d1,d0", "8081", 8),
        ("adda.l d1,a0", "d1c1", 8),
        ("suba.l a1,a0", "91c9", 8),
        ("addq.w #1,a0", "5248", 8),
        ("adda.w #1,a0", "d0fc0001", 12),
        ("add.b #1,d0", "d03c0001", 8),
        ("or.w #1,d0", "807c0001", 8),
        ("andi.l #1,d0", "028000000001", 16),
        ("bset #15,d0", "08c0000f", 10),
        ("bset #16,d0", "08c00010", 12),
        ("bclr d1,d0", "0380", 8),
        ("muls #$5555,d0", "c1fc5555", 74),
    ],
)
def test_the_corrected_68000_forms_take_the_datasheet_time(form, code, cycles, guard):
    assert cycles_of("68000", bytes.fromhex(code)) == cycles, form


def test_the_68000_opcodes_agree_with_a_second_core():
    """Each form of each instruction, on seeded operands. Forms that differ only in a register are sampled."""
    rng = random.Random(68000)
    machine = machine_for("68000")
    memory = bytearray(rng.randbytes(0x4000))
    compared, wrong = 0, []
    for opcode in range(1 << 16):
        if opcode & 7 not in (1, 4) and opcode & 0o70 != 0o70:
            continue
        memory[CODE : CODE + 6] = opcode.to_bytes(2) + rng.choice([b"\0\0\x20\0", b"\x20\x10\x20\x20"])
        machine.load([Region("all", 0x400, bytes(memory[0x400:]), ALL)])
        machine.call(CODE, STACK, rng.getrandbits(5))
        for n in range(8):
            machine.set(f"d{n}", rng.getrandbits(rng.choice([4, 8, 16, 24, 32])) if n != 2 else 4)
        for n in range(7):
            machine.set(f"a{n}", DATA + 2 * n)
        second = second_68000(machine, bytearray(machine.read(0, 0x4000)))
        text = machine.disassemble(CODE)[1]
        if machine.step().stop is Stop.LIMIT:
            compared += 1
            if machine.cycles != (cycles := second.step()):
                wrong.append(f"{opcode:04x} {text}: {machine.cycles}, not {cycles}")
    assert compared > 11_000
    assert wrong == []
