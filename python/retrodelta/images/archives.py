"""ZIP files that hold one ROM or one patch, perhaps beside a read-me."""

import io
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from retrodelta.errors import Error

SUFFIX = ".zip"
_MAGIC = b"PK\3\4"
_LARGEST = 1 << 30
_NOTES = (
    ".txt",
    ".nfo",
    ".diz",
    ".pdf",
    ".doc",
    ".docx",
    ".rtf",
    ".htm",
    ".html",
    ".url",
    ".png",
    ".jpg",
    ".gif",
)


class Member(NamedTuple):
    archive: bytes
    name: str
    data: bytes


def is_archive(contents: bytes, path: str | PurePath) -> bool:
    """Not one under another name, such as a .jar, whose bytes are what is meant."""
    return contents.startswith(_MAGIC) and PurePath(path).suffix.lower() == SUFFIX


def only_member(contents: bytes, is_likely: Callable[[str], bool]) -> Member | None:
    """The only file; else the only one that is likely, and no note."""
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            files = [it for it in archive.infolist() if not it.is_dir() and not _is_clutter(it.filename)]
            likely = [it for it in files if is_likely(it.filename) and not _is_note(it.filename)]
            if len(found := files if len(files) == 1 else likely) != 1:
                return None
            if found[0].file_size > _LARGEST:
                raise Error(f"{found[0].filename}, which it holds, has over {_LARGEST >> 30} GiB")
            return Member(contents, found[0].filename, archive.read(found[0]))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError) as error:
        cause = "it is encrypted" if "encrypted" in str(error) else error
        raise Error(f"the ZIP cannot be unpacked: {cause}; --raw reads it as plain bytes") from None


def with_member(member: Member, data: bytes) -> bytes:
    """Its archive, with all else as it was."""
    import zipfile

    written = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(member.archive)) as before, zipfile.ZipFile(written, "w") as after:
        for each in before.infolist():
            after.writestr(each, data if each.filename == member.name else before.read(each))
    return written.getvalue()


def _is_clutter(name: str) -> bool:
    return name.startswith("__MACOSX/") or PurePath(name).name in (".DS_Store", "Thumbs.db")


def _is_note(name: str) -> bool:
    path = PurePath(name.lower())
    return path.suffix in _NOTES or path.stem in ("readme", "license", "licence", "changelog")
