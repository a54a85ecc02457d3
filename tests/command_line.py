"""Running the command line in process, as a user would from a folder that holds old.bin and new.bin."""

import io
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from retrodelta.cli.main import main


class Outcome(NamedTuple):
    code: int
    output: bytes
    errors: str

    @property
    def text(self):
        return self.output.decode()


class Shell:
    def __init__(self, monkeypatch, capture):
        self._monkeypatch, self._capture = monkeypatch, capture

    def __call__(self, line, stdin=b"", code=0):
        """Run the line, and require its exit code and that a failure takes one line."""
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        found = main(shlex.split(line))
        output, errors = self._capture.readouterr()
        outcome = Outcome(found, output, errors.decode())
        assert outcome.code == code, outcome.errors
        if code:
            assert outcome.errors.startswith("error: ") and outcome.errors.count("\n") == 1
            assert "internal error" not in outcome.errors
        return outcome


def read(name):
    return Path(name).read_bytes()


def write(name, data):
    Path(name).write_bytes(data)
