"""Makes a folder patch, a file at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.files import read_file
from retrodelta.folders import container
from retrodelta.folders.container import SOURCE_HASH_SIZE, Change, Contents
from retrodelta.folders.likeness import Finder
from retrodelta.folders.tree import Entry, Name, Tree, hash_of, hasher, path_of, read_tree
from retrodelta.formats import Format
from retrodelta.formats.options import EncodeOptions, ignore, part


class FolderEncoder:
    def __init__(self, old: Path, new: Path, format: Format, options: EncodeOptions) -> None:
        format.check_options(options)
        self._folders, self._format, self._progress = (old, new), format, options.progress
        self._options = replace(options, notify=ignore, progress=ignore)
        self._old = read_tree(old, part(options.progress, 0, 0.1))
        self._new = read_tree(new, part(options.progress, 0.1, 0.2))
        self._by_hash = {entry.content: name for name, entry in reversed(self._old.items()) if entry.is_file}
        self.changes: list[Change] = []

    def pieces(self) -> Iterator[bytes]:
        hashes = hash_of(self._old), hash_of(self._new)
        return container.pieces(
            self._patches(), Contents(self._format.name, len(self._old), self.changes, *hashes)
        )

    def _patches(self) -> Iterator[bytes]:
        names = sorted(self._old.keys() | self._new.keys())
        for number, name in enumerate(names):
            self._progress(0.2 + 0.8 * number / len(names))
            before, entry = self._old.get(name), self._new.get(name)
            if entry is None:
                self.changes.append(Change("deleted", name))
            elif not entry.is_file:
                self.changes += [Change(entry.kind, name, entry.content)] if entry != before else []
            elif (
                entry.kind == "executable"
                or before is None
                or not before.is_file
                or before.content != entry.content
            ):
                yield self._file(name, entry)

    def _file(self, name: Name, entry: Entry) -> bytes:
        """Lists the file, and gives its patch."""
        is_kept = name in self._old and self._old[name][1:] == entry[1:]
        source, patch = name if is_kept else self._by_hash.get(entry.content), b""
        if not entry.size:
            source = None
        elif source is None:
            data = _read(self._folders[1], self._new, name)
            source = self._finder.most_like(name, data)
            try:
                patch = self._format.diff(self._read_old(source) if source else b"", data, self._options)
            except Error as error:
                raise type(error)(f"{path_of(self._folders[1], name)}: {error}") from None
        source_hash = self._old[source].content[:SOURCE_HASH_SIZE] if source else b""
        self.changes.append(Change(entry.kind, name, source or b"", source_hash, entry.size, len(patch)))
        return patch

    def _read_old(self, name: Name) -> bytes:
        return _read(self._folders[0], self._old, name)

    @cached_property
    def _finder(self) -> Finder:
        return Finder(
            (name for name, entry in self._old.items() if entry.is_file and entry.size), self._read_old
        )


def _read(folder: Path, tree: Tree, name: Name) -> bytes:
    data = read_file(path_of(folder, name))
    if hasher(data).digest() != tree[name].content:
        raise Error(f"{path_of(folder, name)}: it changed while the patch was being made")
    return data
