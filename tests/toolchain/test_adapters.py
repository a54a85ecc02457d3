"""An adapter builds what its assembler builds, and the right one is chosen."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.toolchain.adapters import ASSEMBLERS
from retrodelta.toolchain.program import AssemblyError
from tests.samples import FIXTURES
from tests.toy import toy

pytestmark = pytest.mark.usefixtures("verify")

# Statements are separated by ' / '. Each has a macro, a condition, includes, variables and two origins.
SOURCES = {
    "ca65": ".macro two / nop / nop / .endmacro / .org $3000 / go: two / .if N / "
    '.include "lib/b.s" / .else / brk / .endif / .incbin "t.bin" / jmp far / .org $3100 / '
    "far: rts",
    "acme": '!macro two { / nop / nop / } / * = $3000 / go: +two / !if N { / !src "lib/b.s" / '
    '} else { / brk / } / !bin "t.bin" / jmp far / * = $3100 / far: rts',
    "64tass": 'two: .macro / nop / nop / .endm / * = $3000 / go: #two / .if N / .include "lib/b.s" / '
    '.else / brk / .endif / .binary "t.bin" / jmp far / * = $3100 / far: rts',
    "dasm": "processor 6502 / mac two / nop / nop / endm / org $3000 / go: two / if N / "
    'include "lib/b.s" / else / brk / endif / incbin "t.bin" / jmp far / org $3100 / '
    "far: rts",
    "pasmo": 'two: macro / nop / nop / endm / org $3000 / go: two / if N / include "lib/b.s" / '
    'else / halt / endif / incbin "t.bin" / jp far / org $3100 / far: ret',
    "sdas": ".macro two / nop / nop / .endm / .area A (ABS) / .org 0x3000 / go: two / .if N / "
    '.include "lib/b.s" / .else / halt / .endif / .incbin "t.bin" / jp far / .org 0x3100 / '
    "far: ret",
    "vasm": 'two: macro / nop / nop / endm / org $3000 / go: two / if N / include "lib/b.s" / '
    'else / illegal / endc / incbin "t.bin" / jmp far / org $3100 / far: rts',
}
INCLUDES = {"ca65": ".include", "acme": "!src", "64tass": ".include", "sdas": ".include"}
BARE = {
    "ca65": "cl65 -t none --asm-define N=1 -o out.bin main.s",
    "acme": "acme -DN=1 -f plain -o out.bin main.s",
    "64tass": "64tass -q -D N=1 --nostart -o out.bin main.s",
    "dasm": "dasm main.s -DN=1 -f3 -oout.bin",
    "pasmo": "pasmo --equ N=1 main.s out.bin",
    "sdas": "sdasz80 -o out.rel n.s main.s; sdldz80 -n -i out.ihx out.rel; "
    "objcopy -I ihex -O binary out.ihx out.bin",
    "vasm": "VASM -quiet -Fbin -no-opt -DN=1 -o out.bin main.s",
}


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    lines = (
        line if ":" in line or line[0] in "*}" or " = " in line else f" {line}" for line in text.split(" / ")
    )
    Path(name).write_text("\n".join(lines) + "\n")
    return Path(name)


def built(assembler, text, name="main.s", **options):
    return load(
        Recipe(source=write(name, text), cpu=ASSEMBLERS[assembler].CPU, assembler=assembler, **options)
    )


def project(assembler):
    """Which c.s is read depends on the assembler."""
    write("p/lib/b.s", f'inner: nop / {INCLUDES.get(assembler, "include")} "c.s"')
    write("p/lib/c.s", "nop"), write("p/c.s", "nop / nop / nop"), write("p/n.s", "N = 1")
    Path("p/t.bin").write_bytes(b"table!")


@pytest.mark.parametrize("assembler", SOURCES)
def test_an_adapter_gives_the_bytes_of_its_assembler(assembler):
    project(assembler)
    program = built(assembler, SOURCES[assembler], "p/main.s", defines={"N": 1})
    assert not [path for path in Path("p").iterdir() if "out" in path.name or "retrodelta" in path.name]
    for command in BARE[assembler].replace("VASM", " ".join(ASSEMBLERS["vasm"].find())).split("; "):
        subprocess.run(command.split(), cwd="p", check=True)
    bare, (first, second) = Path("p/out.bin").read_bytes(), program.segments
    assert (first.start, second.start) == (0x3000, 0x3100) == (program.symbols["go"], program.symbols["far"])
    assert bare.startswith(first.data) and bare.endswith(second.data)
    assert set(bare[len(first.data) : -len(second.data)]) in ({0}, {255}, set())
    nop = (program.symbols["inner"] - 0x3000) // 2
    places = [
        program.line_at(address) for address in (0x3000 + nop, 0x3000 + 2 * nop, 0x3000 + 3 * nop, 0x3100)
    ]
    own_c = "p/lib/c.s" if assembler in ("ca65", "64tass") else "p/c.s"
    assert [line.file for line in places] == ["p/main.s", "p/lib/b.s", own_c, "p/main.s"]
    assert [line.text.split()[0] for line in places] == ["go:", "inner:", "nop", "far:"]
    assert program.span_at(first.start + first.data.index(b"table!")).is_data


def test_gnu_as_gives_vasms_bytes():
    project("vasm")
    source = SOURCES["vasm"].replace('incbin "t.bin"', "moveq #1|6,d0").replace("jmp far", "jmp far.l")
    by_gnu, by_vasm = (built(name, source, "p/main.s", defines={"N": 1}) for name in ("gnu", "vasm"))
    assert (by_gnu.segments, set(by_gnu.lines.values())) == (by_vasm.segments, set(by_vasm.lines.values()))
    assert built("gnu", "MASK: equ 1|6 / moveq #MASK,d0").image == b"\x70\x07"


@pytest.mark.parametrize(
    ("source", "segments"),
    [
        ("* = $800 / jmp two / * = $810 / two: rts", {0x800: "4c1008", 0x810: "60"}),
        (".org $800 / go: nop / @l: dex / .org $802 / bne @l", {0x800: "eacad0fd"}),
        (".word $1000 / .org $1000 / rts", {0xFFE: "001060"}),
        ("jmp on / .org $300 / copy: jmp copy / .reloc / on: rts", {0x800: "4c0608 4c0003 60"}),
        (".org $900 / lda t / .rodata / t: .byte 1 / .code / rts", {0x900: "ad0309 01 60"}),
        ("lda t / .rodata / .align 256 / t: .byte 1", {0x800: "ad0009", 0x900: "01"}),
    ],
)
def test_ca65s_bytes_lie_where_its_labels_say(source, segments):
    assert dict(built("ca65", source).segments) == {at: bytes.fromhex(data) for at, data in segments.items()}


@pytest.mark.parametrize(
    ("assembler", "word"), [("pasmo", "ldri"), ("pasmo", "exa"), ("acme", "inxx"), ("64tass", "inxx")]
)
def test_a_word_that_is_taken_for_a_label_gets_a_notice_unless_it_is_used(assembler, word):
    assert "main.s:2: took an indented word for a label" in built(assembler, f"nop / {word} / nop").notices[0]
    jump = "jp" if assembler == "pasmo" else "jmp"
    assert "indented" not in str(built(assembler, f"nop / {word} / {jump} {word}").notices)


@pytest.mark.parametrize(
    ("assembler", "source", "flags"),
    [
        ("pasmo", 'include "x.s"', ["-I", "inc"]),
        ("ca65", '.include "x.s"', ["-I", "inc"]),
        ("ca65", '.include "inc/y.s"', []),
        ("vasm", 'incdir "inc" / include "x.s"', []),
        ("pasmo", 'include "x.s"', ["-I", "ABSOLUTE"]),
        ("pasmo", 'include "inc\\x.s"', []),
    ],
)
def test_files_are_found_from_the_sources_folder(assembler, source, flags):
    write("p/inc/y.s", '.incbin "t.bin"')
    Path("p/inc/x.s").write_bytes(" nop\n".encode("utf-16"))
    Path("p/inc/t.bin").write_bytes(b"\xea")
    flags = tuple(flag.replace("ABSOLUTE", str(Path("p/inc").absolute())) for flag in flags)
    [line] = built(assembler, source, "p/main.s", flags=flags).lines.values()
    assert os.path.relpath(line.file) in ("p/inc/x.s", "p/inc/y.s")


@pytest.mark.parametrize(
    ("assembler", "line"),
    [
        ("vasm", ' image "t.bin"'),
        ("vasm", 'a:\n1$ incbin "t.bin"'),
        ("pasmo", "20 t: incbin t.bin"),
        ("ca65", '.incbin "t.bin"'),
        ("gas", '.incbin "t.bin"'),
    ],
)
def test_a_changed_binary_file_is_never_stale(assembler, line):
    Path("main.s").write_text(f"{line}\n")
    recipe = Recipe(source=Path("main.s"), cpu=ASSEMBLERS[assembler].CPU, assembler=assembler)
    for data in b"old!", b"new!":
        Path("t.bin").write_bytes(data)
        assert load(recipe).image == data


@pytest.mark.parametrize(
    ("assembler", "source"),
    [
        ("acme", "sta v / rts / * = $fb / v: !skip 2"),
        ("64tass", "sta v / rts / v: .fill 2"),
        ("dasm", "seg.u vars / org $fb / v: ds 2 / seg code / sta v / rts"),
        ("sdas", ".area _DATA / v: .ds 2 / .area _CODE / ld (v),a / ret"),
        ("gas", "move.b %d0,v / rts / .bss / v: .space 2"),
    ],
)
def test_a_source_with_no_origin_gets_one_and_its_variables_are_work_memory(assembler, source):
    program = built(assembler, source, origin=0x4000)
    assert (program.origin, program.variables) == (0x4000, ((program.symbols["v"], 2),))
    assert not program.holds(program.symbols["v"])


@pytest.mark.parametrize(
    ("cpu", "planted", "assembler"),
    [
        ("6502", "!zone x|nop", "acme"),
        ("6502", ".block|nop|.bend", "64tass"),
        ("6502", "processor 6502|nop", "dasm"),
        ("6502", "nop", "ca65"),
    ],
)
def test_the_source_decides_its_assembler(verify, cpu, planted, assembler):
    assert verify.passes(cpu, toy(cpu, planted))["assembler"] == assembler
    assert (f"toy.s: assembled with {assembler}, since ca65 does not take it" in verify.errors) == (
        assembler != "ca65"
    )
    assert verify.passes(cpu, toy(cpu), f"--assembler {assembler}")["assembler"] == assembler


@pytest.mark.parametrize(
    ("cpu", "planted", "line", "words"),
    [
        ("6502", "!zone x|lda nowhere", 3, "so says acme"),
        ("6502", "nop|inxx", 3, "so says ca65"),
        ("6502", ".const N = 1|.label x = 2|// comment", 2, "a source for Kick Assembler"),
        ("z80", "MODULE m|DEVICE NONE|ENDMODULE", 2, "sjasmplus, which is missing: put sjasmplus on PATH"),
        ("z80", ".area _CODE|ld a,#nowhere", 3, "so says sdas"),
    ],
)
def test_where_none_takes_it_the_likeliest_one_speaks(verify, cpu, planted, line, words):
    fault = verify.fault(cpu, toy(cpu, planted))
    assert (fault["kind"], fault["line"]) == ("assembly", line) and words in fault["message"]


def test_a_budget_names_its_assembler_and_a_mismatch(verify):
    source, budget = toy("68000", "bra on|nop|on:"), "--budget budget.yaml"
    verify.passes("68000", source, f"--assembler gnu {budget} --update-budget")
    assert "assembler: gnu" in Path("budget.yaml").read_text()
    message = verify.fault("68000", source, budget)["message"]
    assert message == "it is 16 bytes; its budget is 14, and was recorded with gnu, while this run used vasm"


@pytest.fixture
def recorded(monkeypatch):
    """A sjasmplus that replays what the real one made of the source that it is given."""
    shutil.copytree(FIXTURES / "sjasmplus", "recorded")
    Path("bin").mkdir()
    Path("bin/sjasmplus").write_text(
        f"#!{sys.executable}\n"
        "import shutil, sys\nfrom pathlib import Path\n"
        "given = Path(sys.argv[-1]).read_text()\n"
        "[source] = [path for path in Path().glob('*.asm') if given.endswith(path.read_text())]\n"
        "if (errors := source.with_suffix('.stderr')).exists(): sys.stderr.write(errors.read_text())\n"
        "if not source.with_suffix('.bin').exists(): sys.exit(1)\n"
        "outputs = [word[2:].split('=') for word in sys.argv if word[2:6] in ('raw=', 'lst=', 'sym=')]\n"
        "for kind, path in outputs:\n"
        "    shutil.copy(source.with_suffix('.' + kind.replace('raw', 'bin')), path)\n"
    )
    Path("bin/sjasmplus").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)
    return lambda name, **options: load(Recipe(source=Path(f"recorded/{name}.asm"), cpu="z80", **options))


def test_sjasmplus_is_chosen_and_its_listing_places_its_bytes(recorded):
    program = recorded("fill")
    assert dict(program.segments) == {
        0x8000: bytes.fromhex("0e00 7723 0c10fb c30081"),
        0x8100: bytes.fromhex("79c9 010203"),
    }
    numbers = {address: line.number for address, line in program.lines.items()}
    assert numbers == {0x8000: 6, 0x8002: 7, 0x8004: 8, 0x8007: 12, 0x8100: 14, 0x8101: 15, 0x8102: 16}
    assert (program.assembler, program.symbols["demo.done"]) == ("sjasmplus", 0x8100)


def test_sjasmplus_abbreviated_rows_and_errors(recorded):
    program = recorded("long", assembler="sjasmplus")
    assert program.segments == ((0x9000, Path("recorded/long.bin").read_bytes()),)
    assert [program.line_at(address).number for address in (0x9005, 0x9024, 0x916B, 0x916C)] == [3, 7, 9, 10]
    assert recorded("plain", assembler="sjasmplus").image == b"\x3e\x01\xc9"
    with pytest.raises(AssemblyError, match=r"broken\.asm:2: Unrecognized instruction: ldri"):
        recorded("broken", assembler="sjasmplus")
