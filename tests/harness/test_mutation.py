"""`verify --mutate` on a decoder with one idle instruction, one short cut and one dead table."""

import json
from pathlib import Path

from tests.toy import line_of

SOURCE = """
Patch_8BDiff:
        ld      bc,0
        ld      a,(letter)
        ld      (de),a
        inc     de
        inc     a
        ld      (de),a
        inc     de
        jp      done
        push    af
        pop     af
        ld      a,(letter)
done:   ret
letter: db      $41
dead:   db      1,2,3
"""


def findings(verify, more="", code=0):
    [mutation] = json.loads(verify.text(f"{verify.toy_line('z80', SOURCE)} --mutate --json {more}", code))[
        "mutations"
    ]
    return mutation, {finding["name"]: finding for finding in mutation["findings"]}


def test_each_finding_has_its_class_and_line(verify):
    mutation, found = findings(verify)
    assert found["Patch_8BDiff: ld bc,0 (removed)"]["kind"] == "survives"
    assert found["Patch_8BDiff: jp done (removed)"]["kind"] == "slower"
    assert [(each["line"], each["detail"]) for each in found.values() if each["kind"] == "unread"] == [
        (line_of(SOURCE, "dead"), "3 bytes")
    ]
    assert not [name for name in found if "inc" in name or "(de)" in name]
    assert mutation["mutants"] - mutation["caught"] == len(found) - 1
    text = verify.text(f"{verify.toy_line('z80', SOURCE)} --mutate", 0)
    assert (
        "toy.s:3: no case notices ld bc, $0000 as nop" in text and "toy.s:16: no case reads 3 bytes" in text
    )


def test_explanations_must_match_the_findings(verify):
    sections = {"equivalent": {}, "slower": {}, "unread": {}}
    for name, finding in findings(verify)[1].items():
        sections[finding["kind"].replace("survives", "equivalent")][name] = "A reason."
    Path("why.yaml").write_text(json.dumps(sections))
    assert findings(verify, "--explained why.yaml")[0]["complaints"] == []
    sections["equivalent"] |= sections.pop("slower") | {"gone": "A reason."}
    Path("why.yaml").write_text(json.dumps(sections))
    assert findings(verify, "--explained why.yaml", 1)[0]["complaints"] == [
        'not explained under slower or uncaught: "Patch_8BDiff: jp done (removed)"',
        'explained, but no longer found: "gone"',
    ]


def test_a_decoder_that_fails_is_not_mutated(verify):
    verify.text(verify.toy_line("z80", SOURCE.replace("$41", "$40")) + " --mutate", 1)
    assert "not mutated, since it fails as it is" in verify.errors
