"""A format's own encoder, run as a command."""

import os
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from retrodelta.errors import Error, MissingToolError
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.processes import run_tool

DEFAULT_SECONDS = 60


@dataclass(frozen=True)
class Encoder:
    command: tuple[str, ...]  # with {old}, {new} and {patch} for the files' names
    folder: Path
    seconds: int = DEFAULT_SECONDS
    blamed: Path = field(default=Path(), compare=False)  # the description

    def uses(self, role: str) -> bool:
        return any(f"{{{role}}}" in word for word in self.command)

    def encode(self, old: bytes, new: bytes) -> bytes:
        """Raises `Unsuited` where it refuses the data, and `Error` where it is missing or hangs."""
        with tempfile.TemporaryDirectory(prefix="retrodelta-") as scratch:
            files = {role: Path(scratch, f"{role}.bin") for role in ("old", "new", "patch")}
            files["old"].write_bytes(old)
            files["new"].write_bytes(new)
            command = [
                re.sub("{(old|new|patch)}", lambda role: str(files[role[1]]), word) for word in self.command
            ]
            try:
                finished = run_tool(command, self.folder, self.seconds, b"" if self.uses("new") else new)
            except MissingToolError as error:
                raise MissingToolError(f"{self.blamed}: {self} {error}") from None
            except Error as error:
                advice = "; 'encoder_seconds' raises the limit" if "finish" in str(error) else ""
                raise Error(f"{self.blamed}: {self} {error}{advice}") from None
            if finished.code:
                raise Unsuited(
                    f"{self} refused the data: it {finished.complaint.replace(scratch + os.sep, '')}"
                )
            if self.uses("patch") and not files["patch"].is_file():
                raise Unsuited(f"{self} refused the data: it wrote no file at {{patch}}")
            patch = files["patch"].read_bytes() if self.uses("patch") else finished.output
        if new and not patch and not old:
            raise Unsuited(f"{self} refused the data: it wrote nothing")
        return patch

    def __str__(self) -> str:
        return f"the encoder {self.command[0]}"
