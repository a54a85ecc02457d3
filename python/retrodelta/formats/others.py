"""Formats that people will bring and that retrodelta does not read, with a tool that does."""

from pathlib import PurePath
from typing import NamedTuple

from retrodelta.errors import PatchError


class Other(NamedTuple):
    name: str
    magic: bytes
    suffixes: tuple[str, ...]
    tool: str


OTHERS = (
    Other("VCDIFF", b"\xd6\xc3\xc4", (".xdelta", ".xdelta3", ".xd3", ".vcdiff", ".vcd"), "xdelta3 -d"),
    Other("xdelta 1", b"%XD", (), "xdelta patch"),
    Other("PPF", b"PPF", (".ppf",), "ApplyPPF or RomPatcher.js"),
    Other("HDiffPatch", b"HDIFF", (), "hpatchz"),
    Other("IPS32", b"IPS32", (".ips32",), "sips or Atmosphere"),
    Other("APS", b"APS1", (".aps",), "RomPatcher.js"),
    Other("NINJA", b"NINJA", (".rup",), "RomPatcher.js"),
)


def refuse_if_other(patch: bytes) -> None:
    for other in OTHERS:
        if patch.startswith(other.magic):
            raise PatchError(
                f"it is a patch in the {other.name} format, which retrodelta does not read; {other.tool} does"
            )


def by_suffix(path: str | PurePath) -> Other | None:
    return next((other for other in OTHERS if PurePath(path).suffix.lower() in other.suffixes), None)
