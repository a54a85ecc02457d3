"""The decoders that ship with retrodelta: each is `asm/CPU/FORMAT_VARIANT.s` and its description."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from retrodelta import formats
from retrodelta.errors import UsageError
from retrodelta.formats import FORMATS
from retrodelta_emulators import CPUS
from retrodelta_emulators.cpus import FAMILIES

DEFAULT_VARIANT = "small"
FLASH_VARIANT = "flash"
_FOLDER = Path(import_module("retrodelta.asm").__path__[0])


class Entry(NamedTuple):
    format: str
    cpu: str
    variant: str
    source: Path

    @property
    def description(self) -> Path:
        return self.source.with_suffix(".yaml")

    @property
    def updates_flash(self) -> bool:
        return self.variant == FLASH_VARIANT

    def __str__(self) -> str:
        return f"{self.format}/{self.cpu}/{self.variant}"


def require_device_format(format: str) -> None:
    if not formats.by_name(format).on_device:
        others = ", ".join(formats.ON_DEVICE)
        raise UsageError(f"{format} is applied on the host only; these have decoders: {others}")


def select(format: str | None = None, cpu: str | None = None, variant: str | None = None) -> list[Entry]:
    if format:
        require_device_format(format)
    entries = [
        Entry(each_format, each_cpu, path.stem.partition("_")[2], path.with_suffix(".s"))
        for each_format in ([format] if format else FORMATS)
        for each_cpu in ([cpu] if cpu else FAMILIES)
        for path in sorted(_FOLDER.glob(f"{CPUS[each_cpu].family}/{each_format}_*.yaml"), key=_rank)
    ]
    chosen = [entry for entry in entries if variant in (None, entry.variant)]
    if not chosen:
        variants = ", ".join(dict.fromkeys(entry.variant for entry in entries))
        raise UsageError(f"there is no variant {variant!r} of that decoder; choose from {variants}")
    return chosen


def in_memory(format: str | None = None, cpu: str | None = None) -> list[Entry]:
    return [entry for entry in select(format, cpu) if not entry.updates_flash]


def _rank(path: Path) -> tuple[bool, str]:
    return not path.stem.endswith(DEFAULT_VARIANT), path.stem
