"""Bringing one's own decoder: binaries, descriptions, and what is said of bad ones."""

import re
from pathlib import Path

import pytest

from tests.toy import CPUS, toy

TOY = "old new --patch toy.8bd"


@pytest.mark.parametrize("cpu", CPUS)
def test_an_exported_binary_runs_at_its_origin(run, verify, cpu):
    run(f"decoder 8bitdiff --cpu {cpu} --binary --origin '$3456' -o image.bin")
    Path("padded.bin").write_bytes(b"\0\0" + Path("image.bin").read_bytes())
    for how in "image.bin --origin 13398", "padded.bin --origin 0x3454 --entry 0x3456":
        [result] = verify.results(f"old.bin new.bin --cpu {cpu} --decoder {how}", 0)
        assert result["status"] == "pass"
    assert "needs --origin" in verify.error(f"{TOY} --cpu {cpu} --decoder image.bin", 2)
    assert "outside the code" in verify.error(
        f"{TOY} --cpu {cpu} --decoder image.bin --origin 0x3456 --entry 2"
    )


def test_cases_that_an_origin_leaves_no_room_for_run_at_another(run, verify):
    Path("large.yaml").write_text("cases: [{old: {hex: ''}, new: zeros}]")
    Path("zeros").write_bytes(bytes(40_000))
    Path("mine.s").write_text(" org $8010\n" + run("decoder 8bitdiff --cpu z80").text)
    [result] = verify.results("--cases large.yaml --cpu z80 --decoder mine.s", 0)
    assert "it ran at $0810, since $8010 leaves no room" in result["note"]
    run("decoder 8bitdiff --cpu z80 --binary --origin 0x8010 -o mine.bin")
    [result] = verify.results("--cases large.yaml --cpu z80 --decoder mine.bin --origin 0x8010", 1)
    assert result["status"] == "skip" and "with its code at $8010" in result["note"]


def test_an_image_on_its_own_work_memory_gets_a_warning(run):
    line = "decoder delta16 --cpu z80 --binary --origin 0xc000 -o image.bin"
    assert "-D D16_WORK=ADDR" in run(line).errors
    assert run(f"{line} -D D16_WORK=0x8000").errors == ""
    assert "no setting 'D16'" in run(f"{line} -D D16=1", code=2).errors


def test_the_entry_label_may_be_in_capitals(verify):
    assert verify.passes("z80", " halt\n" + toy("z80").upper())["cycles"] == 50


def test_a_prg_brings_its_origin(run, verify):
    run("decoder 8bitdiff --cpu 6502 --binary --origin 0xc000 -o image.bin")
    Path("image.prg").write_bytes(b"\x00\xc0" + Path("image.bin").read_bytes())
    assert verify.results(f"{TOY} --cpu 6502 --decoder image.prg", 0)[0]["status"] == "pass"


def test_a_description_sets_another_convention(verify):
    source = "skip: halt\nstart:\n ld (hl),FIRST\n inc hl\n ld (hl),$42\n inc hl\n ld (result),hl\n ret\n"
    Path("mine.s").write_text("FIRST equ 0\nresult equ $9000\n" + source)
    Path("mine.yaml").write_text(
        "format: 8bitdiff\ncpu: Z80\nsource: mine.s\nentry: start\norigin: $4000\ndefines: {FIRST: 0x41}\n"
        "inputs: {patch: de, old: work+2, new: HL, work: iy}\noutputs: {end: result}\nwork: 4\nrom: yes\n"
    )
    [result] = verify.results(f"{TOY} --decoder mine.yaml", 0)
    assert (result["variant"], result["cycles"], result["work_bytes"]) == ("mine", 58, 4)


def test_flags_reach_the_assembler(verify):
    source = toy("6502").replace("$41", "FIRST")
    assert (
        verify.passes("6502", source, description="format: 8bitdiff\nflags: [-D, FIRST=65]")["cycles"] == 36
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_description_may_be_saved_in_any_way(verify, encoding):
    Path("toy.s").write_text(toy("6502"))
    Path("toy.yml").write_bytes("# café\r\nformat: 8bitdiff\r\ncpu: 6502\r\nsource: toy.s".encode(encoding))
    assert verify.results(f"{TOY} --decoder toy.yml", 0)[0]["cycles"] == 36


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rom: [", "toy.yaml:2: not valid YAML"),
        ("colour: red", "toy.yaml:2: unknown key 'colour'"),
        ("limits: {speed: 1}", "toy.yaml:2: unknown key 'speed'"),
        ("rom: true\nrom: false", "toy.yaml:3: the key 'rom' is given twice"),
        ("rom: perhaps", "toy.yaml:2: 'rom' must be one of"),
        ("work: -1", "toy.yaml:2: 'work' must be a number"),
        ("preserves: [d0]", "toy.yaml:2: each of 'preserves' must be one of af, bc"),
        ("assembler: ca65", "toy.yaml:2: 'assembler' must be one of pasmo"),
        ("cpu: 6502", "toy.yaml:2: the decoder is for 6502, not z80"),
        ("entry: !!python/object/apply:os.getcwd []", "toy.yaml:2: the tag"),
        ("entry: begin", "toy.yaml: toy.s has no entry label 'begin'"),
        ("inputs: {patch: hl, old: bc}", "toy.yaml:2: the key 'new' is missing"),
        ("inputs: {patch: hl, old: hl, new: de}", "toy.yaml: the inputs patch and old overlap"),
        ("inputs: {patch: a, old: bc, new: de}", "toy.yaml: the register a is too small"),
        ("inputs: {patch: hx, old: bc, new: de}", "toy.yaml: toy.s has no register or symbol 'hx'"),
        (
            "memory: [{at: 0x9000, size: 9}, {at: 0x9008, size: 1}]",
            "toy.yaml: the memory regions at $9000 and",
        ),
        (
            "origin: 0x800\nmemory: [{at: 0x7ff, size: 2}]",
            "toy.yaml: the work memory at $07ff overlaps the code",
        ),
        ("entry: 0x800\nmemory: [{at: 0x7ff, size: 2}]", "the work memory at $07ff overlaps the code"),
        ("memory: [{at: 0xffff, size: 2}]", "toy.yaml: the work memory at $ffff runs past the end"),
        ("memory: [{at: 0, size: 99999999999}]", "toy.yaml: the work memory at $0000 runs past the end"),
    ],
)
def test_a_bad_description_names_the_file_and_the_cause(verify, text, message):
    assert message in verify.error(verify.toy_line("z80", toy("z80"), f"format: 8bitdiff\n{text}"))


def test_a_source_with_no_origin_gives_way_to_its_work_memory(run, verify):
    run("decoder rdelta --cpu 6502 --variant fast -o mine.s")
    [result] = verify.results("old.bin new.bin -f rdelta --cpu 6502 --decoder mine.s", 0)
    assert result["status"] == "pass" and "it is assembled at $0e00" in verify.errors


def test_pasted_spaces_are_plain_and_a_code_page_is_not_guessed(verify):
    assert verify.passes("z80", toy("z80"), description="format:\xa08bitdiff\nlimits:\n\xa0 bytes: 9")
    line = verify.toy_line("z80", toy("z80"), "-")
    Path("toy.yaml").write_bytes("format: 8bitdiff\nvariant: 表示".encode("cp932"))
    assert re.search("toy.yaml:2: 'variant', .* save the file as UTF-8", verify.error(line))


def test_a_missing_entry_label_is_named(verify):
    line = verify.toy_line("z80", toy("z80").replace("Patch_8BDiff", "other"))
    assert "toy.s has no entry label 'begin'" in verify.error(f"{line} --entry begin")
    verify.text(line, 0)
    assert "toy.s: it has no entry label Patch_8BDiff, so its first byte is called" in verify.errors


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("old", 2, "both OLD and NEW"),
        ("--patch toy.8bd", 2, "--patch needs OLD and NEW"),
        ("--variant tiny", 2, "choose from small, fast"),
        ("--decoder toy.8bd", 2, "--cpu"),
        ("--decoder absent.s --cpu z80", 1, "absent.s: No such file"),
        ("old new --junit new", 2, "new: this run already uses that file"),
        ("--decoder toy.8bd --cpu z80 --lcov ./toy.8bd", 2, "already uses that file"),
        ("--html out --junit out", 2, "already uses that file"),
        ("--html absent/out", 1, "absent/out: its folder does not exist"),
        ("--update-budget", 2, "needs --budget"),
        (
            "-f bsdiff",
            2,
            "host only; these have decoders: 8bitdiff",
        ),
        ("old.bin new.bin --patch patch.patchy", 2, "patchy is applied on the host only"),
        ("old old --patch toy.8bd", 1, "toy.8bd: the reference decoder does not turn old into new"),
    ],
)
def test_wrong_use_gets_one_line(verify, line, code, message):
    assert message in verify.error(line, code)
