"""Why an old file is not the patch's, where that can be found."""

from collections.abc import Iterator
from contextlib import suppress

from retrodelta.cli.inputs import Patch
from retrodelta.errors import AlreadyPatchedError, PatchError
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import PRG_HEADER_SIZE, Image

_USUAL_HEADERS = (
    (16, "a 16-byte iNES header", "--skip-header 16"),
    (512, "a 512-byte copier header", "--skip-header 512"),
    (PRG_HEADER_SIZE, "a 2-byte C64 load address", "--prg"),
)
_PACKED = {
    b"PK\3\4": "a ZIP",
    b"\x1f\x8b\x08": "a gzip file",
    b"7z\xbc\xaf": "a 7-Zip file",
    b"Rar!": "a RAR file",
}


def cause_of_wrong_old(old: Image, patch: Patch, options: ApplyOptions) -> str:
    """To follow the error, or empty."""
    wanted = _size_of_old(patch)
    for data, how, remedy in _trials(old, wanted):
        try:
            patch.format.apply(data, patch.data, ApplyOptions(options.max_size))
        except AlreadyPatchedError:
            return f"; {how} it is already patched"
        except PatchError:
            continue
        return f"; it would pass {how}: {remedy}"
    for size, kind, _ in _USUAL_HEADERS:
        if wanted == len(old.data) + size:
            return f"; the patch seems to be for a dump with {kind}, which this one lacks"
    kind = next((kind for magic, kind in _PACKED.items() if old.data.startswith(magic)), "")
    return f"; it is {kind}, so unpack it first" if kind else ""


def _size_of_old(patch: Patch) -> int | None:
    with suppress(PatchError):
        size = patch.format.explain(patch.data, None).fields.get("old_size")
        return size if isinstance(size, int) else None
    return None


def _trials(old: Image, wanted: int | None) -> Iterator[tuple[bytes, str, str]]:
    """Other forms of old, each with how it differs and what to do."""
    whole, data = old.header + old.data, old.data
    if old.header:
        yield whole, "with its header", "leave out --skip-header and --prg"
    for size, kind, flag in _USUAL_HEADERS:
        if len(old.header) != size <= len(whole):
            yield whole[size:], f"without {kind}", f"try {flag}"
    for width in 2, 4:
        if data and not len(data) % width:
            how = "with each two bytes swapped" if width == 2 else "with each four bytes reversed"
            yield _swapped(data, width), how, f"objcopy -I binary -O binary --reverse-bytes={width} does that"
    halves = [len(data) >> times for times in (1, 2, 3)]
    unpadded = len(data.rstrip(data[-1:])) if data else 0
    for size in dict.fromkeys(
        [wanted] if wanted is not None else [*halves, unpadded, 1 << unpadded.bit_length()]
    ):
        if 0 < size < len(data):
            yield (
                data[:size],
                f"cut to {size} bytes, so it is a padded or repeated dump",
                f"try --range 0+{size:#x}",
            )


def _swapped(data: bytes, width: int) -> bytes:
    swapped = bytearray(len(data))
    for place in range(width):
        swapped[place::width] = data[width - 1 - place :: width]
    return bytes(swapped)
