"""The registry of patch formats.

A format is a package of two modules, loaded on first use: `decode`, which imports nothing heavy and is a
`Reader`, and `encode`, which is a `Writer`.
"""

from dataclasses import dataclass, fields
from importlib import import_module
from numbers import Integral
from pathlib import PurePath
from typing import NamedTuple, Protocol, cast

from retrodelta.errors import Error, UsageError
from retrodelta.formats.explanation import Explanation
from retrodelta.formats.options import LEVELS, SECTOR_SIZES, ApplyOptions, EncodeOptions
from retrodelta.formats.padding import despite_padding
from retrodelta_emulators.cpus import CPUS


class Reader(Protocol):
    def recognises(self, patch: bytes) -> bool: ...
    def apply(self, old: bytes, patch: bytes, options: ApplyOptions) -> bytes: ...
    def explain(self, patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation: ...


class Writer(Protocol):
    def encode(self, old: bytes, new: bytes, options: EncodeOptions) -> bytes: ...


# These describe the images or the caller, so a format with no use for them passes over them.
_FOR_EVERY_FORMAT = {"level", "cpu", "load_address", "new_load_address", "notify", "progress"}
_COUNTS = {"in_place", "load_address", "new_load_address", "table_capacity"}


BRIEFLY = ApplyOptions(lists_steps=False)


class Made(NamedTuple):
    patch: bytes
    explanation: Explanation | None = None


@dataclass(frozen=True)
class Format:
    name: str
    package: str
    suffix: str
    options: tuple[str, ...]
    on_device: bool
    checks_old: bool = True
    is_written: bool = True

    @property
    def reader(self) -> Reader:
        return cast(Reader, import_module(f"{__name__}.{self.package}.decode"))

    def apply(self, old: bytes, patch: bytes, options: ApplyOptions | None = None) -> bytes:
        given = options or ApplyOptions()
        return despite_padding(lambda data: self.reader.apply(old, data, given), patch, given)

    def explain(self, patch: bytes, old: bytes | None, options: ApplyOptions | None = None) -> Explanation:
        given = options or ApplyOptions()
        return despite_padding(lambda data: self.reader.explain(data, old, given), patch, given)

    def diff(self, old: bytes, new: bytes, options: EncodeOptions | None = None) -> bytes:
        return self.make(old, new, options or EncodeOptions()).patch

    def make(
        self, old: bytes, new: bytes, options: EncodeOptions, explaining: ApplyOptions | None = None
    ) -> Made:
        """Encode, then prove the patch by decoding it. With `explaining`, that also explains it."""
        self.check_options(options)
        writer = cast(Writer, import_module(f"{__name__}.{self.package}.encode"))
        patch = writer.encode(old, new, options)
        if options.in_place is not None:
            explaining = explaining or BRIEFLY
        explanation = self.explain(patch, old, explaining) if explaining else None
        if self._result(old, patch, explanation) != new:
            raise Error(f"internal error: the {self.name} patch does not decode to new; please report this")
        if explanation and options.in_place is not None and (explanation.least_gap or 0) > options.in_place:
            raise Error(f"internal error: the {self.name} patch is unsafe in place; please report this")
        return Made(patch, explanation)

    def apply_by_reference(self, old: bytes, patch: bytes) -> bytes:
        """With the plain decoder, where the format also has a quick one."""
        return self._result(old, patch, self.explain(patch, old))

    def _result(self, old: bytes, patch: bytes, explanation: Explanation | None) -> bytes:
        return self.apply(old, patch) if explanation is None or explanation.new is None else explanation.new

    def check_options(self, options: EncodeOptions) -> None:
        if not self.is_written:
            raise UsageError(f"{self.name} is only read; choose from {', '.join(WRITTEN)}")
        if options.level not in LEVELS:
            raise UsageError(f"unknown level {options.level!r}; choose from {', '.join(LEVELS)}")
        if options.cpu not in (None, *CPUS):
            raise UsageError(f"unknown CPU {options.cpu!r}; choose from {', '.join(CPUS)}")
        for field in fields(options):
            value, words = getattr(options, field.name), field.name.replace("_", " ")
            is_count = isinstance(value, Integral) and int(value) >= 0
            if field.name in _COUNTS and value is not None and not is_count:
                raise UsageError(f"'{words}' must be a whole number, and cannot be negative")
            if value is not None and field.name not in {*_FOR_EVERY_FORMAT, *self.options}:
                takers = ", ".join(f.name for f in FORMATS.values() if field.name in f.options)
                raise UsageError(f"{self.name} has no '{words}' option; it is for {takers}")
        limit = options.cycles_per_byte
        if limit not in (None, "any") and not (isinstance(limit, Integral) and int(limit) > 0):
            raise UsageError("'cycles per byte' must be a whole number above 0, or 'any'")
        _check_sectors(options)


def _check_sectors(options: EncodeOptions) -> None:
    if options.sector_size is None:
        if options.protect is not None:
            raise UsageError("'protect' needs a sector size")
        return
    if not isinstance(options.sector_size, Integral) or options.sector_size not in SECTOR_SIZES:
        raise UsageError(
            f"the sector size must be a power of two from 256 to 65536, not {options.sector_size!r}"
        )
    if options.in_place is not None:
        raise UsageError("a sector patch is always applied where old lies, so it takes no in-place gap")
    if options.cycles_per_byte is not None:
        raise UsageError("a sector patch takes no limit on cycles, since the flash sets much of its time")
    if not all(isinstance(each, range) and each.step == 1 and each for each in options.protect or ()):
        raise UsageError("'protect' takes ranges of positions, such as range(0x4000)")


FORMATS = {
    entry.name: entry
    for entry in (
        Format("8bitdiff", "eightbitdiff", ".8bd", ("in_place",), on_device=True, checks_old=False),
        Format("delta16", "delta16", ".d16", ("in_place", "table_capacity"), on_device=True),
        Format("haxdiff", "haxdiff", ".hdiff", ("in_place",), on_device=True),
        Format(
            "rdelta",
            "rdelta",
            ".rdl",
            ("in_place", "cpu", "sector_size", "protect", "cycles_per_byte"),
            on_device=True,
        ),
        Format("patchy", "patchy", ".patchy", ("block_bits", "zstd_level"), on_device=False),
        Format("bsdiff", "bsdiff", ".bsdiff", (), on_device=False, checks_old=False),
        Format("ips", "ips", ".ips", (), on_device=False, checks_old=False),
        Format("bps", "bps", ".bps", (), on_device=False),
        Format("ups", "ups", ".ups", (), on_device=False, is_written=False),
    )
}
WRITTEN = {name: entry for name, entry in FORMATS.items() if entry.is_written}
ON_DEVICE = tuple(name for name, entry in FORMATS.items() if entry.on_device)
DEFAULT_FORMAT = FORMATS["8bitdiff"]  # what is written, or tested, where nothing names a format
FORMAT_FOR_FLASH = FORMATS["rdelta"]  # the same, where there is a sector size
FORMAT_FOR_FOLDERS = FORMATS["rdelta"]  # and for the files of a folder
FORMAT_WITHOUT_MAGIC = FORMATS["8bitdiff"]  # what a patch may be, whatever its first bytes


def by_name(name: str) -> Format:
    try:
        return FORMATS[str(name).lower()]
    except KeyError:
        raise UsageError(f"unknown format {name!r}; choose from {', '.join(FORMATS)}") from None


def by_suffix(path: str | PurePath) -> Format | None:
    suffix = PurePath(path).suffix.lower()
    return next((entry for entry in FORMATS.values() if suffix in (entry.suffix, f".{entry.name}")), None)


def by_magic(patch: bytes) -> Format | None:
    return next((entry for entry in FORMATS.values() if entry.reader.recognises(patch)), None)
