"""Users' old and new files, made into a case for each decoder."""

from dataclasses import dataclass, field, replace
from typing import Any

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.subjects.decoder import staging
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.case import Case

_SLACK = 256  # a gap of this much more than the image grows by costs the patch little


@dataclass
class Pair:
    name: str
    old: bytes
    new: bytes
    options: EncodeOptions = field(default_factory=EncodeOptions)
    format: str | None = None  # None: every format
    cpu: str | None = None
    patch: bytes | None = None  # None: encode one
    refusal: str | None = None  # why its encoder gave no patch
    details: dict[str, Any] = field(default_factory=dict)  # further fields of its `Case`

    def suits(self, decoder: Decoder) -> bool:
        description = decoder.description
        return (
            self.format in (None, description.format)
            and self.cpu in (None, description.cpu, decoder.cpu.family)
            and (self.options.sector_size is None or bool(description.flash))
        )

    def old_for(self, decoder: Decoder) -> bytes:
        return self.old if decoder.description.takes_old else b""

    def case_for(self, decoder: Decoder) -> tuple[Case, str | None]:
        """The case, and a note if it goes in place unasked. Raises `Unsuited`."""
        if flash := decoder.description.flash:
            size = self.options.sector_size or flash.sector_size
            sized = replace(self, options=replace(self.options, sector_size=size))
            return replace(sized._case(decoder, None), sector_size=size), None
        case = self._case(decoder, self.options.in_place)
        if case.gap is not None or _fits(decoder, case) or decoder.description.foreign:
            return case, None
        growth = max(0, len(self.new) - len(self.old))
        ordinary = _overlapped(decoder, case)
        for gap in None, growth + _SLACK, growth:
            overlapped = ordinary if gap is None else _overlapped(decoder, self._case(decoder, gap))
            if _fits(decoder, overlapped):
                return overlapped, f"does not fit side by side, so it runs in place at gap {overlapped.gap}"
            if max(len(self.old), len(self.new)) > decoder.cpu.address_space:
                break  # no patch can help
        return ordinary, "does not fit"

    def _case(self, decoder: Decoder, gap: int | None) -> Case:
        suite, patch = decoder.suite, self.patch
        if self.refusal:
            raise Unsuited(self.refusal)
        if patch is None:
            patch = suite.encode(
                self.old_for(decoder), self.new, replace(self.options, in_place=gap), decoder.target
            )
        elif "statuses" not in self.details and (reason := suite.beyond(patch, decoder.target)):
            raise Unsuited(reason)
        return Case(self.name, suite.format, self.old_for(decoder), patch, self.new, gap=gap, **self.details)


def _overlapped(decoder: Decoder, case: Case) -> Case:
    return replace(case, gap=decoder.suite.least_gap(case.old, case.patch))


def sector_size_of(format: str, patch: bytes) -> int | None:
    size = formats.by_name(format).explain(patch, None).fields.get("sector_size")
    return size if isinstance(size, int) else None


def proven_output(format: str, old: bytes, patch: bytes, new: bytes | None, gap: int | None) -> bytes:
    """What the reference decoder makes of a user's patch, which must be `new`, and safe at `gap`."""
    output = formats.by_name(format).apply(old, patch)
    if new is not None and output != new:
        raise Error("the reference decoder does not turn old into new with this patch")
    if gap is not None and gap < (least := suite_for(format).least_gap(old, patch) or 0):
        raise Error(f"the patch needs an in-place gap of at least {least}, not {gap}")
    return output


def _fits(decoder: Decoder, case: Case) -> bool:
    try:
        staging.stage(decoder.own, case)
    except Unsuited:
        return False
    return True
