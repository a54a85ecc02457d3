"""Decoders of other people's formats, with their own encoders and habits."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.foreign import material
from retrodelta.harness.suites.foreign.samples import samples
from retrodelta.harness.suites.suite import Target
from tests.samples import ROOT

PYTHON = f"{json.dumps(sys.executable)}, -S"
PACK = f'[{PYTHON}, pack.py, "{{new}}", "{{patch}}"]'
DATA = material.text(700) + bytes(300) + noise(400)
FOR_68000 = """
unpack: moveq #0,d0
        move.b (a0)+,d0
        beq.s done
        bmi.s match
        subq.w #1,d0
literal: move.b (a0)+,(a1)+
        dbf d0,literal
        bra.s unpack
match:  moveq #0,d1
        move.b 1(a0),d1
        lsl.w #8,d1
        move.b (a0),d1
        addq.l #2,a0
        move.l a1,a2
        suba.l d1,a2
        subi.w #128-2,d0
copy:   move.b (a2)+,(a1)+
        dbf d0,copy
        bra.s unpack
done:   rts
"""
# It takes the output in an operand, and expects the carry to outlive a call of get_byte.
FOR_6502 = """
        .import get_byte
unpack: jsr get_byte
        tax
        beq done
        bmi match
literal: jsr get_byte
        jsr put
        bne literal
        beq unpack
match:  sec
        sbc #128-3
        tax
        jsr get_byte
        eor #$ff
        adc put+1
        sta copy+1
        jsr get_byte
        eor #$ff
        adc put+2
        sta copy+2
copy:   lda $ffff
        inc copy+1
        bne :+
        inc copy+2
:       jsr put
        bne copy
        beq unpack
put:    sta $ffff
        inc put+1
        bne :+
        inc put+2
:       dex
done:   rts
"""


@pytest.fixture(autouse=True)
def _the_example(verify):
    shutil.copytree(ROOT / "examples" / "minilz", "lz")
    Path("data").write_bytes(DATA)


def described(more="", *, encoder=PACK, cpu="z80", inputs="{patch: hl, new: de}", source=None, name="d"):
    if source:
        Path(f"lz/{name}.s").write_text(source)
    lines = "format: minilz", f"cpu: {cpu}", f"source: {name if source else 'unpack'}.s", f"inputs: {inputs}"
    Path(f"lz/{name}.yaml").write_text("\n".join([*lines, f"encoder: {encoder}" if encoder else "", more]))
    return f"--decoder lz/{name}.yaml"


def changed(old, new):
    source = Path("lz/unpack.s").read_text()
    assert old in source
    return source.replace(old, new, 1)


def script(text):
    Path("lz/tool.py").write_text(f"import sys, time, pack\nfrom pathlib import Path\n{text}")
    return f'[{PYTHON}, tool.py, "{{new}}", "{{patch}}"]'


def test_five_lines_give_a_decompressor_everything(verify, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    document = json.loads(verify.text("--decoder lz/unpack.yaml --fuzz 5 --coverage --mutate --json -j2", 0))
    results = document["results"]
    assert len(results) > 300 and {result["status"] for result in results} == {"pass"}
    assert {(result["format"], result["decoder_bytes"]) for result in results} == {("minilz", 32)}
    assert document["profiles"][0]["coverage"] == {
        "instructions": 24,
        "instructions_run": 24,
        "directions": 4,
        "directions_run": 4,
    }
    [mutation] = document["mutations"]
    assert [finding["detail"] for finding in mutation["findings"]] == ["or a as and a"]


def test_the_68000_gets_over_64_kb_and_odd_addresses(verify):
    source = FOR_68000.replace("suba.l", "suba.w")
    line = described(cpu=68000, inputs="{patch: a0, new: a1}", source=source)
    results = verify.results(f"{line} --case '*-over-64k' --case 'distance-3276?' --case 'all-at-01'", 1)
    assert max(result["output_bytes"] for result in results) > 1 << 16
    failed = {result["case"] for result in results if result["status"] == "fail"}
    assert {"distance-32768", "distance-32769"} <= failed and "distance-32767" not in failed


@pytest.mark.parametrize("cpu", ["z80", "68000"])
def test_the_built_in_data_has_unique_names_and_passes_each_power_of_two(cpu):
    names = [sample.name for sample in samples(Target(cpu), takes_old=False)]
    assert len(names) == len(set(names))
    edges = {(1 << power) + step for power in range(2, 16) for step in (-1, 0, 1)}
    assert {f"{kind}-{edge}" for kind in ("match", "distance") for edge in edges} <= set(names)


def test_arguments_in_operands_and_a_supplied_get_byte(verify):
    stream = "stream: {routine: get_byte, keeps_flags: true}\noutputs: {end: put+1}"
    [result] = verify.results(
        "data " + described(stream, cpu=6502, inputs="{new: put+1}", source=FOR_6502), 0
    )
    assert (result["decoder_bytes"], result["margin"]) == (75, None)
    careless = described("stream: {routine: get_byte}", cpu=6502, inputs="{new: put+1}", source=FOR_6502)
    assert verify.results(f"data {careless}", 1)[0]["status"] == "fail"


def test_a_pointer_may_be_split_and_a_register_constant(verify):
    source = " ld h,a\n ld l,c\n" + changed("ld      b,0", "")
    inputs = "{patch: {low: c, high: a}, new: de}"
    verify.results("data " + described("constants: {b: 0}", inputs=inputs, source=source), 0)
    verify.results("data " + described(inputs=inputs, source=source), 1)


def test_buffers_may_be_fixed_or_aligned_and_so_may_the_origin(verify):
    source = (
        " ld de,BUFFER\n ld l,0\n"
        + Path("lz/unpack.s").read_text()
        + " if $ > $1100 or $ < $1000\n .error\n endif\n"
    )
    rules = "defines: {BUFFER: 0x9001}\nalign: 4096\nbuffers: {new: {at: BUFFER}, patch: {align: 256}}"
    line = described(rules, inputs="{patch: hl}", source=source)
    results = verify.results(f"{line} --case 'patch-at-*' --case distance-32768", 0)
    assert [result["status"] for result in results] == ["pass"] * 7 + ["skip"]
    assert results[-1]["note"] == "new, at $9001, would run past the end of memory"


def backward():
    forward = Path("lz/unpack.s").read_text()
    source = forward.replace("ldir", "lddr").replace("inc     hl", "dec     hl")
    source = source.replace("sub     (hl)", "add     a,(hl)").replace("sbc", "adc")
    encoder = script("Path(sys.argv[2]).write_bytes(pack.pack(Path(sys.argv[1]).read_bytes()[::-1])[::-1])")
    return described("backward: true\noutputs: {end: de}", encoder=encoder, source=source)


@pytest.mark.parametrize("direction", [described, backward])
def test_the_margin_is_the_least_that_works_in_place(verify, direction):
    Path("data").write_bytes(noise(400, 1) + DATA)
    line = f"data {direction()}"
    [result] = verify.results(line, 0)
    assert result["margin"] == 5  # the noise that comes last takes four control bytes, and the end one
    assert verify.results(f"{line} --in-place 5", 0)[0]["in_place"] == 5
    assert verify.results(f"{line} --in-place 3", 1)[0]["status"] == "fail"


def test_only_the_outputs_that_are_named_are_checked(verify):
    source = changed("ret     z", "jr z,done") + "done: inc de\n ret\n"
    verify.results("data " + described(source=source), 0)
    [result] = verify.results("data " + described("outputs: {end: de}", source=source), 1)
    assert result["fault"]["kind"] == "wrong-result"


def test_a_patch_format_gets_old_and_standard_output_counts(verify):
    Path("lz/xor.py").write_text(
        "import sys\nold, new = (open(name, 'rb').read() for name in sys.argv[1:])\n"
        "if len(old) < len(new) or not new: sys.exit('only shrinks')\n"
        "sys.stdout.buffer.write(bytes(a ^ b for a, b in zip(old, new)))\n"
    )
    source = "next: ld a,(ix+0)\n xor (hl)\n ld (de),a\n inc ix\n inc de\n cpi\n jp pe,next\n ret\n"
    encoder, inputs = (
        f'[{PYTHON}, xor.py, "{{old}}", "{{new}}"]',
        "{patch: hl, old: ix, new: de, new_size: bc}",
    )
    line = described(encoder=encoder, inputs=inputs, source=source)
    results = verify.results(f"{line} --case 'size-?' --case unchanged", 0)
    assert {result["status"] for result in results} == {"pass", "skip"}
    assert results[0]["note"].endswith("refused the data: it exited with status 1: only shrinks")
    assert "both OLD and NEW" in verify.error(f"data {line}", 2)


@pytest.mark.parametrize("encoder", ["[absent-encoder]", None])
def test_a_case_with_patch_and_new_needs_no_encoder(verify, encoder):
    Path("cases.yaml").write_text("cases: [{patch: {hex: 02 4142 00}, new: {hex: 4142}}]")
    Path("packed").write_bytes(b"\x03old\x01!\0")
    line = described(encoder=encoder)
    assert verify.results(f"--cases cases.yaml {line}", 0)[0]["cycles"] == 120
    assert verify.results(f"old --patch packed {line}", 0)[0]["patch_bytes"] == 7


def test_fuzzing_shrinks_the_data(verify):
    line = described(source=changed("sub     128-3", "and 7\n add a,3"))  # wrong from a length of 11
    [saved] = json.loads(verify.text(f"old {line} --fuzz 10 --json", 1))["saved_cases"]
    [result] = verify.results(f"--cases {saved} {line}", 1)
    assert 12 <= result["output_bytes"] <= 32


def test_decoders_are_compared(verify):
    stored = script(
        "Path(sys.argv[2]).write_bytes(pack.literal_runs(Path(sys.argv[1]).read_bytes()) + bytes(1))"
    )
    line = f"data old {described(encoder=stored, name='stored')} {described(name='packed')} --html page.html"
    table = verify.text(line, 0).split("\n\n")[1].splitlines()
    assert table[0].split()[4:9] == ["packed", "ratio", "decoder", "sum", "cycles"]
    assert [row.split()[2] for row in table[1:3]] == ["packed", "stored"]
    assert table[2].split()[4:8] == ["1419", "101.1%", "32", "1451"]
    assert "Comparison" in Path("page.html").read_text() and "1,419" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("encoder", "more", "code", "message"),
    [
        ("[absent-encoder]", "", 2, "lz/d.yaml: the encoder absent-encoder was not found on PATH or in"),
        ("[./pack.py]", "", 1, "lz/d.yaml: the encoder ./pack.py cannot be run: Permission denied"),
        ("[sh, -c, 'echo no licence >&2; exit 3']", "", 1, "it exited with status 3: no licence"),
        ("[sh, -c, 'kill -SEGV $$']", "", 1, "it was killed by signal 11"),
        ("['true', '{patch}']", "", 1, "it wrote no file at {patch}"),
        ("['true']", "", 1, "it wrote nothing"),
        ("[sleep, 100]", "encoder_seconds: 1", 1, "the encoder sleep did not finish in 1 second"),
        ("zx0 {new}", "", 1, "lz/d.yaml:5: 'encoder' must be a list of words"),
        ("[zx0, {new}]", "", 1, "lz/d.yaml:5: put quotes round a word with braces"),
        ("[zx0, '{in}']", "", 1, "{in} in 'encoder' is none of"),
        ("[]", "", 1, "names no program"),
        (
            None,
            "",
            1,
            "lz/d.yaml:1: 'format' must be one of 8bitdiff, delta16, haxdiff, rdelta, not 'minilz', unless",
        ),
        (PACK, "align: 3", 1, "'align' must be a power of two"),
        (PACK, "constants: {b: 256}", 1, "the constant 256 does not fit in b"),
    ],
)
def test_a_bad_encoder_or_description_gets_one_line(verify, encoder, more, code, message):
    line = described(more, encoder=encoder)
    assert message in verify.error(f"data {line}", code)
    assert message in verify.error(line, code)


def test_a_hanging_encoder_is_killed_with_its_children(verify):
    line = described("encoder_seconds: 1", encoder="[sh, -c, 'sleep 100 & echo $! > child; wait']")
    verify.error(f"data {line}")
    status = Path("/proc", Path("lz/child").read_text().strip(), "stat")
    for _ in range(100):
        if not status.exists() or ") Z" in status.read_text():
            return
        time.sleep(0.05)
    pytest.fail("the encoder's child is still running")


def test_no_shell_reads_the_command(verify):
    encoder = script(
        "assert sys.argv[3] == '$(touch hit); *'\nPath(sys.argv[2]).write_bytes(b'\\x04old!\\0')"
    )
    verify.results("old " + described(encoder=encoder[:-1] + ", '$(touch hit); *']"), 0)
    assert not Path("lz/hit").exists()
