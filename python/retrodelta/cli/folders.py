"""`diff`, `apply` and `info`, where the patch is between folders."""

import io
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from retrodelta.cli.console import notice, print_table, progress
from retrodelta.errors import Error, PatchError, UsageError, WrongOldError
from retrodelta.files import STANDARD_STREAM, input_name, output_name, read_file, write_file
from retrodelta.folders import container, decode
from retrodelta.folders.container import Change
from retrodelta.formats import Format
from retrodelta.formats.options import ApplyOptions, EncodeOptions


def diff(old: str, new: str, output: str | None, format: Format, options: EncodeOptions) -> None:
    from retrodelta.folders.encode import FolderEncoder  # needs numpy

    if output not in (None, STANDARD_STREAM) and any(_holds(folder, str(output)) for folder in (old, new)):
        raise UsageError(f"{output}: the patch cannot lie in one of the two folders")
    sizes: list[int] = []
    with progress(f"Encoding {format.name}") as update:
        encoder = FolderEncoder(Path(old), Path(new), format, replace(options, progress=update))
        pieces = _measured(encoder.pieces(), sizes)
        if output is None:
            for _ in pieces:
                pass
        else:
            write_file(output, pieces)
    where = "verified in memory, and not written without -o" if output is None else output_name(output)
    notice(f"{where}: folder patch of {sum(sizes)} bytes, in {format.name}; {_summary(encoder.changes)}")


def apply(old: str, patch: str, output: str | None, may_replace: bool, options: ApplyOptions) -> None:
    if output is not None:
        _check_destination(output, old, patch, may_replace)
    with _opened(patch, old) as file, progress("Applying") as update:
        tree = decode.apply(Path(old), file, None if output is None else Path(output), options, update)
    if output is None:
        notice(
            f"verified in memory, and not written without -o: the patch makes {len(tree)} entries from {old}"
        )


def info(
    patch: str, old: str | None, as_json: bool, options: ApplyOptions, data: bytes | None = None
) -> None:
    with _opened(patch, old, data) as file:
        contents, size = container.read_contents(file), file.seek(0, os.SEEK_END)
        if old is not None:
            with progress("Checking") as update:
                decode.apply(Path(old), file, None, options, update)
    rows = [
        {
            "change": _verb(it),
            "kind": it.kind,
            "name": os.fsdecode(it.name),
            "source": os.fsdecode(it.source) or None,
        }
        | {"bytes": it.size, "patch_bytes": it.patch_size}
        for it in contents.changes
    ]
    hashes = {"old_hash": contents.old_hash.hex(), "new_hash": contents.new_hash.hex()}
    if as_json:
        fields = {
            "format": "folder",
            "version": container.VERSION,
            "file_format": contents.format,
            "patch_bytes": size,
        }
        print(json.dumps(fields | hashes | {"entries": rows}, indent=2))
        return
    print(f"folder patch of {size} bytes, in {contents.format}; {_summary(contents.changes)}")
    print("".join(f"{name.replace('_', ' ')}  {value}\n" for name, value in hashes.items()))
    print_table(("change", "kind", "name", "from", "bytes", "patch"), (list(row.values()) for row in rows))


def is_folder_patch(path: str, piped: bytes | None) -> bool:
    """Without reading all of a file."""
    if piped is not None:
        return piped.startswith(container.MAGIC)
    with Path(path).open("rb") as file:
        return file.read(len(container.MAGIC)) == container.MAGIC


def _measured(pieces: Iterator[bytes], sizes: list[int]) -> Iterator[bytes]:
    for piece in pieces:
        sizes.append(len(piece))
        yield piece


def _verb(change: Change) -> str:
    if change.kind in ("deleted", "folder", "link") or not change.source:
        return "deleted" if change.kind == "deleted" else "added"
    if change.source == change.name:
        return "changed" if change.patch_size else "kept"
    return "derived" if change.patch_size else "copied"


def _summary(changes: list[Change]) -> str:
    counts = Counter(verb for verb in map(_verb, changes) if verb != "kept")
    return ", ".join(f"{count} {verb}" for verb, count in sorted(counts.items())) or "no changes"


def _holds(folder: str, path: str) -> bool:
    return Path(folder).resolve() in Path(path).resolve().parents


def _check_destination(output: str, old: str, patch: str, may_replace: bool) -> None:
    destination = Path(output)
    if output in ("", STANDARD_STREAM):
        raise UsageError("a folder needs a name: give -o NEW_DIR")
    if os.path.lexists(destination) and not destination.is_dir():
        raise Error(f"{output}: it exists, and is no folder")
    if destination.exists() and not may_replace:
        raise Error(f"{output}: it exists; --replace replaces it, with all that is in it")
    if _holds(old, output):
        raise UsageError(f"{output}: the new folder cannot lie in the old one")
    for name in old, *([] if patch == STANDARD_STREAM else [patch]):
        if _holds(output, name):
            raise UsageError(f"{output}: replacing it would destroy {name}")


@contextmanager
def _opened(patch: str, old: str | None, data: bytes | None = None) -> Iterator[BinaryIO]:
    """And puts the name of the one at fault before any complaint."""
    is_seekable = data is None and patch != STANDARD_STREAM and Path(patch).is_file()
    try:
        with Path(patch).open("rb") if is_seekable else io.BytesIO(data or read_file(patch)) as file:
            yield file
    except PatchError as error:
        raise Error(f"{old if isinstance(error, WrongOldError) else input_name(patch)}: {error}") from error
