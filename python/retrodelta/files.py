"""Reading and writing users' files. An output is written whole or not at all."""

import os
import stat
import sys
from pathlib import Path

from retrodelta.errors import Error

STANDARD_STREAM = "-"


def read_file(path: str | Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == STANDARD_STREAM else Path(path).read_bytes()
    except OSError as error:
        raise Error(f"{path}: {error.strerror}") from None


def write_file(path: str | Path, data: bytes) -> None:
    try:
        if path == STANDARD_STREAM:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or a pipe cannot be replaced
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise Error(f"{path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".retrodelta-{os.urandom(6).hex()}")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
