"""What each format would cost for one pair: the patch, the decoder, RAM and cycles."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from retrodelta.errors import Error
from retrodelta.formats import FORMATS, WRITTEN
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.verification import Plan, verify
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.result import Result
from retrodelta_emulators import CPUS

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
    in_flash = pair.options.sector_size is not None
    entries = [entry for entry in catalogue.select(cpu=cpu) if entry.updates_flash == in_flash]
    descriptions = [conventions.shipped(entry) for entry in entries]
    choices = list(map(_choice, verify(descriptions, Plan([pair], progress=progress)).results))
    choices.sort(
        key=lambda choice: (
            list(CPUS).index(choice.cpu or ""),
            choice.status != "pass",
            choice.total_bytes or 0,
        )
    )
    on_host = [_on_host(pair, name) for name, entry in WRITTEN.items() if not entry.on_device]
    return [*(_marked(choice, choices) for choice in choices), *on_host]


def _choice(result: Result) -> Choice:
    total = None
    if result.patch_bytes is not None and result.decoder_bytes:
        total = result.patch_bytes + result.decoder_bytes
    return Choice(
        result.format,
        result.cpu,
        result.variant,
        result.status,
        result.patch_bytes,
        result.decoder_bytes,
        total,
        result.ram_bytes,
        result.cycles,
        result.in_place,
        f"{result.fault.kind}: {result.fault.message}" if result.fault else result.note,
    )


def _on_host(pair: Pair, format: str) -> Choice:
    try:
        size = len(
            FORMATS[format].diff(pair.old, pair.new, replace(pair.options, in_place=None, sector_size=None))
        )
    except Error as reason:
        return Choice(format, note=str(reason))
    return Choice(format, patch_bytes=size, note="host only")


def _marked(choice: Choice, choices: list[Choice]) -> Choice:
    if choice.status != "pass":
        return choice
    rivals = [rival for rival in choices if rival.cpu == choice.cpu and rival.status == "pass"]
    least = {name: min(getattr(rival, name) for rival in rivals) for name in CRITERIA}
    best = (name for name in CRITERIA if getattr(choice, name) == least[name])
    return replace(choice, best=tuple(best))
