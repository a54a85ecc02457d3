"""Coverage-guided fuzzing of the reference decoders, with atheris.

    python -m tools.fuzz_parsers [--seconds N] [FORMAT...]

An input is a byte of settings and then a patch. One that hangs or raises anything but PatchError is saved in
build/fuzz/FORMAT/, beside the corpus that later runs carry on from.
"""

import bz2
import multiprocessing
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import click
import zstandard

from retrodelta.errors import PatchError
from retrodelta.formats import FORMATS, Format, byuu
from retrodelta.formats.options import ApplyOptions, EncodeOptions
from retrodelta.formats.rdelta.sectors.write import sealed

ROOT = Path(__file__).parent.parent
MAX_SIZE = 1 << 16
PAIRS = ("inserted-code", "reordered-code", "rebased", "tiny-old")
SAMPLE_SIZE = 1024
HANG_SECONDS = 10
# The settings byte. Its low bits choose the pair.
FORCE, UNPACKED = 0x40, 0x80


class Packing(NamedTuple):
    """Opens a format whose checksums would otherwise keep damage from reaching the parser."""

    unpack: Callable[[bytes], bytes]
    pack: Callable[[bytes], bytes]


def _recode_bsdiff(patch: bytes, recode: Callable[[bytes], bytes]) -> bytes:
    diff_at = 32 + int.from_bytes(patch[8:16], "little")
    extra_at = diff_at + int.from_bytes(patch[16:24], "little")
    control, diff, extra = map(recode, (patch[32:diff_at], patch[diff_at:extra_at], patch[extra_at:]))
    sizes = len(control).to_bytes(8, "little") + len(diff).to_bytes(8, "little")
    return patch[:8] + sizes + patch[24:32] + control + diff + extra


PACKINGS = {
    "bsdiff": Packing(
        lambda patch: _recode_bsdiff(patch, bz2.decompress),
        lambda contents: _recode_bsdiff(contents, lambda block: bz2.compress(block, 1)),
    ),
    "patchy": Packing(zstandard.decompress, zstandard.compress),
    "rdelta": Packing(lambda patch: patch[:-4], sealed),  # for sector patches
    **dict.fromkeys(
        ("bps", "ups"),
        Packing(lambda patch: patch[:-4], lambda patch: patch + zlib.crc32(patch).to_bytes(4, "little")),
    ),
}


@cache
def sample(name: str) -> tuple[bytes, bytes]:
    old, new = ((ROOT / "fixtures" / "interop" / name / file).read_bytes() for file in ("old.bin", "new.bin"))
    return old[:SAMPLE_SIZE], new[:SAMPLE_SIZE]


def exercise(format: Format, old: bytes, patch: bytes, force: bool = False) -> bytes | None:
    """Run every reader of a patch. Return new, or None if it is refused in one line; else raise."""
    options = ApplyOptions(MAX_SIZE, force)
    format.reader.recognises(patch)
    for given in None, old:
        with suppress(PatchError):
            format.explain(patch, given, options)
    try:
        new = format.apply(old, patch, options)
    except PatchError as error:
        if not str(error) or not str(error).isprintable():
            raise AssertionError(f"not one clean line: {str(error)!r}") from error
        return None
    if len(new) > MAX_SIZE:
        raise AssertionError(f"{len(new)} bytes of output, over the limit of {MAX_SIZE}")
    return new


def run_input(format: Format, data: bytes) -> bytes | None:
    settings, patch = int.from_bytes(data[:1]), data[1:]
    if settings & UNPACKED and format.name in PACKINGS:
        patch = PACKINGS[format.name].pack(patch)
    old, _ = sample(PAIRS[settings % len(PAIRS)])
    return exercise(format, old, patch, bool(settings & FORCE))


def _ups(old: bytes, new: bytes) -> bytes:
    size = max(len(old), len(new))
    changes = (int.from_bytes(old.ljust(size, b"\0")) ^ int.from_bytes(new.ljust(size, b"\0"))).to_bytes(size)
    hunks = (
        byuu.number_bytes(len(it[1])) + it[2] + b"\0" for it in re.finditer(b"(\0*)([^\0]+)\0?", changes)
    )
    return byuu.sealed(
        b"".join([b"UPS1", byuu.number_bytes(len(old)), byuu.number_bytes(len(new)), *hunks]), old, new
    )


def seeds(format: Format) -> list[bytes]:
    patches = [(format.diff if format.is_written else _ups)(*sample(name)) for name in PAIRS]
    inputs = [bytes([index]) + patch for index, patch in enumerate(patches)]
    if "sector_size" in format.options:
        patches = [format.diff(*sample(name), EncodeOptions(sector_size=256)) for name in PAIRS]
    if packing := PACKINGS.get(format.name):
        inputs += [bytes([UNPACKED | index]) + packing.unpack(patch) for index, patch in enumerate(patches)]
    return inputs


def _fuzz(name: str, folder: Path, seconds: int) -> None:
    """Runs in a fresh process: the decoder must be imported under atheris, and libFuzzer never returns."""
    import atheris

    format = FORMATS[name]
    with atheris.instrument_imports(include=["retrodelta"]):
        format.reader.recognises(b"")
    flags = [f"-max_total_time={seconds}", f"-timeout={HANG_SECONDS}", f"-artifact_prefix={folder}/"]
    flags += ["-verbosity=0", "-print_funcs=0", "-print_final_stats=1"]
    atheris.Setup([name, *flags, str(folder / "corpus")], lambda data: run_input(format, data))
    atheris.Fuzz()


def _survives(name: str, seconds: int) -> bool:
    folder = ROOT / "build" / "fuzz" / name
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds(FORMATS[name])):
        (folder / "corpus" / f"seed-{index}").write_bytes(seed)
    process = multiprocessing.get_context("spawn").Process(target=_fuzz, args=(name, folder, seconds))
    process.start()
    process.join()
    click.echo(f"{name}: {f'FAILED; see {folder}' if process.exitcode else 'no faults'}")
    return process.exitcode == 0


@click.command(help="Fuzz the reference decoder of each FORMAT (default: all) with atheris.")
@click.option("--seconds", type=click.IntRange(1), default=60, show_default=True, help="For each format.")
@click.argument("names", metavar="[FORMAT]...", nargs=-1, type=click.Choice(list(FORMATS)))
def main(seconds: int, names: tuple[str, ...]) -> None:
    if not find_spec("atheris"):
        raise click.UsageError("atheris is missing; install it with: pip install -e '.[fuzz]'")
    failed = [name for name in names or FORMATS if not _survives(name, seconds)]
    raise SystemExit(1 if failed else 0)


if __name__ == "__main__":
    main()
