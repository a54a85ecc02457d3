"""One instruction at a time, on seeded states, against cores that others wrote."""

import random

import jennings.devices.mpu6502
import py65.devices.mpu65c02
import pytest

from retrodelta_emulators import CPUS, Region, Stop, machine_for, mos6502_core
from retrodelta_emulators.access import EXECUTE, READ, WRITE
from retrodelta_emulators.devices import Attachment
from retrodelta_emulators.mos6502_names import Flag, Mode
from retrodelta_emulators.mos6502_opcodes import opcodes_of
from tests.second_cores import Z80_REGISTERS, second_z80
from tests.uncompiled import uncompiled

ALL = READ | WRITE | EXECUTE
STATES = 24  # for each opcode
MEMORY = random.Random(6502).randbytes(1 << 16)


@pytest.fixture(autouse=True)
def _as_the_chip():
    machines = [machine_for(cpu, core) for cpu in CPUS for core in CPUS[cpu].cores]
    for machine in machines:
        machine.is_strict = False
    yield
    for machine in machines:
        machine.is_strict = True


def ready(machine, code, seed, flags=0xFF):
    """A 6502 about to run the opcode, with operands that often cross a page."""
    draw = random.Random(code << 16 | seed)
    pc = draw.randrange(0x200, 0xFF00) | draw.choice([0, 0xF0])
    machine.load([Region("all", 0, MEMORY, ALL), Region("code", pc, bytes([code]) + draw.randbytes(2), ALL)])
    machine.start(pc, 0x101 + draw.randrange(256))
    for name in "axy":
        machine.set(name, draw.randrange(256))
    machine._core.p = draw.randrange(256) & flags | Flag.PUSHED
    return machine


def state_of(machine):
    return (
        *(machine.get(name) for name in "axy"),
        machine.flags | 0x30,
        machine.stack_pointer - 1 & 0xFF,
        machine.pc,
    )


def stepped(machine):
    assert machine.step().stop is Stop.LIMIT
    return state_of(machine), machine.cycles, machine.read(0, 1 << 16)


def on_other(core, machine):
    """For the cores that have py65's interface."""
    core.memory = bytearray(machine.read(0, 1 << 16)) + machine.read(0, 2)
    core.a, core.x, core.y, core.p, core.sp, core.pc = state_of(machine)
    core.processorCycles = 0
    core.step()
    state = core.a, core.x, core.y, core.p | 0x30, core.sp, core.pc
    return state, core.processorCycles, bytes(core.memory[: 1 << 16])


def differing(opcodes, is_equal):
    return {
        f"{code:02x} {opcode.name}"
        for code, opcode in opcodes.items()
        if not all(is_equal(code, opcode, seed) for seed in range(STATES))
    }


def test_the_documented_opcodes_agree_with_py65():
    ours, theirs = machine_for("6502", "native"), machine_for("6502", "py65")

    def is_equal(code, opcode, seed):
        return stepped(ready(ours, code, seed)) == stepped(ready(theirs, code, seed))

    assert len(opcodes_of("documented")) == 151
    assert differing(opcodes_of("documented"), is_equal) == set()


def test_the_undocumented_opcodes_agree_with_jennings():
    ours, theirs = machine_for("6502x"), jennings.devices.mpu6502.MPU()

    def is_equal(code, opcode, seed):
        # jennings has no decimal mode, which py65 checks.
        return on_other(theirs, ready(ours, code, seed, 0xFF ^ Flag.DECIMAL)) == stepped(ours)

    assert len(opcodes_of("undocumented")) == 256 - 12 - 7  # less those that jam, and the unstable ones
    assert differing(opcodes_of("undocumented"), is_equal) == set()


def test_the_65c02_agrees_with_py65_wherever_that_is_right():
    ours, theirs = machine_for("65c02"), py65.devices.mpu65c02.MPU()
    known = {
        code: opcode for code, opcode in opcodes_of("cmos").items() if theirs.disassemble[code][0] != "???"
    }

    def is_equal(code, opcode, seed):
        decimal = Flag.DECIMAL if opcode.name in ("adc", "sbc") else 0
        other, own = on_other(theirs, ready(ours, code, seed, 0xFF ^ decimal)), stepped(ours)
        is_mistimed = (
            code in (0x80, 0xCE)
            or (opcode.mode is Mode.ABSOLUTE_X and opcode.pays_for_crossing and code & 0x82 == 2)
            or code == 0x3C
        )
        return other[::2] == own[::2] and (is_mistimed or other[1] == own[1])

    assert len(known) > 190
    assert differing(known, is_equal) == set()


def run(cpu, code, **registers):
    machine = machine_for(cpu)
    machine.load([Region("all", 0, bytes(1 << 16), ALL), Region("code", 0x10F0, bytes.fromhex(code), ALL)])
    machine.start(0x10F0, 0x1FE)
    machine._core.p |= registers.pop("p", 0)
    for name, value in registers.items():
        machine.set(name, value)
    assert machine.step().stop is Stop.LIMIT
    return machine


@pytest.mark.parametrize(
    ("code", "registers", "cycles", "pc"),
    [
        ("80 02", {}, 3, 0x10F4),
        ("80 20", {}, 4, 0x1112),
        ("1e 80 20", {"x": 0x7F}, 6, 0x10F3),
        ("1e 80 20", {"x": 0x80}, 7, 0x10F3),
        ("fe 80 20", {"x": 0}, 7, 0x10F3),
        ("3c 80 20", {"x": 0x80}, 5, 0x10F3),
        ("69 01", {"p": Flag.DECIMAL}, 3, 0x10F2),
        ("8f 10 02", {}, 5, 0x10F3),
        ("0f 10 02", {}, 6, 0x10F5),
        ("7f 10 20", {}, 7, 0x1113),
        ("03", {}, 1, 0x10F1),
        ("5c 00 00", {}, 8, 0x10F3),
    ],
)
def test_the_65c02_takes_the_data_sheets_time_where_py65_does_not(code, registers, cycles, pc):
    machine = run("65c02", code, **registers)
    assert (machine.cycles, machine.pc) == (cycles, pc)


@pytest.mark.parametrize(("cpu", "total", "zero"), [("6502", 0x00, 0), ("65c02", 0x00, 1), ("2a03", 0x9A, 0)])
def test_each_variant_has_its_own_decimal_mode(cpu, total, zero):
    machine = run(cpu, "69 01", a=0x99, p=Flag.DECIMAL)
    assert (machine.get("a"), machine.get("zero")) == (total, zero)


def test_the_65c02_adds_and_subtracts_every_pair_of_decimal_numbers():
    for left in range(100):
        for right in range(0, 100, 7):
            for code, carry, result in ("69", 0, left + right), ("e9", 1, left - right):
                machine = run("65c02", f"{code} {right:02d}", a=int(str(left), 16), p=Flag.DECIMAL | carry)
                assert f"{machine.get('a'):x}" == str(result % 100)
                assert machine.get("carry") == (result >= (0 if carry else 100))


@pytest.mark.parametrize("cpu", ["65c02", "6502x"])
def test_the_core_does_the_same_uncompiled(cpu):
    compiled = machine_for(cpu)
    plain = type(compiled)(CPUS[cpu])
    plain.is_strict, plain._core = False, uncompiled(mos6502_core).Core(plain, plain.memory, plain._entries)
    for code in opcodes_of(CPUS[cpu].opcodes):
        for seed in range(3):
            assert stepped(ready(compiled, code, seed)) == stepped(ready(plain, code, seed)), hex(code)


def test_every_z80_opcode_agrees_with_a_second_core():
    machine, draw, wrong = machine_for("z80"), random.Random(80), set()
    prefixes = ("", "cb", "ed", "dd", "fd", "ddcb07", "fdcbf9")
    opcodes = [bytes.fromhex(prefix) + bytes([last]) for prefix in prefixes for last in range(256)]
    # A prefix is no instruction, and a second one only replaces the first. HALT ends a run.
    opcodes = [code for code in opcodes if code.lstrip(b"\xdd\xfd") not in (b"", b"\xcb", b"\xed", b"\x76")]
    for code in opcodes * 3:
        machine.load([Region("all", 0, MEMORY, ALL), Region("code", 0x8000, code + draw.randbytes(3), ALL)])
        machine.attach(Attachment(range(256), lambda port: 0xFF, lambda port, value: None, on_port=True))
        machine.start(0x8000, draw.randrange(1 << 16))
        machine.scramble(draw.randbytes(64))
        if draw.random() < 0.4:  # so that loops end too
            machine.set("bc", draw.choice([1, 0x100]))
        second = second_z80(machine, memory := bytearray(machine.read(0, 1 << 16)))
        text = machine.disassemble(0x8000)[1]
        cycles, event, state = second.step(), machine.step(), second.capture_state()
        # Flag bits 3 and 5 depend on hidden state. So do H and P, while block I/O repeats.
        ignored = 0x3C if text in ("inir", "indr", "otir", "otdr") else 0x28
        ours = [machine.get(name) & ~(ignored if name == "f" else 0) for name in Z80_REGISTERS]
        theirs = [getattr(state, name) & ~(ignored if name == "f" else 0) for name in Z80_REGISTERS.values()]
        ours += event.stop, machine.cycles, machine.pc, machine.stack_pointer, machine.read(0, 1 << 16)
        if ours != [*theirs, Stop.LIMIT, cycles, state.pc, state.sp, memory]:
            wrong.add(f"{code.hex()} {text}")
    assert len(opcodes) > 1770
    assert wrong == set()
