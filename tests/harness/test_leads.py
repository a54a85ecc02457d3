"""From a failure to its bug, which was planted long before the access that shows it."""

import shlex
from pathlib import Path

import pytest

from retrodelta.harness.execution.history import Entry, folded
from tests.toy import line_of, toy

# The right line, the planted one, what the departure must say, and what must be blamed.
PLANTED = {
    "6502 offset": ("6502", "eor     #$ff", "eor     #$fe", "; this read old+", "(from)"),
    "6502 long": ("6502", "cpy     count", "cpx     count", "went on past its end", "(count)"),
    "6502 page": ("6502", "inc     from+1", "dec     from+1", "after 256 of them, this read", "(from)"),
    "6502 table": (
        "6502",
        "adc     past_table,y",
        "adc     past_table+1,y",
        "; this read patch+",
        "(stream)",
    ),
    "6502 widths": ("6502", "adc     table+3,x", "adc     table+2,x", "; this read old+", "(from)"),
    "z80 offset": ("z80", "dec     hl\n        scf", "inc     hl\n        scf", "; this read old+", "hl"),
    "z80 long": ("z80", "pop     bc              ; length", "pop bc\n set 2,c", "went on past its end", "bc"),
    "z80 short": ("z80", "pop     bc              ; length", "pop bc\n res 1,c", "", "bc"),
    "z80 table": (
        "z80",
        "add     hl,bc           ; past",
        "adc hl,bc\n inc hl ;",
        "; this read patch+",
        "ix",
    ),
    "68000 offset": ("68000", "not.l", "neg.l", "; this read old+", "a1"),
    "68000 long": ("68000", "move.l  d0,d2", "move.l d0,d2\n addq.l #1,d2", "went on past its end", "d2"),
}


def planted(run, cpu, right, wrong):
    source = run(f"decoder 8bitdiff --cpu {cpu}").text
    assert right in source
    Path("mine.s").write_text(source.replace(right, wrong, 1))
    first = source[: source.index(right)].count("\n") + 1
    return set(range(first, first + wrong.count("\n") + 1))


@pytest.mark.parametrize(("cpu", "right", "wrong", "deed", "blamed"), PLANTED.values(), ids=PLANTED)
def test_the_report_leads_to_the_planted_line(run, verify, cpu, right, wrong, deed, blamed):
    lines = planted(run, cpu, right, wrong)
    results = verify.results(f"--cpu {cpu} --decoder mine.s --case '[ilno]*' -j2", 1)
    fault = next(result["fault"] for result in results if result["fault"])
    assert fault["departure"].startswith("instruction ") and deed in fault["departure"]
    assert any(blamed in blame["name"] for blame in fault["blame"])
    assert lines & {instruction["line"] for instruction in fault["computed_by"]}


def test_a_case_is_picked_by_name_or_pattern(verify):
    line = "-f 8bitdiff --cpu z80 --variant small"
    assert [result["case"] for result in verify.results(f"{line} --case empty-output", 0)] == ["empty-output"]
    names = [result["case"] for result in verify.results(f"{line} --case '*-offset-*' --case fuzz-3-7", 0)]
    assert len(names) == 3 and names.pop() == "fuzz-3-7" and all("-offset-" in name for name in names)
    assert "no case has a name that matches 'absent*'" in verify.error(f"{line} --case 'absent*'", 2)


def test_the_printed_command_reruns_the_simplest_failure_with_its_patch(run, verify):
    planted(run, "68000", "not.l", "neg.l")
    Path("mine.s").rename("my $file.s")
    report = verify.text("--cpu 68000 --decoder 'my $file.s' --interrupts", 1)
    command = next(line for line in report.splitlines() if "run it alone" in line).partition("verify ")[2]
    assert shlex.split(command)[-3:] == ["--interrupts", "--case", "old-offset-minus-1"]
    again = verify.text(command, 1)
    assert again.endswith("0 passed, 1 failed, 0 skipped\n")
    [result] = verify.results(command, 1)
    assert bytes.fromhex(result["fault"]["patch"]).hex(" ")[:40] in again
    assert all(instruction in again for instruction in result["fault"]["patch_instructions"])


def test_loops_are_folded_and_the_history_has_the_length_asked_for(verify):
    source = toy("z80", "nop|" * 30 + "ld b,200|again: inc a|djnz again|ld (0),a")
    history = verify.fault("z80", source)["history"]
    assert [entry["text"] for entry in history[-4:]] == ["ld b, $c8", "inc a", "djnz $0820", "ld ($0000), a"]
    assert (len(history), history[-2]["loop_length"], history[-2]["repeats"]) == (12, 2, 200)
    assert len(verify.fault("z80", source, "--history 25")["history"]) == 25
    assert "the 2 instructions above ran 200 times" in verify.text(verify.toy_line("z80", source), 1)


def test_an_outer_loop_is_folded_with_its_inner_ones():
    entries, _ = folded([9, *[1, 2, 2, 2, 3] * 7, 8], 20)
    assert entries == [*map(Entry, (9, 1, 2, 2, 2)), Entry(3, 5, 7), Entry(8)]


def test_a_plain_stray_access_names_the_line_that_set_its_pointer(verify):
    source = toy("6502", "lda #$70|sta $f9|lda #0|sta $f8|tay|" + "nop|" * 40 + "iny|lda ($f8),y")
    pointer, index = verify.fault("6502", source)["blame"]
    assert (pointer["name"], pointer["set_by"]["line"]) == (
        "the pointer at $00f8",
        line_of(source, "sta $f8"),
    )
    assert (index["name"], index["set_by"]["text"], index["stepped_by"]["text"]) == ("y", "tay", "iny")
