"""The suite for rdelta's flash decoders."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from random import Random

from retrodelta import formats
from retrodelta.errors import PatchError
from retrodelta.formats.rdelta.sectors import decode
from retrodelta.formats.rdelta.sectors.layout import CHECK_SIZE
from retrodelta.formats.rdelta.sectors.write import sealed
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.rdelta.script import other_cpu
from retrodelta.harness.suites.rdelta.sectors import conformance, maps, random_cases, refusals
from retrodelta.harness.suites.suite import Allowance, Suite, Target

_FOR_DAMAGE = 100_000_000  # every byte of a patch may load a map


class Sectors(Suite):
    format = "rdelta"
    allowance = Allowance(a_new_byte=5000, an_old_byte=400, to_start=1_000_000, for_damage=_FOR_DAMAGE)
    survives_damage = True
    random_case = staticmethod(random_cases.random_case)

    def cases(self, target: Target) -> Iterator[Case]:
        yield from conformance.instruction_cases(target)
        yield from maps.map_cases(target)
        yield from refusals.refusals(target)
        yield from conformance.device_cases(target)

    def beyond(self, patch: bytes, target: Target) -> str | None:
        if not decode.recognises(patch):
            return "it is no sector patch; make one with --sector-size"
        return other_cpu(decode.read_header(patch)[0].addressing, target)

    def least_gap(self, old: bytes, patch: bytes) -> int | None:
        return None

    def rewritten(self, case: Case) -> Collection[int]:
        update = decode.Update(case.old, case.patch, formats.BRIEFLY)
        update.run()
        return update.rewritten

    def another_patch(self, patch: bytes, chance: Random) -> bytes:
        return refusals.twin_of(patch, chance.randrange(CHECK_SIZE))

    def with_damage(self, case: Case, patch: bytes, draw: Draw) -> Case:
        """By accident it must change nothing. With its check made good, it must end and keep in bounds."""
        case = replace(case, breakage=None, power_cuts=0)
        if not draw.chance(0.4):
            return replace(case, patch=patch, statuses=(Status.BAD_PATCH,), untouched=True)
        patch = sealed(patch[:-CHECK_SIZE])
        try:
            new = formats.by_name(self.format).apply(case.old, patch)
        except PatchError:
            new = case.new
        return replace(
            case, patch=patch, new=new, statuses=tuple(set(Status) - {Status.HARDWARE}), damaged=True
        )
