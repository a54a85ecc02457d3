"""The example cartridges update their own flash on emulators that are not ours, and survive being stopped."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.samples import ROOT

# Each script ends the run when the game has shown its version, or after so many seconds. It writes the game's
# version, the updater's status and the time.
FCEUX = """
emu.speedmode("maximum")
memory.writebyte(0, 0)
for frame = 1, 60 * {seconds} do
    emu.frameadvance()
    if memory.readbyte(0) ~= 0 then break end
end
local file = io.open("{folder}/result", "w")
file:write(memory.readbyte(0) .. " " .. memory.readbyte(1) .. " " .. emu.framecount() / 60)
file:close()
emu.pause()  -- or it would run on while its window closes
emu.exit()
"""
OPENMSX = """
set renderer none
set throttle off
proc finish {{shown}} {{
    set file [open "{folder}/result" w]
    puts $file "$shown [peek 0xe001] [machine_info time]"
    close $file
    exit
}}
debug set_watchpoint write_mem 0xe000 {{$::wp_last_value && [reg pc] > 0x6000 && [reg pc] < 0x8000}} {{
    finish $::wp_last_value
}}
after time {seconds} {{finish 0}}
"""
MACHINES = {
    "nes": (FCEUX, "xvfb-run -a /usr/games/fceux --sound 0 --loadlua script game.nes", "**/game.sav", 0),
    "msx": (
        OPENMSX,
        "openmsx -machine C-BIOS_MSX2 -cart game.rom -romtype MegaFlashRomScc -script script",
        "**/game.rom.SRAM",
        0x10000,
    ),
}
DONE, ALREADY_DONE = 0, 5


@pytest.mark.parametrize("machine", MACHINES)
def test_a_cartridge_updates_itself_even_if_it_is_stopped(machine, tmp_path):
    script, command, saved, game_at = MACHINES[machine]
    retrodelta = Path(sys.executable).with_name("retrodelta")
    make = ["make", "-C", ROOT / "examples" / machine, f"OUT={tmp_path}", f"RETRODELTA={retrodelta}"]
    subprocess.run(make, check=True)
    old, new = ((tmp_path / f"game-{version}.bin").read_bytes() for version in (1, 2))

    def switch_on(home, seconds):
        """The version that ran, the updater's status, the game's part of the flash, and the seconds taken."""
        (tmp_path / home).mkdir(exist_ok=True)
        (tmp_path / "script").write_text(script.format(folder=tmp_path, seconds=seconds))
        headless = {"HOME": str(tmp_path / home), "SDL_AUDIODRIVER": "dummy", "SDL_VIDEODRIVER": "dummy"}
        subprocess.run(command.split(), cwd=tmp_path, env=os.environ | headless, timeout=240)
        shown, status, taken = map(float, (tmp_path / "result").read_text().split())
        (tmp_path / "result").unlink()
        [flash] = (tmp_path / home).glob(saved)
        return shown, status, flash.read_bytes()[game_at:][: len(new)], taken

    *outcome, seconds = switch_on("whole", 400)
    assert outcome == [2, DONE, new]
    shown, _, game, _ = switch_on("stopped", 0.6 * seconds)
    assert shown == 0 and game != new and not game.startswith(old)
    assert switch_on("stopped", 400)[:3] == (2, DONE, new)
    assert switch_on("stopped", 400)[:3] == (2, ALREADY_DONE, new)
