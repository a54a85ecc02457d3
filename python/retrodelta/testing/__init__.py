"""Test a decoder, or any routine, from Python. Needs the `harness` extra."""

from retrodelta.harness import requirements

requirements.require()

# The check above comes first, so that a missing extra is named as such.
# ruff: noqa: E402
from retrodelta.testing.decoders import verify_decoder
from retrodelta.testing.devices import Device
from retrodelta.testing.outcomes import Call, Failure, Sweep
from retrodelta.testing.routine import Routine

__all__ = ["Call", "Device", "Failure", "Routine", "Sweep", "verify_decoder"]
