"""Toy decoders that can produce one output only, so that a test can plant one fault on a known line."""

import json
import shlex
from pathlib import Path

from retrodelta.cli.main import main

CPUS = ("6502", "z80", "68000")
OLD, NEW = b"old!", b"AB"
PATCH = bytes.fromhex("00 02 00 0002 4142 40")  # 8BitDiff: two literals
_OUTPUT = {
    "6502": " ldy #0\n lda #$41\n sta ($f4),y\n iny\n lda #$42\n sta ($f4),y\n inc $f4\n inc $f4",
    "z80": " ld a,$41\n ld (de),a\n inc de\n ld a,$42\n ld (de),a\n inc de",
    "68000": " move.b #$41,(a2)+\n move.b #$42,(a2)+",
}
RETURN = {"6502": " rts", "z80": " ret", "68000": " rts"}


def toy(cpu, before="", after=""):
    """Statements are separated by '|'. Those `before` start on line 2."""
    planted = [[f" {statement}" for statement in part.split("|") if statement] for part in (before, after)]
    return "\n".join(["Patch_8BDiff:", *planted[0], _OUTPUT[cpu], *planted[1], RETURN[cpu], ""])


def line_of(source, text):
    return next(number for number, line in enumerate(source.splitlines(), 1) if text in line)


class Verifier:
    """Runs `verify` in a folder that holds the toy's old, new and patch."""

    def __init__(self, capture):
        self._capture = capture
        for name, data in ("old", OLD), ("new", NEW), ("toy.8bd", PATCH):
            Path(name).write_bytes(data)

    def text(self, line, code):
        found = main(["verify", "-j1", *shlex.split(line)])
        output, errors = (stream.decode() for stream in self._capture.readouterr())
        assert found == code, output + errors
        self.errors = errors
        return output

    def results(self, line, code):
        return json.loads(self.text(f"{line} --json", code))["results"]

    def toy_line(self, cpu, source, description=None):
        Path("toy.s").write_bytes(source if isinstance(source, bytes) else source.encode())
        if description:
            Path("toy.yaml").write_text(description)
        described = "--description toy.yaml" if description else ""
        return f"old new --patch toy.8bd --cpu {cpu} --decoder toy.s {described}"

    def passes(self, cpu, source, more="", description=None):
        [result] = self.results(f"{self.toy_line(cpu, source, description)} {more}", 0)
        assert (result["status"], result["fault"]) == ("pass", None)
        return result

    def fault(self, cpu, source, more="", description=None):
        [result] = self.results(f"{self.toy_line(cpu, source, description)} {more}", 1)
        assert result["status"] == "fail"
        return result["fault"]

    def error(self, line, code=1):
        assert self.text(line, code) == ""
        assert self.errors.startswith("error: ") and self.errors.count("\n") == 1
        assert "internal error" not in self.errors
        return self.errors
