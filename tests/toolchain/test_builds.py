"""Programs that another toolchain builds: commands, symbol files and debug information."""

import json
import subprocess
from pathlib import Path

import pytest

from retrodelta.testing import Failure, Routine
from tests.toy import toy

pytestmark = pytest.mark.usefixtures("verify")


@pytest.mark.parametrize(
    "text",
    [
        "al C:0810 .go\nal C:0812 .vic.on",
        "al 000810 .go\nal 000812 .vic.on",
        "go = $0810\nvic.on = 2066 ; addr, local",
        "go: EQU 0x00000810\r\nvic.on\t\tEQU 00812H\r\n",
        ".label go=$810\n.namespace vic {\n  .label on=$812\n}",
        ".namespace vic { .label on=$812 }\n.label go=$810",
        "DEF go 0x810\nDEF vic.on 0x812\nLOAD x.ihx",
        "00000810 T go\n00000812 t vic.on",
        "mads 2.1.5\nLabel table:\n00\t0810\tgo\n00\t0812\tvic.on",
        "--- Symbol List\ngo      0810   \nvic.on   0812   (R )",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_symbols_in_any_spelling_label_a_binary(text, encoding):
    Path("r.prg").write_bytes(bytes.fromhex("1008 a901 8510 60"))
    Path("r.sym").write_text(text, encoding)
    routine = Routine("r.prg", "6502", symbols="r.sym")
    assert routine.symbols == {"go": 0x810, "vic.on": 0x812}
    assert routine.call("go", memory={0x10: 1}, profile=True).profile.labels == {"vic.on": 9, "go": 2}
    with pytest.raises(Failure, match=r"^vic\.on \(\$0812\): stray-write"):
        routine.call("go")


def described(source, more):
    Path("p").mkdir(exist_ok=True)
    Path("p/toy.s").write_text(source)
    Path("p/d.yaml").write_text(f"format: 8bitdiff\ncpu: 6502\nsource: toy.bin\norigin: 0x4000\n{more}\n")
    return "old new --patch toy.8bd --decoder p/d.yaml"


CL65 = "build: [cl65, -t, none, -g, --start-addr, 0x4000, -Wl, '--dbgfile,toy.dbg', -o, toy.bin, toy.s]"


def test_a_build_runs_each_time_and_ld65s_debug_file_gives_lines(verify):
    line = described(toy("6502"), f"{CL65}\nsymbols: toy.dbg")
    [profile] = json.loads(verify.text(f"{line} --profile --lcov out.info --json", 0))["profiles"]
    assert profile["labels"] == {"Patch_8BDiff": 36} and "SF:p/toy.s" in Path("out.info").read_text()
    [result] = verify.results(described(toy("6502", "nop|sta $10"), f"{CL65}\nsymbols: toy.dbg"), 1)
    assert (result["fault"]["file"], result["fault"]["line"]) == ("p/toy.s", 3)
    [result] = verify.results(described(toy("6502", "lda nowhere"), CL65), 1)
    assert result["fault"]["kind"] == "assembly" and "'nowhere' is undefined" in result["fault"]["message"]


@pytest.mark.parametrize(
    ("more", "code", "message"),
    [
        ("build: [absent-tool]", 2, "p/d.yaml: the build command absent-tool was not found"),
        ("build: [sleep, 9]\nbuild_seconds: 1", 1, "did not finish in 1 second"),
        ("build: ['true']", 1, "p/toy.bin: No such file"),
        (f"{CL65}\nsymbols: toy.s", 1, "p/toy.s: it holds no symbols in a known spelling"),
    ],
)
def test_a_bad_build_gets_one_line(verify, more, code, message):
    assert message in verify.error(described(toy("6502"), more), code)


@pytest.mark.parametrize("version", [4, 5])
def test_an_elf_with_dwarf_gives_lines_of_c(version):
    Path("sum.c").write_text(
        "char total;\nvoid add(const char *from)\n{\n    total = 1;\n    total += *from;\n}\n"
    )
    options = f"-m68000 -O0 -gdwarf-{version} -nostdlib -static -Wl,-Ttext=0x10000,-e,add,--build-id=none"
    subprocess.run(["m68k-linux-gnu-gcc", *options.split(), "sum.c", "-o", "sum.elf"], check=True)
    routine, pointer = Routine("sum.elf", "68000"), (0x4000).to_bytes(4)
    call = routine.call("add", stack=pointer, memory={0x4000: b"\x06"}, profile=True)
    assert (call.read("total"), call.profile.labels) == (b"\x07", {"add": call.cycles})
    with pytest.raises(Failure, match=r"^sum\.c:5: stray-read"):
        routine.call("add", stack=pointer)
