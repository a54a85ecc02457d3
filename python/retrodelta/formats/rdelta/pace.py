"""Estimates whether our decoders will keep to their cycles a byte of new."""

from typing import NamedTuple

from retrodelta.formats.rdelta.layout import Addressing, Header
from retrodelta.formats.rdelta.write import Written
from retrodelta_emulators.cpus import CPUS


class _Pace(NamedTuple):
    """Cycles, fitted to the harness's counts."""

    decision: int
    patch_byte: int
    old_byte: int
    new_byte: int
    limit: int  # a byte of new


# The Z80 is left out, as its limit is never the first to be reached.
_PACES = {"6502": _Pace(135, 300, 38, 155, 400), "68000": _Pace(240, 400, 60, 280, 800)}


def too_slow(written: Written, header: Header, cpu: str | None) -> bool:
    likeliest = "68000" if header.addressing == Addressing.WIDE else "6502"
    pace = _PACES.get(CPUS[cpu].family if cpu else likeliest)
    if pace is None:
        return False
    coding = pace.decision * written.decisions + pace.patch_byte * len(written.patch)
    return coding + pace.old_byte * header.old_size > (pace.limit - pace.new_byte) * header.new_size
