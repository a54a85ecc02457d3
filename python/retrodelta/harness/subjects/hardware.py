"""The devices and banks that a description declares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.formats.options import SECTOR_SIZES
from retrodelta.harness.documents import Value
from retrodelta.harness.execution.flash import COMMAND_SETS
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.harness.subjects.places import Expression, Resolver
from retrodelta.segments import Segment, merged
from retrodelta.text import parse_number
from retrodelta.toolchain.program import Program
from retrodelta_emulators import CPUS, Cpu
from retrodelta_emulators.banks import Window

DEFAULT_SECTOR_SIZE = 4096
_MOST_BANKS = 4096


class Outlet(NamedTuple):
    """Addresses or Z80 ports at which a device answers."""

    at: Expression
    size: int = 1
    on_port: bool = False

    def addresses(self, resolver: Resolver) -> range:
        start = resolver.address(self.at, size=self.size)
        return range(start, start + self.size)


@dataclass(frozen=True)
class Devices:
    output: Outlet | None = None
    input: Outlet | None = None
    ignored: tuple[Outlet, ...] = ()  # they take any write


@dataclass(frozen=True)
class BankedWindow:
    window: Window
    register: Outlet
    mask: int  # the register's bits that hold the bank
    sources: dict[int, Path]  # by bank


@dataclass(frozen=True)
class Flash:
    """The first window's banks are a flash chip, which the decoder updates."""

    commands: str
    sector_size: int = DEFAULT_SECTOR_SIZE  # for a case that gives none
    holds_code: bool | None = None  # None: if the code runs from ROM
    driver: Expression | None = None  # the code from here on is not counted in the decoder's size


def read_flash(value: Value) -> Flash:
    fields = value.fields(("commands", "sector_size", "holds_code", "driver"), required=("commands",))
    return Flash(
        fields["commands"].choice(COMMAND_SETS),
        read_sector_size(fields["sector_size"]) if "sector_size" in fields else DEFAULT_SECTOR_SIZE,
        fields["holds_code"].truth() if "holds_code" in fields else None,
        fields["driver"].number_or_text() if "driver" in fields else None,
    )


def read_sector_size(value: Value) -> int:
    if value.number() not in SECTOR_SIZES:
        value.fail(f"{value.name} must be a power of two from 256 to 65536")
    return value.number()


def read_devices(value: Value, cpu: Cpu) -> Devices:
    fields = value.fields(("output", "input", "ignored"))
    output, input = (_outlet(fields[key], cpu) if key in fields else None for key in ("output", "input"))
    ignored = fields["ignored"].items() if "ignored" in fields else []
    return Devices(output, input, tuple(_outlet(item, cpu) for item in ignored))


def read_banks(value: Value, cpu: Cpu) -> tuple[BankedWindow, ...]:
    entries = value.items() if value.is_list else [value]
    banked = tuple(_banked_window(entry, cpu) for entry in entries)
    for one, other in combinations(
        sorted((each.window for each in banked), key=lambda window: window.start), 2
    ):
        if other.start < one.start + one.size:
            value.fail(f"the windows at {cpu.hex(one.start)} and {cpu.hex(other.start)} overlap")
    return banked


def _outlet(value: Value, cpu: Cpu) -> Outlet:
    fields = value.fields(("at", "port", "size"))
    if ("at" in fields) == ("port" in fields):
        value.fail(f"{value.name} needs either 'at' or 'port'")
    if "port" in fields and not cpu.has_ports:
        fields["port"].fail(f"the {cpu.name} has no ports; give an address, with 'at'")
    size = fields["size"].number(cpu.address_space) if "size" in fields else 1
    return Outlet((fields.get("at") or fields["port"]).number_or_text(), size, "port" in fields)


def _banked_window(value: Value, cpu: Cpu) -> BankedWindow:
    required = ("at", "size", "count", "register")
    fields = value.fields((*required, "first", "mask", "sources"), required)
    start, size = cpu.on_bus(fields["at"].number()), fields["size"].number(cpu.address_space)
    if size < 256 or size.bit_count() != 1:
        fields["size"].fail("a bank's 'size' must be a power of two, from 256")
    if start % 256 or start + size > cpu.address_space:
        fields["at"].fail("a window must start on a multiple of 256, and end within memory")
    count = fields["count"].number(min(_MOST_BANKS, (1 << 26) // size))
    if not count:
        fields["count"].fail("'count' must be at least 1")
    sources = {}
    for key, file in fields["sources"].fields().items() if "sources" in fields else ():
        bank = parse_number(key)
        if bank is None or bank >= count:
            file.fail(f"{key!r} is not a bank from 0 to {count - 1}")
        sources[bank] = file.file()
    window = Window(start, size, count, fields["first"].number(count - 1) if "first" in fields else 0)
    mask = fields["mask"].number(0xFF) if "mask" in fields else 0xFF
    return BankedWindow(window, _outlet(fields["register"], cpu), mask, sources)


def located(
    banked: Sequence[BankedWindow], resolver: Resolver, at: Expression | None, bank: int | None
) -> int:
    """With a bank and no address, it is the start of that bank in the first window."""
    address = None if at is None else resolver.address(at)
    for window in (each.window for each in banked):
        if address is None or window.start <= address < window.start + window.size:
            if bank is None or bank >= window.count:
                resolver.fail(
                    f"{at or 'a buffer'} lies in a window, so it needs a 'bank' from 0 to {window.count - 1}"
                )
            return window.located(bank, (window.start if address is None else address) - window.start)
    if address is None or bank is not None:
        resolver.fail(f"'bank: {bank}' is given where 'banks' has no window")
    return address


def with_banked_code(program: Program, recipe: Recipe, banked: Sequence[BankedWindow]) -> Program:
    """Each bank's source is built on its own, at the window's start unless it sets an origin."""
    cpu = CPUS[recipe.cpu]
    for each in banked:
        window = each.window
        for bank, path in each.sources.items():
            part = load(
                replace(recipe, source=path, binary=None, origin=None, align=1, symbols=()),
                fallback_origin=window.start,
            )
            if part.origin < window.start or part.end > window.start + window.size:
                span = f"{cpu.hex(part.origin)}-{cpu.hex(part.end - 1)}"
                raise Error(f"{path}: it lies at {span}, outside its bank at {cpu.hex(window.start)}")
            offset = window.located(bank) - window.start
            program = replace(
                program,
                segments=merged(
                    [*program.segments, *(Segment(start + offset, data) for start, data in part.segments)]
                ),
                symbols=part.symbols | program.symbols,
                lines=program.lines | {address + offset: line for address, line in part.lines.items()},
                variables=tuple(dict.fromkeys(program.variables + part.variables)),
                notices=program.notices + part.notices,
            )
    return program
