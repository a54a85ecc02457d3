"""The suite for 8BitDiff decoders."""

from itertools import pairwise

from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.eightbitdiff import conformance, random_cases
from retrodelta.harness.suites.suite import CYCLES_A_PATCH_BYTE, CYCLES_TO_START, Allowance, Original, Suite

_ORIGINALS = {
    "6502": Original(symbols={"z8BDiff": 0xF0, "z8BSrc": 0xF2, "z8BDst": 0xF4}, memory=(("z8BDiff", 16),)),
    "z80": Original(work_register="ix", work=14),
}


class EightBitDiff(Suite):
    format = "8bitdiff"
    allowance = Allowance(a_new_byte=150)
    originals = _ORIGINALS
    cases = staticmethod(conformance.cases)
    random_case = staticmethod(random_cases.random_case)
    beyond = staticmethod(conformance.beyond)

    def patience(self, case: Case) -> int | None:
        """A decoder makes no pass over old or the patch, so only empty instructions keep it from writing."""
        if case.gap is not None or not case.must_succeed:
            return None
        steps = self.steps(case)
        positions = [step.position for number, step in enumerate(steps) if step.length or number == 0] or [0]
        longest_silence = max(end - start for start, end in pairwise([*positions, len(case.patch)]))
        return CYCLES_TO_START + CYCLES_A_PATCH_BYTE * longest_silence


SUITE = EightBitDiff()
