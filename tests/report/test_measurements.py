"""Profiles, coverage, traces, JUnit, budgets and the HTML page."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.toy import CPUS, toy

# A loop of three rounds on lines 3 and 4, a branch on line 5 that is always taken, and a dead line 6.
LOOPS = {
    "6502": "ldx #3|again: dex|bne again|beq over|nop|over:",
    "z80": "ld b,3|again: dec b|jr nz,again|jr z,over|nop|over:",
    "68000": "moveq #3,d0|again: subq.b #1,d0|bne.s again|beq.s over|nop|over:",
}
HOSTILE = "<script>&\"'\x1b[31m[red]"


@pytest.mark.parametrize(("cpu", "in_loop"), [("6502", 17), ("z80", 55), ("68000", 50)])
def test_the_profile_accounts_for_every_cycle(verify, cpu, in_loop):
    line = verify.toy_line(cpu, toy(cpu, LOOPS[cpu]))
    report = json.loads(verify.text(f"{line} --profile --json", 0))
    [profile], [result] = report["profiles"], report["results"]
    assert profile["labels"]["again"] == in_loop
    assert sum(profile["labels"].values()) == result["cycles"] == verify.results(line, 0)[0]["cycles"]
    assert re.search(rf"again +{in_loop} ", verify.text(f"{line} --profile", 0))


@pytest.mark.parametrize("cpu", CPUS)
def test_coverage_names_what_never_ran(verify, cpu):
    data = " .byte 1,2" if cpu == "6502" else " db 1,2" if cpu == "z80" else " dc.b 1,2"
    text = verify.text(verify.toy_line(cpu, toy(cpu, LOOPS[cpu]) + data) + " --coverage --lcov out.info", 0)
    assert re.findall(r"toy.s:(\d+): (\w+ \w+)", text) == [("5", "always taken"), ("6", "never run")]
    assert "3 of 4 branch directions" in text
    records = set(Path("out.info").read_text().split())
    assert {
        "SF:toy.s",
        "DA:3,3",
        "DA:6,0",
        "BRDA:4,0,0,2",
        "BRDA:4,0,1,1",
        "BRDA:5,0,1,0",
        "BRH:3",
    } <= records


def test_a_branch_may_claim_to_be_a_jump_only_if_it_is_one(verify):
    source = toy("6502", LOOPS["6502"].replace("|nop", " ; always|.byte 0"))
    assert "2 of 2 branch directions\n\n" in verify.text(verify.toy_line("6502", source) + " --coverage", 0)
    line = verify.toy_line("6502", source.replace("bne again", "bne again ; always"))
    assert "toy.s:4: not always taken" in verify.text(f"{line} --coverage", 0)


def test_a_trace_has_a_line_an_instruction(verify):
    line = verify.toy_line("68000", toy("68000")) + " --trace"
    rows = re.findall(r"^ +(\d+)  \$(\w+)  (\S+).* (\d+)  d0=", verify.text(line, 0), re.M)
    assert rows == [
        ("0", "010000", "move.b", "2"),
        ("12", "010004", "move.b", "3"),
        ("24", "010008", "rts", "4"),
    ]
    assert verify.results(line, 0)[0]["cycles"] == 40 and "Trace of new" in verify.errors


def hostile_failure(verify, more):
    Path("cases.yaml").write_text(json.dumps({"cases": [{"name": HOSTILE, "old": "old", "new": "new"}]}))
    Path("toy.s").write_text(toy("z80", f"ld (0),a ; {HOSTILE}"))
    text = verify.text(f"--cases cases.yaml --cpu z80 --decoder toy.s {more}", 1)
    assert "\x1b" not in text and "[red]" in text


def test_junit_is_well_formed_whatever_the_names(verify):
    hostile_failure(verify, "--junit out.xml")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("1", "1")
    assert suite.find("testcase").get("name").startswith("<script>&")
    assert suite.find("testcase/failure").get("type") == "stray-write"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= dict(attrs).keys()

    def handle_data(self, data):
        self.text += data


def test_the_page_shows_faults_with_users_text_as_text(verify):
    hostile_failure(verify, "--html out.html")
    page = Page("out.html")
    assert "script" not in page.tags
    assert "toy.s:2: stray-write" in page.text and "ld (0),a ; <script>" in page.text


def test_the_page_stands_alone_with_a_dot_and_a_profile_for_each_decoder(verify):
    verify.text("old new -f 8bitdiff --html out.html", 0)
    page = Page("out.html")
    assert (page.tags.count("svg"), page.tags.count("circle"), page.tags.count("details")) == (3, 6, 1 + 6)
    assert not page.attributes & {"src", "href"}


def test_a_budget_holds_bytes_and_cycles(verify):
    budget = "--budget budget.yaml"
    assert "budget.yaml: No such file" in verify.error(f"old new {budget}")
    verify.passes("z80", toy("z80", "nop"), f"{budget} --update-budget")
    verify.passes("6502", toy("6502"), f"{budget} --update-budget")
    recorded = Path("budget.yaml").read_text()
    verify.passes("z80", toy("z80", "nop"), budget)
    verify.passes("z80", toy("z80"), budget)
    assert verify.fault("z80", toy("z80", "nop|nop"), budget)["message"] == "it is 11 bytes; its budget is 10"
    assert (
        verify.fault("z80", toy("z80", "inc hl"), budget)["message"] == "it took 56 cycles; its budget is 54"
    )
    assert "no budget is recorded" in verify.fault("68000", toy("68000"), budget)["message"]
    verify.fault("z80", toy("z80", "halt"), f"{budget} --update-budget")
    assert Path("budget.yaml").read_text() == recorded


def test_compare_marks_the_best_of_what_ran(run):
    choices = json.loads(run("compare old.bin new.bin --cpu z80 --json").text)["results"]
    assert {it["format"] for it in choices} == {
        "8bitdiff",
        "delta16",
        "haxdiff",
        "rdelta",
        "patchy",
        "bsdiff",
        "ips",
        "bps",
    }
    ran = [it for it in choices if it["status"] == "pass"]
    assert len(ran) == 7 and all(it["total_bytes"] == it["patch_bytes"] + it["decoder_bytes"] for it in ran)
    quickest = min(ran, key=lambda it: it["cycles"])
    assert [it for it in choices if "cycles" in it["best"]] == [quickest]
    assert f"*{quickest['cycles']}" in run("compare old.bin new.bin --cpu z80").text
