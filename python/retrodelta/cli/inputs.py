"""Commands' input files: images with their load addresses, and patches with their formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from retrodelta import formats, images
from retrodelta.cli.console import notice
from retrodelta.errors import Error, PatchError, UsageError
from retrodelta.files import STANDARD_STREAM, input_name, read_file
from retrodelta.formats import Format
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import Framing, Image
from retrodelta.images.records import FILL


@dataclass(frozen=True)
class Patch:
    name: str  # of its file, for messages
    data: bytes
    format: Format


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


def load_image(path: str | Path, framing: Framing) -> Image:
    contents = read_file(path)
    with blaming(input_name(path)):
        image = images.unpack(contents, path, framing)
    if image.unterminated:
        notice(f"warning: {path}: no count or end record follows the data; the file may be cut short")
    if image.filled:
        notice(f"{path}: filled {image.filled} bytes between records with {FILL:#04x}")
    return image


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
    data, name = read_file(path), input_name(path)
    chosen = formats.by_name(format_name) if format_name else _recognise(data, path)
    if chosen is None:
        raise UsageError(
            f"{name}: neither its first bytes nor its suffix tell the format; "
            f"pass -f with one of {', '.join(formats.FORMATS)}"
        )
    return Patch(name, data, chosen)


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
