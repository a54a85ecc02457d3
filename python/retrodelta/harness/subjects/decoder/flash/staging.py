"""Lays a case out in a chip: the image from address 0, two spare sectors, and then the patch."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.execution.flash import COMMAND_SETS, Breakage, FlashChip
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.memory_map import STACK, Request
from retrodelta.harness.execution.scene import Scene, code_regions
from retrodelta.harness.subjects.decoder import surroundings
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.suites.case import Case
from retrodelta_emulators import Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE

_PATCH_OFFSET = 3  # from the spare sectors' end, so that a decoder cannot count on any alignment
_CYCLES_A_BYTE_PROGRAMMED = 2000  # the 6502's, for a driver
_CYCLES_TO_GIVE_UP = 200_000_000  # the 6502's, on a chip that stays busy


@dataclass(frozen=True)
class Board:
    """A decoder, and the chip that it is to update for one case."""

    binding: Binding
    case: Case
    sector_size: int
    spare: int

    @property
    def patch_address(self) -> int:
        return self.spare + 2 * self.sector_size + _PATCH_OFFSET

    @property
    def seed(self) -> int:
        return zlib.crc32(self.case.patch + len(self.case.old).to_bytes(4))

    def first_contents(self) -> bytes:
        window, case = self.binding.description.banks[0].window, self.case
        contents = bytearray(noise(window.size * window.count, self.seed))
        contents[: len(case.old)] = case.old
        contents[self.patch_address : self.patch_address + len(case.patch)] = case.patch
        return bytes(contents)

    def scene(self, contents: bytes, seed: int, may_change: bool, breakage: Breakage | None) -> Scene:
        """As just after power comes on: RAM is garbage. Raises `Unsuited`."""
        binding, case, description = self.binding, self.case, self.binding.description
        assert description.flash is not None
        at = self._addresses
        access = WRITE | EXECUTE | (READ if case.damaged else 0)  # it must wait for the chip from RAM
        work = surroundings.work_memory(binding, at["work"], seed, access)
        arguments, registers = surroundings.arguments(binding, self._values(at["work"]), at["work"])
        holds_code = description.rom if description.flash.holds_code is None else description.flash.holds_code
        chip = FlashChip(
            description.banks[0].window,
            COMMAND_SETS[description.flash.commands],
            self.sector_size,
            contents,
            self.spare + 2 * self.sector_size if may_change else 0,
            [range(part.start, part.end) for part in binding.program.segments if holds_code],
            breakage,
        )
        flash = Region("the flash", chip.window.located(0), contents, 0)
        return Scene(
            binding.cpu,
            binding.program,
            binding.entry,
            (flash, *code_regions(binding.program, description.rom), *work, *arguments),
            Region(STACK, at[STACK], noise(binding.stack_size, seed), WRITE),
            registers,
            max(description.limits.cycles or 0, self._budget(chip)),
            seed,
            preserves=description.preserves,
            reserved=description.reserved,
            stand_ins=surroundings.stand_ins(binding, case.patch, case.damaged),
            windows=tuple(each.window for each in description.banks),
            devices=(chip, *surroundings.devices(binding, case.patch, case.damaged)),
            flash=chip,
            excuses=binding.excuses,
            may_read_anywhere=case.damaged,
        )

    @property
    def work(self) -> int:
        return self._addresses["work"]

    @cached_property
    def _addresses(self) -> dict[str, int]:
        binding, description = self.binding, self.binding.description
        taken, fixed = [*binding.fixed_blocks, *binding.device_blocks], binding.fixed_buffers.get("work")
        is_placed = description.work and fixed is None
        requests = [Request("work", description.work or 0, None, description.rule_for("work").align)]
        if fixed is not None:
            taken.append(memory_map.Block("work", fixed, description.work or 0))
        at = memory_map.place(binding.cpu, taken, requests if is_placed else [], binding.stack_size)
        return {"work": fixed or 0} | at

    def _values(self, work: int) -> dict[str, int]:
        """For every input that a description may ask for."""
        case = self.case
        values = {"work": work, "spare": self.spare, "room": self.spare, "sector_size": self.sector_size}
        for name, start, size in (
            ("patch", self.patch_address, len(case.patch)),
            ("old", 0, len(case.old)),
            ("new", 0, len(case.new)),
        ):
            values |= {name: start, f"{name}_size": size, f"{name}_end": start + size}
        return values | {"sector_bits": self.sector_size.bit_length() - 1}

    def _budget(self, chip: FlashChip) -> int:
        cpu, sectors = self.binding.cpu, self.spare // self.sector_size + 2
        padded = replace(self.case, new=b"", room=self.spare, statuses=())
        computing = self.binding.description.suite.allowance.budget(padded)
        computing += 2 * sectors * self.sector_size * _CYCLES_A_BYTE_PROGRAMMED
        computing += _CYCLES_TO_GIVE_UP if chip.breakage else 0
        return cpu.cycle_scale * computing + round(4 * sectors * chip.commands.erase_seconds * cpu.clock)


def board_for(binding: Binding, case: Case) -> Board:
    """The chip has no more banks than the case needs, since each run copies them all. Raises `Unsuited`."""
    description = binding.description
    assert description.flash is not None
    size, image = case.sector_size or description.flash.sector_size, max(len(case.old), len(case.new))
    board = Board(binding, case, size, image + -image % size if case.room is None else case.room)
    banked, *others = description.banks
    needed = max(
        board.patch_address + len(case.patch), image, COMMAND_SETS[description.flash.commands].decoded
    )
    count = -(-needed // banked.window.size)
    if count > banked.window.count:
        held = banked.window.count * banked.window.size
        raise Unsuited(
            f"the image, two spare sectors and the patch need {needed} bytes of flash, and it has {held}"
        )
    count = min(banked.window.count, max(1 << (count - 1).bit_length(), banked.window.first + 1))
    # A damaged patch may lead to any address, whose high bits a chip ignores.
    mask = banked.mask & (banked.mask & -banked.mask) * (count - 1) if case.damaged else banked.mask
    smaller = replace(banked, window=replace(banked.window, count=count), mask=mask)
    return replace(
        board, binding=replace(binding, description=replace(description, banks=(smaller, *others)))
    )
