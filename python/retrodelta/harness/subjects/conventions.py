"""The published calling conventions, which serve wherever a description is silent."""

from dataclasses import replace
from functools import cache
from typing import Any

from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.description import Description, WorkBlock
from retrodelta.harness.subjects.description_file import load_description
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.suite import Original
from retrodelta_emulators import CPUS


def shipped(entry: catalogue.Entry) -> Description:
    return load_description(entry.description, cpu=entry.cpu, variant=entry.variant)


@cache
def published(format: str, cpu: str) -> Description:
    """Our decoders' convention, with all the work memory that any of them, or the original, takes."""
    variants = [shipped(entry) for entry in catalogue.in_memory(format, cpu)]
    ours = variants[0]
    memory = tuple(block for variant in variants for block in variant.memory or ())
    work = max(variant.work or 0 for variant in variants)
    inputs = dict(ours.inputs or {})
    original = _original(format, cpu)
    if original.work_register:
        inputs["work"], work = original.work_register, original.work
    return replace(
        ours, inputs=inputs, work=work, memory=tuple(WorkBlock(*block) for block in original.memory or memory)
    )


def _original(format: str, cpu: str) -> Original:
    return suite_for(format).originals.get(CPUS[cpu].family, Original())


def published_symbols(format: str, cpu: str) -> dict[str, int]:
    """The convention's addresses, for a decoder that does not name them."""
    if original := _original(format, cpu).symbols:
        return dict(original)
    symbols: dict[str, int] = {}
    for entry in catalogue.in_memory(format, cpu):
        symbols = load(Recipe(source=entry.source, cpu=cpu)).symbols | symbols
    return symbols


def completed(description: Description) -> Description:
    """A description with its own `inputs` gets no work memory but what it asks for."""
    if (description.foreign or description.flash) and description.inputs is not None:
        return description
    convention = published(description.format, description.cpu)
    defaults: dict[str, Any] = {"inputs": convention.inputs, "work": 0, "memory": ()}
    if description.inputs is None:
        defaults |= {"work": convention.work, "memory": convention.memory}
    end = (description.inputs or defaults["inputs"]).get("new")
    if not description.foreign:
        ours = {role: place for role, place in (convention.outputs or {}).items() if role != "end"}
        defaults["outputs"] = ours if end is None else {**ours, "end": end}
    unstated = {key: value for key, value in defaults.items() if getattr(description, key) is None}
    return replace(description, **unstated)
