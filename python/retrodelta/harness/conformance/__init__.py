"""Cases built straight from instruction lists, so that they reach what no encoder writes.

Each format that runs on a device has a `Suite` here, named as its package in `formats`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, cast

from retrodelta import formats
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY
from retrodelta.harness.case import Case
from retrodelta.harness.draw import Draw


@dataclass(frozen=True)
class Target:
    """What a suite must know of the decoder under test."""

    cpu: str
    table_capacity: int = DEFAULT_TABLE_CAPACITY

    @property
    def wide(self) -> bool:
        """Whether buffers and lengths may pass 16 bits."""
        return self.cpu == "68000"


class Suite(Protocol):
    def cases(self, target: Target) -> Iterable[Case]:
        """From simplest to hardest, each with a unique name, and each small enough for the target."""

    def random_case(self, draw: Draw, target: Target) -> Case:
        """A small valid patch. The fuzzer names it and places its buffers."""

    def beyond(self, patch: bytes, target: Target) -> str | None:
        """Why the target's decoder need not take this valid patch; None where it must."""


def suite_for(format: str) -> Suite:
    return cast(Suite, import_module(f"{__name__}.{formats.by_name(format).package}"))
