"""The options that commands share, so that each is spelt, parsed and explained once."""

import functools
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from retrodelta.formats import FORMATS
from retrodelta.formats.options import DEFAULT_MAX_SIZE, LEVELS, SECTOR_SIZES
from retrodelta.images import Framing
from retrodelta.text import parse_number
from retrodelta_emulators import CPUS

if TYPE_CHECKING:
    _ParamType = click.ParamType[int | str]
    _RangeType = click.ParamType[range]
else:
    _ParamType = _RangeType = click.ParamType  # older versions of click take no type argument

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Number(_ParamType):
    """A whole number in a range, written 0x8000, $8000 or 32768, or else one of a few words."""

    def __init__(self, name: str, least: int = 0, most: int = 0xFFFF_FFFF, words: tuple[str, ...] = ()):
        self.name, self.least, self.most, self.words = name, least, most, words

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int | str:
        text = str(value)
        if text.lower() in self.words:
            return text.lower()
        number = parse_number(text)
        if number is None or not self.least <= number <= self.most:
            choices = " or ".join((f"a number from {self.least} to {self.most}", *self.words))
            spelling = " (hexadecimal starts with 0x or $)" if number is None and not self.words else ""
            self.fail(f"{text!r} is not {choices}{spelling}", param, ctx)
        return number


class _Size(_ParamType):
    name = "size"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text, scale = str(value).strip(), 1
        if match := re.fullmatch(r"(.+?)([KMG])(?:i?B)?", text, re.IGNORECASE | re.ASCII):
            text, scale = match[1], 1024 ** (1 + "KMG".index(match[2].upper()))
        number = parse_number(text)
        if number is None:
            self.fail(f"{value!r} is not a size such as 65536, 64K, 16M or 2G", param, ctx)
        return number * scale


class _Clock(_ParamType):
    name = "hz"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        match = re.fullmatch(
            r"(\d{1,12}(?:\.\d+)?)\s*([km]?)(hz)?", str(value).strip(), re.IGNORECASE | re.ASCII
        )
        hertz = 0
        if match:
            number, prefix = float(match[1]), match[2].lower()
            is_bare_megahertz = not prefix and not match[3] and number < 1000
            hertz = round(number * (1e6 if is_bare_megahertz else {"": 1, "k": 1e3, "m": 1e6}[prefix]))
        if not hertz:
            self.fail(f"{value!r} is not a speed such as 1.79MHz, 985kHz or 985248", param, ctx)
        return hertz


class _SectorSize(_Size):
    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        size = super().convert(value, param, ctx)
        if size not in SECTOR_SIZES:
            self.fail(f"{value!r} is not a power of two from 256 to 64K", param, ctx)
        return size


class _Range(_RangeType):
    """FIRST-LAST, with both included, or FIRST+SIZE."""

    name = "range"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> range:
        first, sign, last = (*re.split(r"([-+])", str(value), maxsplit=1), "", "")[:3]
        start, other = parse_number(first.strip()), parse_number(last.strip())
        span = (
            range(0)
            if start is None or other is None
            else range(start, start + other if sign == "+" else other + 1)
        )
        if not span:
            self.fail(f"{value!r} is not a range such as 0x4000-0x7fff or 0x4000+0x4000", param, ctx)
        return span


GAP_OR_SECTORS = (
    "a sector patch is always applied where old lies, so give --in-place or --sector-size, not both"
)
FOLDERS_ARE_PLAIN = "a folder's files are taken as plain bytes, so no option on headers or addresses applies"
RANGE = _Range()
CLOCK = _Clock()
ADDRESS = Number("addr")
COUNT = Number("n")
SIZE = _Size()
FORMAT = click.Choice(list(FORMATS), case_sensitive=False)
CPU = click.Choice(list(CPUS), case_sensitive=False)


def format_option(help: str) -> Decorator:
    return click.option("-f", "--format", "format_name", type=FORMAT, help=help)


def cpu_option(help: str) -> Decorator:
    return click.option("--cpu", type=CPU, help=help)


level_option = click.option(
    "--level",
    type=click.Choice(LEVELS, case_sensitive=False),
    default="default",
    show_default=True,
    help="Trade encoding time for patch size.",
)
in_place_option = click.option(
    "--in-place",
    type=Number("gap"),
    help="Old lies GAP bytes above where new is written, and they overlap.",
)
sector_size_option = click.option(
    "--sector-size",
    type=_SectorSize(),
    help="rdelta: for flash with sectors of this size, 256 to 64K, which is rewritten where it lies.",
)
load_address_option = click.option(
    "--load-address",
    type=ADDRESS,
    help="Where old runs.  [default: as its file says, else inferred]",
)
new_load_address_option = click.option(
    "--new-load-address",
    type=ADDRESS,
    help="Where new runs.  [default: as its file says, else as old]",
)
block_bits_option = click.option(
    "-b",
    "--block-bits",
    type=Number("n|auto", 6, 24, ("auto",)),
    metavar="N|auto",
    help="patchy: log2 of the block size, 6 to 24.  [default: 11]",
)
zstd_level_option = click.option(
    "-l", "--zstd-level", type=Number("n", 1, 22), help="patchy: zstd level, 1 to 22.  [default: 15]"
)
max_size_option = click.option(
    "--max-size",
    type=SIZE,
    default=DEFAULT_MAX_SIZE,
    help=f"Refuse a patch that asks for more bytes; K, M and G serve.  [default: {DEFAULT_MAX_SIZE >> 30}G]",
)


def framing_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --raw and its like, which reach the command as one argument, `framing`."""

    @click.option("--raw", is_flag=True, help="Treat Intel HEX, S-record and ZIP files as plain bytes.")
    @click.option("--skip-header", type=COUNT, help="The first N bytes are a header (iNES 16, copier 512).")
    @click.option("--prg", is_flag=True, help="The first two bytes are a C64 load address.")
    @click.option("--fill", type=Number("byte", 0, 255), help="The gaps between records hold this, as data.")
    @click.option("--range", "span", type=RANGE, help="Only these addresses count, as 0x8000-0xbfff.")
    @functools.wraps(command)
    def with_framing(
        raw: bool, skip_header: int | None, prg: bool, fill: int | None, span: range | None, **others: object
    ) -> None:
        if prg and skip_header:
            raise click.UsageError("give --prg or --skip-header, not both")
        command(framing=Framing(raw, skip_header or 0, prg, fill, span), **others)

    return with_framing
