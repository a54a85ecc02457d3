"""A scene of the harness on each emulator as it comes, with no guard."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import machine68k
import z80
from py65.devices.mpu6502 import MPU

from retrodelta.errors import Error
from retrodelta.harness.execution.scene import Scene
from retrodelta_emulators import Region
from tools.bench.measuring import seconds

_BRANCH_TO_SELF = 0x60FE
_DRIVER, _SIM65_CALLS = 0xFE00, 100


def bare_seconds(scene: Scene, cycles: int, output: Region) -> float:
    """The time to load, run and read back. Call it in a fresh process, since Musashi's state is global."""
    call = {"6502": _on_6502, "z80": _on_z80, "68000": _on_68000}[scene.cpu.name](scene, cycles, output)
    if call() != output.data:
        raise Error(f"the bare {scene.cpu.name} emulator did not produce new")
    return seconds(call)


def sim65_seconds(scene: Scene, cycles: int) -> float:
    """The time of one call under cc65's simulator, which makes many so that its start does not count."""
    memory = bytearray(_DRIVER)
    _load(memory, scene)
    # Store the arguments in zero page, call, count down in the driver's first byte, and exit with 0.
    stores = b"".join(bytes([0xA9, value, 0x85, at]) for at, value in enumerate(memory[:256]) if at >= 0xF0)
    start, entry, counter = (address.to_bytes(2, "little") for address in (_DRIVER + 1, scene.entry, _DRIVER))
    driver = bytes([_SIM65_CALLS]) + stores + b"\x20" + entry + b"\xce" + counter + b"\xf0\x03\x4c" + start
    header = b"sim65\x02\0\0\0\x02" + start  # version, CPU, the C stack pointer's place, and load address
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program")
        program.write_bytes(header + memory[0x200:] + driver + b"\xa9\0\x4c\xf9\xff")
        counted = subprocess.run(["sim65", "-c", program], capture_output=True, text=True, check=True).stdout
        if abs(int(counted.split()[0]) / _SIM65_CALLS / cycles - 1) > 0.01:
            raise Error(f"sim65 ran {counted.strip()}, which is not {_SIM65_CALLS} calls of {cycles}")
        return seconds(lambda: subprocess.run(["sim65", program], check=True)) / _SIM65_CALLS


def _load(memory: Any, scene: Scene) -> None:
    for region in scene.regions:
        memory[region.start : region.end] = region.data


def _on_6502(scene: Scene, cycles: int, output: Region) -> Callable[[], bytes]:
    core = MPU()

    def call() -> bytes:
        _load(core.memory, scene)
        core.pc, core.sp = scene.entry, 0xFF
        core.stPushWord(0)  # RTS adds 1
        step = core.step
        while core.pc != 1:
            step()
        return bytes(core.memory[output.start : output.end])

    return call


def _on_z80(scene: Scene, cycles: int, output: Region) -> Callable[[], bytes]:
    core: Any = z80.Z80Machine()
    top = scene.stack.end
    core.set_breakpoint(top % 0x10000)

    def call() -> bytes:
        _load(core.memory, scene)
        core.memory[top - 2 : top] = (top % 0x10000).to_bytes(2, "little")
        for name, value in {**scene.registers, "pc": scene.entry, "sp": top - 2}.items():
            setattr(core, name, value)
        while not core.run() & core._BREAKPOINT_HIT:
            pass
        return bytes(core.memory[output.start : output.end])

    return call


def _on_68000(scene: Scene, cycles: int, output: Region) -> Callable[[], bytes]:
    core = machine68k.Machine(machine68k.CPUType.M68000, scene.cpu.address_space // 1024)
    core.cpu.pulse_reset()
    core.cpu.execute(1)
    top = scene.stack.end

    def call() -> bytes:
        for region in scene.regions:
            core.mem.w_block(region.start, region.data)
        core.mem.w16(top, _BRANCH_TO_SELF)
        core.mem.w32(top - 4, top)
        for name, value in {**scene.registers, "a7": top - 4}.items():
            core.cpu.w_reg(machine68k.Register[name.upper()], value)
        core.cpu.w_pc(scene.entry)
        core.cpu.execute(cycles * 9 // 10)  # Musashi's own count is a little off
        while core.cpu.r_pc() != top:
            core.cpu.execute(cycles // 200)
        return bytes(core.mem.r_block(output.start, len(output.data)))

    return call
