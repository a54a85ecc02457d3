"""Verdicts that are easy to get wrong."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import retrodelta
from retrodelta.testing import Failure, Routine
from tests.toy import toy

pytestmark = pytest.mark.usefixtures("verify")


def routine(cpu, source, **options):
    """Statements are separated by ' / '."""
    lines = [text if ":" in text or "=" in text else f" {text}" for text in source.split(" / ")]
    Path("r.s").write_text("\n".join(lines) + "\n")
    return Routine("r.s", cpu, **options)


def failure(subject, **setup):
    with pytest.raises(Failure) as caught:
        subject.call(**setup)
    return caught.value


@pytest.mark.parametrize(
    ("cpu", "source", "size"),
    [
        ("z80", "org $8000 / ld ($a000),a / jp far / org $c000 / far: ret", 7),
        ("z80", "org $c000 / far: ret / org $8000 / ld ($a000),a / jp far", 7),
        ("z80", "skip: macro / org $c000 / endm / org $8000 / ld ($a000),a / jp far / skip / far: ret", 7),
        ("68000", "org $8000 / clr.b $a000 / jmp far / org $c000 / far: rts", 14),
    ],
)
def test_the_gap_between_blocks_is_not_code(cpu, source, size):
    subject = routine(cpu, source)
    assert (failure(subject).kind, subject.size) == ("stray-write", size)
    assert subject.call(memory={0xA000: 1}).cycles


def test_a_decoders_gap_is_not_code_either(verify):
    assert verify.fault("z80", toy("z80", "ld ($a000),a|jp far|org $c000|far:"))["kind"] == "stray-write"
    assert verify.passes("z80", " org $8000\n" + toy("z80", "jp far|org $c000|far:"))["decoder_bytes"] == 12


def test_an_argument_may_lie_in_an_operand():
    subject = routine("6502", "src = *+1 / lda $aaaa / rts")
    assert subject.call(memory={"src": b"\x00\x40", 0x4000: b"\x07"}).registers["a"] == 7


@pytest.mark.parametrize(
    ("cpu", "source", "memory", "kind"),
    [
        ("6502", "nop / peek: lda $10 / lda #0 / rts", {0x10: 1}, "uninitialised-read"),
        ("6502", "nop / peek: lda $10 / lda #0 / rts", {}, "stray-read"),
        ("6502", "lda #1 / peek: .byte $2c / lda #2 / rts", {}, "stray-read"),
        ("6502", "lda #2 / peek: .byte $2c / lda #1 / rts", {}, "stray-read"),
        ("z80", "ld ix,$4000 / peek: bit 0,(ix+1) / ret", {0x4000: 2}, "uninitialised-read"),
        ("z80", "nop / peek: db $3a / ld b,$70 / ret", {}, "stray-read"),
        ("68000", "nop / peek: move.l $4000.w,d0 / rts", {0x4000: 4}, "uninitialised-read"),
        ("68000", "nop / peek: tst.b $4000.w / rts", {}, "stray-read"),
    ],
)
def test_a_harmless_read_is_a_fault_until_it_is_allowed(cpu, source, memory, kind):
    report = failure(routine(cpu, source), memory=memory)
    assert (report.kind, report.line) == (kind, 2)
    assert f'allow=[{{"kind": "{kind}", "line": 2}}]' in str(report) and "arguments" not in str(report)
    assert ("the skip idiom" in str(report)) == ("$2c" in source or "$3a" in source)
    for place in {"line": 2}, {"label": "peek"}:
        assert routine(cpu, source, allow=[{"kind": kind, **place}]).call(memory=memory).cycles
    assert failure(routine(cpu, source, allow=[{"kind": kind, "line": 1}]), memory=memory).kind == kind
    if "skip idiom" not in str(report):
        other = {"stray-read": "uninitialised-read", "uninitialised-read": "stray-read"}[kind]
        assert failure(routine(cpu, source, allow=[{"kind": other, "line": 2}]), memory=memory).kind == kind


def test_the_entry_that_a_message_shows_lets_the_source_through(verify):
    Path("part.inc").write_text(toy("z80", "ld a,($7000)"))
    source = ' include "part.inc"\n'
    entry = verify.fault("z80", source)["message"].rpartition("through: ")[2]
    assert entry == "allow: [{kind: stray-read, file: part.inc, line: 2}]"
    verify.passes("z80", source, description=f"format: 8bitdiff\n{entry}")
    stale = verify.toy_line("z80", source, "format: 8bitdiff\nallow: [{kind: stray-read, line: 9}]")
    assert "toy.yaml: 'allow' names line 9, where toy.s has no code" in verify.error(stale)


def test_an_allowed_read_finds_garbage(verify):
    source = toy("z80").replace("ld a,$41", "ld a,($7000)\n add a,$41")
    allowed = "format: 8bitdiff\nallow: [{kind: stray-read, line: 2}]"
    assert verify.fault("z80", source, description=allowed)["kind"] == "wrong-output"


def test_memory_can_be_declared_executable():
    caller = routine("6502", "jsr $ffd2 / rts")
    assert failure(caller, memory={0xFFD2: b"\x60"}).kind == "stray-read"
    assert caller.call(memory={0xFFD2: b"\x60"}, executable=[0xFFD2]).cycles == 18
    builder = routine("z80", "ld a,$c9 / ld ($9000),a / jp $9000")
    assert builder.call(memory={0x9000: 1}, executable=[0x9000]).cycles == 40


def test_the_68000s_addresses_wrap_at_24_bits(verify):
    subject = routine("68000", "move.w #$777,$ffff8240.w / rts")
    call = subject.call(memory={0xFFFF8240: 2})
    assert call.read(0xFFFF8240, 2) == call.read(0xFF8240, 2) == b"\x07\x77"
    assert routine("68000", "org $ffff0000 / go: jmp on / on: rts").call("go").cycles == 28
    description = "format: 8bitdiff\nmemory: [{at: 0xffff8240, size: 2}]"
    verify.passes("68000", toy("68000", "clr.w $ffff8240.w"), description=description)


def test_a_symbol_serves_as_an_address():
    subject = routine("z80", "buf: equ $9000 / ld (hl),7 / ret")
    assert subject.call(registers={"hl": "buf+1"}, memory={"buf": 2}).read("buf+1") == b"\x07"


@pytest.mark.parametrize(
    "setup",
    [
        {"registers": {"hl": 1.5}},
        {"registers": {"hl": "absent"}},
        {"registers": [1]},
        {"memory": {None: 1}},
        {"memory": {0x9000: "text"}},
        {"memory": {0x9000: -1}},
        {"stack": 2},
        {"max_cycles": "many"},
        {"entry": b"go"},
        {"executable": [0x9000]},
        {"replace": {0x10: 3}},
        {"preserves": "hl"},
    ],
    ids=str,
)
def test_a_wrong_type_or_name_is_our_error(setup):
    with pytest.raises(retrodelta.Error):
        routine("z80", "ret").call(**setup)


def test_an_uninitialised_read_of_a_large_output_is_seen_though_the_output_is_right(run, verify):
    Path("large").write_bytes(bytes(5000))
    Path("peek.s").write_text("peek: ld a,(de)\n" + run("decoder 8bitdiff --cpu z80").text)
    [result] = verify.results("old large --cpu z80 --decoder peek.s --entry peek", 1)
    assert (result["fault"]["kind"], result["fault"]["line"]) == ("uninitialised-read", 1)


@pytest.mark.parametrize("division", ["divu", "divs"])
def test_a_division_that_overflows_clears_the_carry(division):
    call = routine("68000", f"{division} d1,d0 / rts").call(registers={"d0": 0x7FFF0000, "d1": 1, "carry": 1})
    assert call.registers["flags"] & 3 == 2


def test_junit_counts_skips_on_each_suite_alone(verify):
    verify.passes("z80", toy("z80"), "--junit out.xml")
    root = ElementTree.parse("out.xml").getroot()
    assert ("skipped" in root.attrib, root[0].attrib["skipped"]) == (False, "0")


@pytest.mark.parametrize("name", ["d.hex", "D.IHX", "d.out"])
def test_records_are_loaded_with_their_addresses_and_gaps(verify, name):
    Path(name).write_text(":03800000C300902A\n:099000003E4112133E421213C955\n:00000001FF\n")
    [result] = verify.results(f"old new --patch toy.8bd --cpu z80 --decoder {name}", 0)
    assert (result["decoder_bytes"], result["cycles"]) == (12, 60)
