"""All that the harness knows of each format: a folder each, named as its package in `formats`.

A folder's `suite` module holds its `SUITE`. Its conformance cases are built straight from instruction
lists, so that they reach what no encoder writes.
"""

from importlib import import_module

from retrodelta import formats
from retrodelta.harness.suites.suite import Suite


def suite_for(format: str, updates_flash: bool = False) -> Suite:
    suite: Suite = import_module(f"{__name__}.{formats.by_name(format).package}.suite").SUITE
    return (suite.for_flash if updates_flash else None) or suite
