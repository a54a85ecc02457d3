"""Reading and writing users' files. An output is written whole or not at all."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from retrodelta.errors import Error

STANDARD_STREAM = "-"
# Where standard output is a file, replacing it through these names would undo a shell's >>.
_STANDARD_OUTPUTS = (STANDARD_STREAM, "/dev/stdout", "/dev/fd/1")


def input_name(path: str | Path) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def output_name(path: str | Path) -> str:
    return "standard output" if path == STANDARD_STREAM else str(path)


def read_file(path: str | Path) -> bytes:
    try:
        return _bytes_of(sys.stdin).read() if path == STANDARD_STREAM else _named(path).read_bytes()
    except OSError as error:
        raise Error(f"{input_name(path)}: {error.strerror}") from None


def write_file(path: str | Path, data: bytes | Iterable[bytes]) -> None:
    """Pieces are held all at once only for a stream, which could not take any back."""
    data = [data] if isinstance(data, bytes) else data
    try:
        if path in _STANDARD_OUTPUTS:
            _write_standard_output(b"".join(data))
        elif str(path).endswith(("/", os.sep)):
            raise _failure(errno.EISDIR)
        else:
            _write_named(_named(path), data)
    except BrokenPipeError:
        raise  # a reader that stops early is no fault
    except OSError as error:
        raise Error(f"{output_name(path)}: {error.strerror}") from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Files that belong together: none is written if one of them plainly cannot be."""
    for path in contents:
        if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
            raise Error(f"{path}: {os.strerror(errno.EISDIR if path.is_dir() else errno.EACCES)}")
    for path, data in contents.items():
        write_file(path, data)


def is_same_file(one: str | Path, other: str | Path) -> bool:
    with suppress(OSError):
        return STANDARD_STREAM not in (one, other) and Path(one).is_file() and Path(one).samefile(other)
    return False


def is_folder(path: str | None) -> bool:
    return path not in (None, "", STANDARD_STREAM) and Path(str(path)).is_dir()


def temporary_beside(target: Path) -> Path:
    return target.parent / f".retrodelta-{os.urandom(6).hex()}"


def _failure(number: int) -> OSError:
    return OSError(number, os.strerror(number))


def _named(path: str | Path) -> Path:
    if path == "":  # Path would take it for the current folder
        raise Error("a file name is empty")
    return Path(path)


def _bytes_of(stream: object) -> BinaryIO:
    buffer: BinaryIO | None = getattr(stream, "buffer", None)
    if buffer is None:
        raise _failure(errno.EBADF)
    return buffer


def _write_standard_output(data: bytes) -> None:
    stream, rest = _bytes_of(sys.stdout), memoryview(data)
    sys.stdout.flush()
    while rest:  # an unbuffered stream may take only a part
        rest = rest[stream.write(rest) :]
    stream.flush()


def _write_named(path: Path, data: Iterable[bytes]) -> None:
    try:
        existing = path.stat()
    except FileNotFoundError:
        existing = None
    if existing and not stat.S_ISREG(existing.st_mode):
        path.write_bytes(b"".join(data))  # a device or a pipe cannot be replaced
    elif existing and not os.access(path, os.W_OK):
        raise _failure(errno.EACCES)  # a rename would get round the protection
    else:
        _replace(path.resolve(), data, existing)


def _replace(target: Path, data: Iterable[bytes], existing: os.stat_result | None) -> None:
    temporary = temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            if existing:
                _inherit_access(temporary, existing)
            file.writelines(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _inherit_access(path: Path, model: os.stat_result) -> None:
    """As far as the user's rights and the file system allow: a memory card has no owners or modes."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(path, model.st_uid, model.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(model.st_mode))
