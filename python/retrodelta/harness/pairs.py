"""Users' old and new files, made into a case for each decoder."""

from dataclasses import dataclass, field, replace
from typing import Any

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.case import Case
from retrodelta.harness.conformance import suite_for
from retrodelta.harness.decoder import Decoder
from retrodelta.harness.layout import DoesNotFit
from retrodelta.harness.staging import stage

_SLACK = 256  # a gap of this much more than the image grows by costs the patch little


class Unsuited(Exception):
    """The format or the decoder cannot take this pair."""


@dataclass
class Pair:
    name: str
    old: bytes
    new: bytes
    options: EncodeOptions = field(default_factory=EncodeOptions)
    format: str | None = None  # None: every format
    cpu: str | None = None
    patch: bytes | None = None  # None: encode one
    details: dict[str, Any] = field(default_factory=dict)  # further fields of its `Case`
    _patches: dict[tuple[str, EncodeOptions], bytes] = field(default_factory=dict)

    def suits(self, decoder: Decoder) -> bool:
        description = decoder.description
        return self.format in (None, description.format) and self.cpu in (None, description.cpu)

    def case_for(self, decoder: Decoder) -> tuple[Case, str | None]:
        """The case, and a note if it goes in place unasked. Raises `Unsuited`."""
        case = self._case(decoder, self.options.in_place)
        if case.gap is not None or not _shortfall(decoder, case):
            return case, None
        growth = max(0, len(self.new) - len(self.old))
        ordinary = self._overlapped(case)
        for gap in None, growth + _SLACK, growth:
            overlapped = ordinary if gap is None else self._overlapped(self._case(decoder, gap))
            if not _shortfall(decoder, overlapped):
                return overlapped, f"does not fit side by side, so it runs in place at gap {overlapped.gap}"
            if max(len(self.old), len(self.new)) > decoder.cpu.address_space:
                break  # no patch can help
        return ordinary, "does not fit"

    def _overlapped(self, case: Case) -> Case:
        return replace(case, gap=least_gap(case.format, self.old, case.patch))

    def encoded(self, format: str, options: EncodeOptions) -> bytes:
        if (format, options) not in self._patches:
            try:
                self._patches[format, options] = formats.by_name(format).diff(self.old, self.new, options)
            except Error as error:
                raise Unsuited(str(error)) from None
        return self._patches[format, options]

    def _case(self, decoder: Decoder, gap: int | None) -> Case:
        format, target = decoder.description.format, decoder.target
        if self.patch is None:
            takes = formats.by_name(format).options
            cpu = target.cpu if "cpu" in takes else None
            capacity = target.table_capacity if "table_capacity" in takes else None
            patch = self.encoded(
                format, replace(self.options, in_place=gap, cpu=cpu, table_capacity=capacity)
            )
        else:
            patch = self.patch
            if "statuses" not in self.details and (reason := suite_for(format).beyond(patch, target)):
                raise Unsuited(reason)
        return Case(self.name, format, self.old, patch, self.new, gap=gap, **self.details)


def least_gap(format: str, old: bytes, patch: bytes) -> int:
    return formats.by_name(format).explain(patch, old).least_gap or 0


def proven_output(format: str, old: bytes, patch: bytes, new: bytes | None, gap: int | None) -> bytes:
    """What the reference decoder makes of a user's patch, which must be `new`, and safe at `gap`."""
    output = formats.by_name(format).apply(old, patch)
    if new is not None and output != new:
        raise Error("the reference decoder does not turn old into new with this patch")
    if gap is not None and gap < (least := least_gap(format, old, patch)):
        raise Error(f"the patch needs an in-place gap of at least {least}, not {gap}")
    return output


def _shortfall(decoder: Decoder, case: Case) -> int:
    try:
        stage(decoder, case)
    except DoesNotFit as shortage:
        return shortage.shortfall
    return 0
