"""Each kind of fault, planted on a known line, on each CPU."""

import re
from pathlib import Path

import pytest

from tests.toy import CPUS, RETURN, line_of, toy

each_cpu = pytest.mark.parametrize("cpu", CPUS)


@pytest.mark.parametrize(
    ("cpu", "cycles", "size", "stack"), [("6502", 36, 16, 2), ("z80", 50, 9, 2), ("68000", 40, 10, 4)]
)
def test_cycles_run_from_the_first_instruction_through_the_return(verify, cpu, cycles, size, stack):
    result = verify.passes(cpu, toy(cpu))
    assert (result["cycles"], result["decoder_bytes"], result["stack_bytes"]) == (cycles, size, stack)


@pytest.mark.parametrize(
    ("cpu", "planted", "kind", "words"),
    [
        ("6502", "lda $7000", "stray-read", "outside every region"),
        ("6502", "ldy #4|lda ($f2),y", "stray-read", "1 byte past the end of old"),
        ("6502", "jmp $7000", "stray-read", "ran out of its code"),
        ("6502", "sta $10", "stray-write", "$0010"),
        ("6502", "ldy #0|sta ($f0),y", "stray-write", "byte 0 of the patch"),
        ("6502", "ldy #2|sta ($f4),y", "stray-write", "1 byte past the end of new"),
        ("6502", "lda $f8", "uninitialised-read", "work memory"),
        ("6502", "ldy #1|lda ($f4),y", "uninitialised-read", "byte 1 of new"),
        ("6502", ".byte $02", "illegal-opcode", "$02"),
        ("6502", "brk", "illegal-opcode", "BRK"),
        ("6502", "pla|pla|pla", "stack", "left the stack"),
        ("6502", "jsr Patch_8BDiff", "stack", "overflowed"),
        ("6502", "lda #$70|pha|pha|rts", "stack", "out of balance"),
        ("6502", "jmp *", "timeout", "line 2"),
        ("z80", "ld a,($7000)", "stray-read", "outside every region"),
        ("z80", "dec bc|ld a,(bc)", "stray-read", "1 byte before old"),
        ("z80", "jp (hl)", "stray-read", "byte 0 of the patch"),
        ("z80", "ld (bc),a", "stray-write", "byte 0 of old"),
        ("z80", "ld (ix+14),a", "stray-write", "1 byte past the end of work memory"),
        ("z80", "ld a,(ix+3)", "uninitialised-read", "byte 3 of work memory"),
        ("z80", "ld a,(de)", "uninitialised-read", "byte 0 of new"),
        ("z80", "inc (ix+5)", "uninitialised-read", "byte 5 of work memory"),
        ("z80", "db $ed,$05", "illegal-opcode", "$ed05"),
        ("z80", "halt", "illegal-opcode", "HALT"),
        ("z80", "in a,($fe)", "illegal-opcode", "port $fe"),
        ("z80", "out ($fe),a", "illegal-opcode", "port $fe"),
        ("z80", "pop hl|pop hl", "stack", "left the stack"),
        ("z80", "call Patch_8BDiff", "stack", "overflowed"),
        ("z80", "push bc|ret", "stack", "out of balance"),
        ("z80", "jr $", "timeout", "line 2"),
        ("68000", "move.l $10,d0", "stray-read", "$000010"),
        ("68000", "move.l 2(a1),d0", "stray-read", "1 byte past the end of old"),
        ("68000", "jmp (a0)", "stray-read", "ran out of its code"),
        ("68000", "clr.b (a1)", "stray-write", "byte 0 of old"),
        ("68000", "clr.b -1(a2)", "stray-write", "1 byte before new"),
        ("68000", "move.b (a2),d0", "uninitialised-read", "byte 0 of new"),
        ("68000", "addq.b #1,(a2)", "uninitialised-read", "byte 0 of new"),
        ("68000", "move.w -2(sp),d0", "uninitialised-read", "the stack"),
        ("68000", "move.w 1(a0),d0", "address-error", "odd address"),
        ("68000", "move.w d0,1(a2)", "address-error", "odd address"),
        ("68000", "jmp 1(a0)", "address-error", "odd address"),
        ("68000", "illegal", "illegal-opcode", "illegal instruction"),
        ("68000", "dc.w $49c0", "illegal-opcode", "illegal instruction"),
        ("68000", "dc.w $a000", "illegal-opcode", "line-A"),
        ("68000", "dc.w $f620", "illegal-opcode", "line-F"),
        ("68000", "trap #3", "illegal-opcode", "TRAP #3"),
        ("68000", "divu #0,d0", "illegal-opcode", "division by zero"),
        ("68000", "stop #$2000", "illegal-opcode", "STOP"),
        ("68000", "move.l 4(sp),d0", "stack", "left the stack"),
        ("68000", "bsr.s Patch_8BDiff", "stack", "overflowed"),
        ("68000", "pea (a1)|rts", "stack", "out of balance"),
        ("68000", "bra.s *", "timeout", "line 2"),
        ("6502", "lda nowhere", "assembly", "nowhere"),
        ("z80", "nop|jp nowhere", "assembly", "nowhere"),
        ("68000", "nop|bra.w nowhere", "assembly", "nowhere"),
    ],
)
def test_a_fault_has_its_kind_and_line(verify, cpu, planted, kind, words):
    fault = verify.fault(cpu, toy(cpu, planted))
    assert (fault["kind"], fault["file"], fault["line"]) == (kind, "toy.s", 2 + planted.count("|"))
    assert words in fault["message"]
    if kind != "assembly":
        assert fault["history"][-1]["address"] == fault["pc"] == fault["registers"]["pc"]


@each_cpu
def test_a_wrong_byte_names_its_writer_and_the_patch_instruction(verify, cpu):
    source = toy(cpu).replace("$42", "$43")
    fault = verify.fault(cpu, source)
    assert (fault["kind"], fault["offset"]) == ("wrong-output", 1)
    assert fault["line"] == line_of(source, "$43") + (cpu != "68000")
    assert fault["message"] == "wrote $43 for $42 at byte 1 of new"
    assert fault["patch_instruction"].endswith("Inject, 2 bytes to new+0")


@each_cpu
def test_returning_at_once_is_wrong_output(verify, cpu):
    fault = verify.fault(cpu, f"Patch_8BDiff:\n{RETURN[cpu]}\n")
    assert (fault["kind"], fault["line"], fault["offset"]) == ("wrong-output", 2, 0)


@pytest.mark.parametrize(
    ("cpu", "planted"), [("6502", "inc $f4"), ("z80", "dec de"), ("68000", "addq.l #1,a2")]
)
def test_a_wrong_end_pointer_is_a_wrong_result(verify, cpu, planted):
    assert verify.fault(cpu, toy(cpu, after=planted))["kind"] == "wrong-result"


@pytest.mark.parametrize(("cpu", "stray"), [("6502", "sta $10"), ("z80", "ld (0),a"), ("68000", "clr.b $10")])
def test_the_first_fault_in_time_is_reported(verify, cpu, stray):
    assert verify.fault(cpu, toy(cpu, before=stray).replace("$42", "$43"))["kind"] == "stray-write"
    later = verify.fault(cpu, toy(cpu, after=stray).replace("$42", "$43"))
    assert later["kind"] == "wrong-output" and "later, stray-write" in later["message"]


def test_a_byte_may_be_wrong_until_it_is_written_again(verify):
    assert verify.passes("68000", toy("68000", "clr.b (a2)"))["cycles"] == 52


def test_an_uninitialised_read_of_a_large_output_is_found_in_the_replay(verify):
    line = verify.toy_line("z80", "Patch_8BDiff:\n ld a,(de)\n ret\n").replace("old new --patch toy.8bd", "")
    [result] = verify.results(f"old.bin new.bin {line}", 1)
    assert (result["fault"]["kind"], result["fault"]["line"]) == ("uninitialised-read", 2)


def test_large_work_memory_is_guarded_too(verify):
    fault = verify.fault(
        "z80", toy("z80", "ld a,(ix+100)"), description="format: 8bitdiff\nwork: 4000\nrom: true"
    )
    assert fault["kind"] == "uninitialised-read"


def test_a_byte_pushed_on_the_68000_may_be_popped_as_a_word(verify):
    assert verify.passes("68000", toy("68000", "move.b d0,-(sp)|move.w (sp)+,d0"))["stack_bytes"] == 6


def test_a_hang_is_found_long_before_a_large_cases_budget(verify):
    line = verify.toy_line("z80", toy("z80", "jr $")).replace("old new --patch toy.8bd", "old.bin new.bin")
    [result] = verify.results(line, 1)
    assert int(re.search(r"after (\d+) cycles", result["fault"]["message"])[1]) < 500_000
    [result] = verify.results(f"{line} --max-cycles 1200000", 1)
    assert "after 1200000 cycles" in result["fault"]["message"]


def test_a_long_run_of_empty_instructions_is_no_hang(verify):
    Path("idle.8bd").write_bytes(bytes.fromhex("00 02 00 0002 4142") + bytes(1500) + b"\x40")
    results = verify.results("old new --patch idle.8bd --variant small", 0)
    assert min(result["cycles"] for result in results) > 500_000


def test_a_decoder_that_works_only_once_gets_a_note(verify):
    source = toy("z80").replace(" ld a,$41", " ld hl,letter\n ld a,(hl)\n inc (hl)") + "letter: db $41\n"
    assert "a second time" in verify.passes("z80", source)["note"]
    assert verify.passes("z80", toy("z80", "ld (spare),a") + "spare: db 0\n")["note"] is None


def test_a_timeout_gives_its_loop(verify):
    fault = verify.fault("z80", "Patch_8BDiff:\n nop\nspin: inc a\n nop\n jr spin\n")
    assert [(it["line"], it["text"]) for it in fault["loop"]] == [(3, "inc a"), (4, "nop"), (5, "jr $0801")]
    assert fault["line"] == 3


@pytest.mark.parametrize(
    ("cpu", "planted", "register"),
    [("6502", "inx", "x"), ("z80", "nop|ex af,af'", "af'"), ("68000", "not.l d7", "d7")],
)
def test_only_a_description_makes_a_register_sacred(verify, cpu, planted, register):
    verify.passes(cpu, toy(cpu, planted))
    fault = verify.fault(cpu, toy(cpu, planted), description=f'format: 8bitdiff\npreserves: ["{register}"]')
    assert fault["kind"] == "clobbered-register" and register in fault["message"]
    assert fault["line"] == 2 + planted.count("|")


@pytest.mark.parametrize(
    ("cpu", "planted"),
    [("6502", "sta Patch_8BDiff"), ("z80", "ld (Patch_8BDiff),a"), ("68000", "clr.b Patch_8BDiff")],
)
def test_self_modification_is_a_fault_only_from_rom(verify, cpu, planted):
    verify.passes(cpu, toy(cpu, planted))
    fault = verify.fault(cpu, toy(cpu, planted), description="format: 8bitdiff\nrom: true")
    assert fault["kind"] == "stray-write" and "ROM" in fault["message"]


@pytest.mark.parametrize(
    ("cpu", "planted", "masking"),
    [
        ("6502", "pha|pla|tsx|lda $100,x", "sei"),
        ("z80", "push bc|pop bc|dec sp|dec sp|pop bc", "di"),
        ("68000", "clr.w -2(sp)|tst.w -2(sp)", "move.w #$2700,sr"),
    ],
)
def test_interrupts_catch_memory_below_the_stack_pointer(verify, cpu, planted, masking):
    quiet = verify.passes(cpu, toy(cpu, planted))
    fault = verify.fault(cpu, toy(cpu, planted), "--interrupts")
    assert (fault["kind"], fault["line"]) == ("stack", 2 + planted.count("|"))
    assert verify.passes(cpu, toy(cpu, f"{masking}|{planted}"), "--interrupts")["cycles"] > quiet["cycles"]


def test_interrupts_catch_a_reserved_register_that_is_borrowed(verify):
    source, description = toy("z80", "inc iy|dec iy"), "format: 8bitdiff\nreserved: [iy]"
    verify.passes("z80", source, description=description)
    fault = verify.fault("z80", source, "--interrupts", description)
    assert (fault["kind"], fault["line"]) == ("clobbered-register", 2)


def test_registers_start_as_garbage(verify):
    source = toy("68000").replace("move.b #$41,", "addi.b #$41,d5\n move.b d5,")
    assert verify.fault("68000", source)["kind"] == "wrong-output"


@pytest.mark.parametrize(
    ("limits", "kind"), [("bytes: 8", "over-budget"), ("stack: 3", "stack"), ("cycles: 70", "over-budget")]
)
def test_limits_are_enforced(verify, limits, kind):
    source = toy("z80", "push bc|pop bc")
    verify.passes("z80", source, description="format: 8bitdiff\nlimits: {bytes: 11, stack: 4, cycles: 71}")
    assert verify.fault("z80", source, description=f"format: 8bitdiff\nlimits: {{{limits}}}")["kind"] == kind


def test_the_report_groups_failures_by_cause_and_shows_the_simplest(verify):
    text = verify.text(
        verify.toy_line("z80", toy("z80", "ld (0),a")).replace("old new --patch toy.8bd", ""), 1
    )
    assert text.count("toy.s:2: stray-write") == 1
    assert "> $0800  ld ($0000), a" in text and "also: " in text and "registers: af=" in text
