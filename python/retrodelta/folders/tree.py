"""A folder as a sorted list of entries, and its hash."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from retrodelta.errors import Error

if TYPE_CHECKING:
    from blake3 import blake3

Kind = Literal["folder", "file", "executable", "link"]
Name = bytes  # from the tree's top, with / between its parts

_LETTERS: dict[Kind, bytes] = {"folder": b"d", "file": b"f", "executable": b"x", "link": b"l"}
_PIECE = 1 << 20


class Entry(NamedTuple):
    kind: Kind
    content: bytes = b""  # a file's hash, or where a link points
    size: int = 0

    @property
    def is_file(self) -> bool:
        return self.kind in ("file", "executable")


Tree = dict[Name, Entry]


def hasher(data: bytes = b"") -> "blake3":
    from blake3 import blake3  # not on import: every command asks whether its patch is a folder's

    return blake3(data)


def path_of(folder: Path, name: Name) -> Path:
    return folder / os.fsdecode(name)


def read_tree(folder: Path, progress: Callable[[float], None]) -> Tree:
    """Links are never followed."""
    found, tree = sorted(_walk(folder)), {}
    for number, (name, mode) in enumerate(found):
        progress(number / len(found))
        tree[name] = _entry(path_of(folder, name), mode)
    return tree


def _walk(folder: Path) -> Iterator[tuple[Name, int]]:
    waiting = [b""]
    while waiting:
        prefix = waiting.pop()
        with os.scandir(path_of(folder, prefix)) as entries:
            for entry in entries:
                name, mode = prefix + os.fsencode(entry.name), entry.stat(follow_symlinks=False).st_mode
                yield name, mode
                if stat.S_ISDIR(mode):
                    waiting.append(name + b"/")


def _entry(path: Path, mode: int) -> Entry:
    if stat.S_ISDIR(mode):
        return Entry("folder")
    if stat.S_ISLNK(mode):
        return Entry("link", os.readlink(os.fsencode(path)))  # noqa: PTH115 - pathlib would tidy it
    if not stat.S_ISREG(mode):
        raise Error(f"{path}: it is neither a file, a folder nor a link")
    content, size = hasher(), 0
    with path.open("rb") as file:
        while piece := file.read(_PIECE):
            content.update(piece)
            size += len(piece)
    return Entry("executable" if mode & stat.S_IXUSR else "file", content.digest(), size)


def hash_of(tree: Tree) -> bytes:
    """It leaves executable bits out, since many ways of copying a folder lose them."""
    whole = hasher()
    for name, entry in sorted(tree.items()):
        whole.update(
            (b"f" if entry.is_file else _LETTERS[entry.kind]) + _counted_strings([name, entry.content])
        )
    return whole.digest()


def _counted_strings(strings: Iterable[bytes]) -> bytes:
    return b"".join(len(string).to_bytes(4) + string for string in strings)
