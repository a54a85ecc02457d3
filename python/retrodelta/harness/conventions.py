"""The published calling conventions, which serve wherever a description is silent."""

from dataclasses import replace
from typing import Any

from retrodelta.harness import catalogue
from retrodelta.harness.description import Description, load_description
from retrodelta.harness.loading import load_source
from retrodelta.toolchain.source import Source

# What the original 8BitDiff routines take beyond the three pointers.
_ORIGINAL_SYMBOLS = {"z8BDiff": 0xF0, "z8BSrc": 0xF2, "z8BDst": 0xF4}
_ORIGINAL_ZERO_PAGE = (("z8BDiff", 16),)
_ORIGINAL_IX_BYTES = 14


def shipped(entry: catalogue.Entry) -> Description:
    return load_description(entry.description, variant=entry.variant)


def published(format: str, cpu: str) -> Description:
    """Our decoders' convention, with all the work memory that any of them, or the original, takes."""
    variants = [shipped(entry) for entry in catalogue.select(format, cpu)]
    ours = variants[0]
    memory = tuple(block for variant in variants for block in variant.memory or ())
    work = max(variant.work or 0 for variant in variants)
    inputs = dict(ours.inputs or {})
    if (format, cpu) == ("8bitdiff", "6502"):
        memory = _ORIGINAL_ZERO_PAGE
    if (format, cpu) == ("8bitdiff", "z80"):
        inputs["work"], work = "ix", _ORIGINAL_IX_BYTES
    return replace(ours, inputs=inputs, work=work, memory=memory)


def published_symbols(format: str, cpu: str) -> dict[str, int]:
    """The convention's addresses, for a decoder that does not name them."""
    if format == "8bitdiff":
        return _ORIGINAL_SYMBOLS
    symbols: dict[str, int] = {}
    for entry in catalogue.select(format, cpu):
        symbols = load_source(Source.read(entry.source), cpu, None).symbols | symbols
    return symbols


def completed(description: Description) -> Description:
    """A description with its own `inputs` gets no work memory but what it asks for."""
    convention = published(description.format, description.cpu)
    defaults: dict[str, Any] = {"inputs": convention.inputs, "work": 0, "memory": ()}
    if description.inputs is None:
        defaults |= {"work": convention.work, "memory": convention.memory}
    end = (description.inputs or defaults["inputs"])["new"]
    defaults["outputs"] = {**(convention.outputs or {}), "end": end}
    return replace(
        description, **{key: it for key, it in defaults.items() if getattr(description, key) is None}
    )
