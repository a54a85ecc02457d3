"""What each format would cost for one pair: the patch, the decoder, RAM and cycles."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from retrodelta.formats import FORMATS
from retrodelta.harness import catalogue, conventions
from retrodelta.harness.pairs import Pair, Unsuited
from retrodelta.harness.verification import Plan, verify

CRITERIA = ("patch_bytes", "total_bytes", "ram_bytes", "cycles")


@dataclass(frozen=True)
class Choice:
    format: str
    cpu: str | None = None  # None where only the host can apply the format
    variant: str | None = None
    status: str = "skip"
    patch_bytes: int | None = None
    decoder_bytes: int | None = None
    total_bytes: int | None = None
    ram_bytes: int | None = None
    cycles: int | None = None
    in_place: int | None = None
    note: str | None = None
    best: tuple[str, ...] = ()  # the criteria by which no choice for its CPU beats it


def compare(pair: Pair, cpu: str | None, progress: Callable[[float], None]) -> list[Choice]:
    descriptions = [conventions.shipped(entry) for entry in catalogue.select(cpu=cpu)]
    choices = [
        Choice(
            *(it.format, it.cpu, it.variant, it.status, it.patch_bytes, it.decoder_bytes),
            it.patch_bytes + it.decoder_bytes if it.patch_bytes is not None and it.decoder_bytes else None,
            *(it.ram_bytes, it.cycles, it.in_place),
            f"{it.fault.kind}: {it.fault.message}" if it.fault else it.note,
        )
        for it in verify(descriptions, Plan([pair], progress=progress)).results
    ]
    choices.sort(key=lambda it: (it.cpu == "68000", it.cpu, it.status != "pass", it.total_bytes or 0))
    on_host = [_on_host(pair, name) for name, entry in FORMATS.items() if not entry.on_device]
    return [*(_marked(choice, choices) for choice in choices), *on_host]


def _on_host(pair: Pair, format: str) -> Choice:
    try:
        size = len(pair.encoded(format, replace(pair.options, in_place=None)))
    except Unsuited as reason:
        return Choice(format, note=str(reason))
    return Choice(format, patch_bytes=size, note="host only")


def _marked(choice: Choice, choices: list[Choice]) -> Choice:
    if choice.status != "pass":
        return choice
    rivals = [it for it in choices if it.cpu == choice.cpu and it.status == "pass"]
    best = (name for name in CRITERIA if getattr(choice, name) == min(getattr(it, name) for it in rivals))
    return replace(choice, best=tuple(best))
