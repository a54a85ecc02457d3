"""A stand-in for the user's folders, in which some files are ours and all else is a link to theirs.

An assembler that runs in it finds every file just as it would in theirs, and leaves nothing there.
"""

import os
from contextlib import suppress
from pathlib import Path


class Shadow:
    def __init__(self, root: Path, folder: Path) -> None:
        self._root, self._folder, self._real = root, folder, folder.resolve()
        self._mirrored: set[Path] = set()
        self.folder = self._mirror(self._real)

    def real_path(self, path: Path) -> Path:
        """Of a path as the user's own, or as the assembler names it from its current folder."""
        if path.is_relative_to(self._root):
            return Path("/", os.path.normpath(path.relative_to(self._root)))
        return Path(os.path.normpath(self._real / path))

    def from_folder(self, path: Path) -> Path:
        """A user's file, as seen from the source's folder."""
        return path.relative_to(self._folder) if path.is_relative_to(self._folder) else path.absolute()

    def shown(self, real: Path) -> Path:
        """As the user would name it."""
        if real.is_relative_to(self._real):
            return self._folder / real.relative_to(self._real)
        return Path(os.path.relpath(real)) if not self._folder.is_absolute() else real

    def inside(self, absolute: str) -> str:
        return f"{self._root}{absolute}"

    def write(self, real: Path, data: bytes) -> None:
        copy = self._mirror(real.parent) / real.name
        copy.unlink(missing_ok=True)
        copy.write_bytes(data)

    def _mirror(self, real: Path) -> Path:
        copy = self._root / real.relative_to(real.anchor)
        if real not in self._mirrored:
            if real != real.parent:
                self._mirror(real.parent)
            copy.unlink(missing_ok=True)
            copy.mkdir()
            self._mirrored.add(real)
            with suppress(OSError):  # a folder that may be passed through but not listed
                for entry in real.iterdir():
                    (copy / entry.name).symlink_to(entry)
        return copy
