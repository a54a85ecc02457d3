"""Each example is built by its own Makefile, and run."""

import subprocess
import sys

import pytest

from retrodelta.testing import Routine
from tests.samples import ROOT


@pytest.mark.parametrize(
    ("cpu", "origin", "answers", "work"),
    [
        ("6502", 0x1000, 0x1003, {0xF0: 16}),
        ("z80", 0x8000, 0x8003, {0x9000: 512}),
        ("68000", 0x10000, 0x10004, {0x20000: 1536}),
    ],
)
def test_the_program_updates_its_own_routine(tmp_path, cpu, origin, answers, work):
    program = tmp_path / cpu / "main.bin"
    settings = f"OUT={tmp_path}", f"RETRODELTA={sys.executable} -m retrodelta"
    subprocess.run(["make", "-C", ROOT / "examples", *settings, program], check=True)
    call = Routine(program, cpu, origin=origin).call(memory=work)
    assert list(call.read(answers, 2)) == [280 % 256, 255]
    new = program.with_name("new.bin").read_bytes()
    assert call.read(answers + 2, len(new)) == new
