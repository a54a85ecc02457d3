"""Estimates the cycles that our small decoders take for each byte of new."""

from math import ceil
from typing import NamedTuple

from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta.layout import Addressing, Header
from retrodelta.formats.rdelta.write import Written
from retrodelta_emulators.cpus import CPUS


class _Pace(NamedTuple):
    """Cycles, fitted to the harness's counts."""

    decision: int
    patch_byte: int
    old_byte: int
    new_byte: int
    usual_limit: int | None  # for a byte of new


_PACES = {
    "6502": _Pace(135, 300, 38, 155, 400),
    "z80": _Pace(290, 500, 57, 190, None),
    "68000": _Pace(240, 400, 60, 280, 800),
}


def cycles_per_byte(written: Written, header: Header, cpu: str | None) -> int:
    pace = _pace(header, cpu)
    coding = pace.decision * written.decisions + pace.patch_byte * len(written.patch)
    return pace.new_byte + ceil((coding + pace.old_byte * header.old_size) / max(1, header.new_size))


def too_slow(written: Written, header: Header, options: EncodeOptions) -> bool:
    limit = options.cycles_per_byte or _pace(header, options.cpu).usual_limit
    if limit is None or limit == "any":
        return False
    return cycles_per_byte(written, header, options.cpu) > limit


def _pace(header: Header, cpu: str | None) -> _Pace:
    likeliest = "68000" if header.addressing == Addressing.WIDE else "6502"
    return _PACES[CPUS[cpu].family if cpu else likeliest]
