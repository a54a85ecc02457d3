"""Each decoder in each other syntax gives the same bytes, and runs when it is called from C."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import retrodelta
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.testing import Routine
from tests.samples import INTEROP

SYNTAXES = {"6502": ("acme", "dasm", "64tass"), "z80": ("sdas",), "68000": ("gas",)}
EXPORTS = [(entry, syntax) for entry in catalogue.select() for syntax in SYNTAXES[entry.cpu]]


def export(run, entry, more):
    return run(f"decoder {entry.format} --cpu {entry.cpu} --variant {entry.variant} {more}")


def image(path, cpu, **options):
    return load(Recipe(source=Path(path), cpu=cpu, origin=0x4000, **options)).image


def comments(text):
    return [words.removesuffix("*/").strip() for words in re.findall(r"(?:;|/\*)(.*)", text)]


@pytest.mark.parametrize(("entry", "syntax"), EXPORTS, ids=str)
def test_an_export_gives_equal_bytes_and_keeps_its_comments(run, entry, syntax):
    export(run, entry, f"--syntax {syntax} -o out.s")
    assert image("out.s", entry.cpu, assembler=syntax) == image(entry.source, entry.cpu)
    assert set(comments(entry.source.read_text())) <= set(comments(Path("out.s").read_text()))


@pytest.mark.parametrize("entry", catalogue.select(cpu="z80"), ids=str)
def test_the_sjasmplus_export_gives_equal_bytes_under_pasmo_but_for_three_directives(run, entry):
    text = export(run, entry, "--syntax sjasmplus").text
    for theirs, ours in (
        (r"ASSERT +!(.*)", r"IF \1\n .ERROR\n ENDIF"),
        (" DUP", " REPT"),
        ("EDUP", "ENDM"),
        ("==", "="),
    ):
        text = re.sub(theirs, ours, text)
    Path("out.s").write_text(text)
    assert image("out.s", "z80", assembler="pasmo") == image(entry.source, "z80")


@pytest.mark.parametrize(("cpu", "syntax"), [(cpu, syntax) for cpu in SYNTAXES for syntax in SYNTAXES[cpu]])
def test_settings_carry_over_and_are_still_checked(run, cpu, syntax):
    [entry] = catalogue.select("delta16", cpu, "small")
    export(run, entry, f"--syntax {syntax} -D D16_CAPACITY=9 -o out.s")
    assert image("out.s", cpu, assembler=syntax) == image(entry.source, cpu, defines={"D16_CAPACITY": 9})
    with pytest.raises(retrodelta.Error, match=r"out\.s"):
        image("out.s", cpu, assembler=syntax, defines={"D16_CAPACITY": 40000})


@pytest.mark.parametrize("syntax", SYNTAXES["6502"])
def test_exports_stand_together_in_a_program_that_sets_their_zero_page(run, syntax):
    entries = catalogue.select(cpu="6502", variant="small")
    text = "".join(export(run, entry, f"--syntax {syntax}").text for entry in entries)
    labels = "".join(f"{label} nop\n" for label in ("start", "next", "copy", "done", "count"))
    Path("all.s").write_text(f"RDL_ZP = $10\n{labels}{text}")
    program = load(Recipe(source=Path("all.s"), cpu="6502", assembler=syntax))
    assert program.size == 5 + sum(len(image(entry.source, "6502")) for entry in entries)
    assert program.symbols["RDL_NEW"] == 0x14


PROGRAM = """
#include "patcher.h"
const unsigned char patch[] = {%s};
const unsigned char old[] = {%s};
unsigned char new[%d];
struct retrodelta_job job;
unsigned char status, ends_right;
void update(void)
{
    job.patch = patch; job.old_image = old; job.new_image = new;
    job.patch_size = sizeof patch; job.old_size = sizeof old; job.room = sizeof new;
    status = patch_%s(&job);
    ends_right = job.end == new + sizeof new;
}
"""
LINKER_CONFIGURATION = """
MEMORY { ZP: start = 2, size = 26; RAM: start = $1000, size = $8000; }
SEGMENTS { ZEROPAGE: load = ZP, type = zp; CODE: load = RAM; RODATA: load = RAM; DATA: load = RAM;
           BSS: load = RAM, type = bss; }
"""
BUILDS = {
    "6502": ("cc65", "cl65 -t none -O -g -C link.cfg -Wl --dbgfile,main.dbg -o main.bin main.c patcher.s"),
    "z80": (
        "sdcc",
        "sdasz80 -o patcher.s; "
        "sdcc -mz80 --no-std-crt0 --code-loc 0x1000 --data-loc 0x8000 -Wl-j main.c patcher.rel",
    ),
    "68000": (
        "gcc",
        "m68k-linux-gnu-gcc -m68000 -O2 -g -Wall -Werror -nostdlib -static "
        "-Wl,-Ttext=0x10000,-e,update,--build-id=none main.c patcher.s -o main.elf",
    ),
}


@pytest.mark.parametrize("entry", catalogue.in_memory(), ids=str)
def test_a_c_program_calls_the_decoder(run, entry):
    old, new = INTEROP["inserted-code"].old[:900], INTEROP["inserted-code"].new[:700] + b"more"
    patch = retrodelta.diff(old, new, entry.format, cpu=entry.cpu)
    compiler, commands = BUILDS[entry.cpu]
    said = export(run, entry, f"--syntax {compiler} -o patcher.s").errors
    Path("main.c").write_text(PROGRAM % (str([*patch])[1:-1], str([*old])[1:-1], len(new), entry.format))
    Path("link.cfg").write_text(LINKER_CONFIGURATION)
    for command in commands.split("; "):
        subprocess.run(command.split(), check=True)
    if entry.cpu == "6502":
        zero_page = bytearray(range(0x40, 0x100))
        routine = Routine("main.bin", "6502", origin=0x1000, symbols="main.dbg")
        c_stack = {2: bytearray(b"\x00\xa0"), 0x9F00: 256}
        call = routine.call("_update", memory={0x40: zero_page} | c_stack)
        assert call.read(0x40, len(zero_page)) == zero_page
    elif entry.cpu == "z80":
        routine = Routine("main.ihx", "z80", symbols="main.noi")
        memory = {0x8000: routine.symbols["l__DATA"]} | ({0xC000: 0xC00} if "$c000" in said else {})
        call = routine.call("_update", memory=memory, preserves=["ix"])
    else:
        kept = [*(f"d{n}" for n in range(2, 8)), *(f"a{n}" for n in range(2, 7))]
        call = Routine("main.elf", "68000").call("update", preserves=kept)
    prefix = "" if compiler == "gcc" else "_"
    assert call.read(f"{prefix}new", len(new)) == new
    assert (call.read(f"{prefix}status"), call.read(f"{prefix}ends_right")) == (b"\0", b"\1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--cpu z80 --syntax acme", "the z80's syntaxes are pasmo, sjasmplus, sdas, sdcc"),
        ("--cpu z80 --variant flash --syntax sdcc -o x.s", "has no function for C"),
        ("--cpu z80 --syntax sdcc", "needs -o NAME.s"),
        ("--cpu z80 --syntax sdcc -o x.s -D RDL_STREAM=1", "cannot stream"),
        ("--cpu z80 --syntax sdas --binary --origin 0", "an image has no --syntax"),
    ],
)
def test_wrong_use_gets_one_line(run, line, message):
    assert message in run(f"decoder rdelta {line}", code=2).errors


def test_exporting_needs_no_part_of_the_harness_extra(tmp_path):
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['py65', 'z80', 'machine68k', 'elftools', 'cffi']))\n"
        "from retrodelta.cli.main import main; sys.exit(main())"
    )
    line = "decoder rdelta --cpu 68000 --syntax gcc -o patcher.s"
    subprocess.run([sys.executable, "-c", program, *line.split()], cwd=tmp_path, check=True)
    assert "patch_rdelta(" in (tmp_path / "patcher.h").read_text()
