"""Running a user's own tool: with no shell, under a time limit, and with one line for what goes wrong."""

import os
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Thread
from typing import NamedTuple

from retrodelta.errors import Error, MissingToolError
from retrodelta.text import counted


class Finished(NamedTuple):
    code: int  # negative for a signal
    output: bytes
    errors: bytes

    @property
    def complaint(self) -> str:
        """How it ended, and the last thing that it said."""
        if self.code < 0:
            ending = f"was killed by signal {-self.code} ({signal.strsignal(-self.code)})"
        else:
            ending = f"exited with status {self.code}"
        said = (self.errors.strip() or self.output.strip())[-2000:].decode(errors="replace").splitlines()
        return f"{ending}: {said[-1].strip()[:200]}" if said else ending


def run_tool(
    command: Sequence[str],
    folder: Path,
    seconds: int,
    given: bytes = b"",
    environment: Mapping[str, str] | None = None,
) -> Finished:
    """`given` is its standard input. The message of an `Error` follows the tool's name."""
    program = command[0]
    if "/" not in program and not shutil.which(program) and (folder / program).is_file():
        program = f"./{program}"
    # Files, since a pipe would keep us waiting for any child that it leaves behind.
    with TemporaryFile() as standard_input, TemporaryFile() as output, TemporaryFile() as errors:
        standard_input.write(given)
        standard_input.seek(0)
        try:
            process = subprocess.Popen(
                [program, *command[1:]],
                cwd=folder,
                env={**os.environ, **(environment or {})},
                stdin=standard_input,
                stdout=output,
                stderr=errors,
            )
        except FileNotFoundError:
            where = "" if "/" in command[0] else "on PATH or "
            raise MissingToolError(f"was not found {where}in {folder.absolute()}") from None
        except (OSError, ValueError) as error:
            raise Error(f"cannot be run: {getattr(error, 'strerror', error)}") from None
        code = _wait(process, seconds)
        output.seek(0)
        errors.seek(0)
        return Finished(code, output.read(), errors.read())


def _wait(process: subprocess.Popen[bytes], seconds: int) -> int:
    # A wait with a time limit polls, which would double the time of a quick tool.
    waiter = Thread(target=process.wait, daemon=True)
    try:
        waiter.start()
        waiter.join(seconds)
        if process.returncode is None:
            raise Error(f"did not finish in {counted(seconds, 'second')}")
        return process.returncode
    finally:
        if process.returncode is None:
            for number in _descendants(process.pid):
                with suppress(OSError):
                    os.kill(number, signal.SIGKILL)
            process.kill()
            process.wait()


def _descendants(number: int) -> list[int]:
    """As far as Linux tells. A process group of its own would hide the tool from Ctrl-C."""
    children = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            if status.read_text().rpartition(")")[2].split()[1] == str(number):
                children.append(int(status.parent.name))
    return [*children, *(further for child in children for further in _descendants(child))]


def on_path(*names: str) -> list[str] | None:
    """The programs' paths, if all of them are there."""
    found = [path for name in names if (path := shutil.which(name))]
    return [os.path.abspath(path) for path in found] if len(found) == len(names) else None  # noqa: PTH100
