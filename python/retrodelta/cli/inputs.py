"""Commands' input files: images with their load addresses, and patches with their formats."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from retrodelta import formats, images
from retrodelta.cli.console import notice
from retrodelta.errors import Error, PatchError, UsageError
from retrodelta.files import STANDARD_STREAM, input_name, read_file
from retrodelta.folders import container
from retrodelta.formats import Format, others
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import Framing, Image, archives
from retrodelta.images.gaps import Note, split_note
from retrodelta.images.image import FILL


@dataclass(frozen=True)
class Patch:
    name: str  # of its file, for messages
    data: bytes
    format: Format
    note: Note | None = None  # of the images' segments


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a file's name before the message of any bad data found inside."""
    try:
        yield
    except Error as error:
        if error.exit_code != Error.exit_code:
            raise
        raise Error(f"{name}: {error}") from error


def check_standard_input(*paths: str | Path | None) -> None:
    if paths.count(STANDARD_STREAM) > 1:
        raise UsageError("only one input can be '-', standard input")


def image_in(contents: bytes, path: str | Path, framing: Framing) -> Image:
    with blaming(input_name(path)):
        image = images.unpack(contents, path, framing)
    for warning in image.warnings:
        notice(f"warning: {input_name(path)}: {warning}")
    return image


def load_image(path: str | Path, framing: Framing) -> Image:
    return image_in(read_file(path), path, framing)


def flattened(image: Image, path: str | Path) -> Image:
    """As a device would hold it."""
    with blaming(input_name(path)):
        flat = image.flat()
    if image.gap_bytes:
        notice(f"{input_name(path)}: filled {image.gap_bytes} bytes between records with {FILL:#04x}")
    return flat


def load_flat_pair(
    old_path: str | Path, new_path: str | Path, framing: Framing, *load_addresses: int | None
) -> tuple[Image, Image]:
    old, new = load_pair(old_path, new_path, framing, *load_addresses)
    return flattened(old, old_path), flattened(new, new_path)


def load_pair(
    old_path: str | Path,
    new_path: str | Path,
    framing: Framing,
    load_address: int | None = None,
    new_load_address: int | None = None,
) -> tuple[Image, Image]:
    """Old and new. Their load addresses are both known, or both None, unless only new's was given."""
    check_standard_input(old_path, new_path)
    old, new = load_image(old_path, framing), load_image(new_path, framing)
    if load_address is None:
        load_address = new.load_address if old.load_address is None else old.load_address
    elif new_load_address is None and old.load_address is not None and new.load_address is not None:
        new_load_address = load_address + new.load_address - old.load_address  # the pair moves as one
        if new_load_address < 0:
            raise UsageError("--load-address puts new below address 0; give --new-load-address too")
    if new_load_address is None:
        new_load_address = load_address if new.load_address is None else new.load_address
    return replace(old, load_address=load_address), replace(new, load_address=new_load_address)


def load_patch(path: str | Path, format_name: str | None) -> Patch:
    """The format is the one named, else the magic number's, else the suffix's."""
    return patch_in(read_file(path), path, format_name)


def patch_in(contents: bytes, path: str | Path, format_name: str | None) -> Patch:
    name = input_name(path)
    with blaming(name):
        if archives.is_archive(contents, path):
            member = archives.only_member(
                contents, lambda name: bool(formats.by_suffix(name) or others.by_suffix(name))
            )
            if member is None:
                raise Error("it does not hold just one patch; unpack the one that you want")
            contents, path = member.data, member.name
        data, note = split_note(contents)
        named = format_name or (note.format if note else None)
        chosen = formats.by_name(named) if named else _recognise(data, path)
        if data.startswith(container.MAGIC):
            raise Error("it is a patch between folders, so OLD must be a folder")
        if chosen is not formats.FORMAT_WITHOUT_MAGIC or not parses(chosen, data):
            others.refuse_if_other(data)
    if chosen is None:
        raise UsageError(
            f"{name}: neither its first bytes nor its suffix tell the format; "
            f"pass -f with one of {', '.join(formats.FORMATS)}"
        )
    return Patch(name, data, chosen, note)


@contextmanager
def naming_swaps(old_path: str | None, patch_path: str, usage: str) -> Iterator[None]:
    """Where the work fails, and OLD is a patch while PATCH is none, say that instead."""
    try:
        yield
    except Error:
        if old_path and patch_path != STANDARD_STREAM and _is_patch(old_path) and not _is_patch(patch_path):
            swapped = (
                f"{old_path} is a patch and {patch_path} is not, so they seem to be swapped: give {usage}"
            )
            raise UsageError(swapped) from None
        raise


def _is_patch(path: str) -> bool:
    with suppress(Error):
        contents = read_file(path) if path != STANDARD_STREAM and Path(path).is_file() else b""
        if contents.startswith(container.MAGIC):
            return True
        patch = patch_in(contents, path, None)
        return parses(patch.format, patch.data)
    return False


def _recognise(data: bytes, path: str | Path) -> Format | None:
    by_magic, by_suffix = formats.by_magic(data), formats.by_suffix(path)
    # A patch with no magic number may begin like another format's by chance.
    if by_magic and by_suffix is formats.FORMAT_WITHOUT_MAGIC:
        misnamed = not parses(formats.FORMAT_WITHOUT_MAGIC, data) and parses(by_magic, data)
        return by_magic if misnamed else by_suffix
    return by_magic or by_suffix


def parses(candidate: Format, data: bytes, options: ApplyOptions | None = None) -> bool:
    """Whether the patch is sound as far as can be told without old."""
    try:
        candidate.explain(data, None, options)
    except PatchError:
        return False
    return True
