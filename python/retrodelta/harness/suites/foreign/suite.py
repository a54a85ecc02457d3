"""The suite for a decoder whose description brings its format."""

from collections.abc import Iterable
from dataclasses import dataclass

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats.explanation import Step
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.draw import Draw
from retrodelta.harness.suites.foreign import material, samples
from retrodelta.harness.suites.foreign.encoder import Encoder
from retrodelta.harness.suites.suite import Allowance, Sample, Suite, Target

# Context mixers and range coders take thousands of cycles a byte, and some build tables first.
_ALLOWANCE = Allowance(a_new_byte=5000, an_old_byte=1000, a_patch_byte=30_000, to_start=2_000_000)
_PATIENCE = 1_000_000
_A_BYTE_CHECKED = 500


@dataclass(frozen=True)
class Foreign(Suite):
    format: str
    encoder: Encoder | None
    takes_old: bool
    without_encoder: str  # the complaint, should one be needed
    allowance = _ALLOWANCE
    reaches_the_top = False

    def cases(self, target: Target) -> Iterable[Case]:
        return ()

    def samples(self, target: Target) -> Iterable[Sample]:
        return samples.samples(target, self.takes_old)

    def random_case(self, draw: Draw, target: Target) -> Case:
        new = samples.random_data(draw)
        old = material.earlier_version(new, draw.number(0, 255)) if self.takes_old else b""
        return Case("random", self.format, old, self.encode(old, new, EncodeOptions(), target), new)

    def patience(self, case: Case) -> int:
        """It may check all its input before it writes, and its output afterwards."""
        return _PATIENCE + _A_BYTE_CHECKED * (len(case.old) + len(case.patch) + len(case.new))

    def encode(self, old: bytes, new: bytes, options: EncodeOptions, target: Target) -> bytes:
        if self.encoder is None:
            raise Error(self.without_encoder)
        return self.encoder.encode(old, new)

    def steps(self, case: Case) -> list[Step]:
        return super().steps(case) if self.format in formats.ON_DEVICE else []

    def least_gap(self, old: bytes, patch: bytes) -> int | None:
        return None
