"""A scene of the harness on each emulator as it comes, with no guard."""

from collections.abc import Callable
from typing import Any

import machine68k
import z80
from py65.devices.mpu6502 import MPU

from retrodelta.errors import Error
from retrodelta.harness.execution.scene import Scene
from retrodelta_emulators import Region
from tools.bench.measuring import seconds

_BRANCH_TO_SELF = 0x60FE


def bare_seconds(scene: Scene, cycles: int, output: Region) -> float:
    """The time to load, run and read back. Call it in a fresh process, since Musashi's state is global."""
    call = {"6502": _on_6502, "z80": _on_z80, "68000": _on_68000}[scene.cpu.name](scene, cycles, output)
    if call() != output.data:
        raise Error(f"the bare {scene.cpu.name} emulator did not produce new")
    return seconds(call)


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
