"""Other people's sources run unedited, with their own line numbers."""

import codecs
import subprocess
from pathlib import Path

import pytest

from retrodelta.errors import MissingToolError
from retrodelta.toolchain import assembling
from retrodelta.toolchain.adapters import ASSEMBLERS
from retrodelta.toolchain.assembling import Order
from retrodelta.toolchain.program import AssemblyError
from retrodelta_emulators.cpus import CPUS, FAMILIES
from tests.toy import toy

each_assembler = pytest.mark.parametrize("assembler", ["ca65", "pasmo", "vasm", "gnu"])


def assemble(assembler, text, name="source.s"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return assembling.assemble(Order(Path(name), CPUS[ASSEMBLERS[assembler].CPU], 0x1002), assembler).program


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("cpu", FAMILIES)
@pytest.mark.parametrize(
    ("saved", "notice"),
    [
        (lambda text: codecs.BOM_UTF8 + text.encode(), "dropped the byte-order mark"),
        (lambda text: text.replace("\n", "\r").encode(), "took CR for the end of a line"),
        (lambda text: text.encode("utf-16"), "read it as UTF-16"),
        (lambda text: text.replace("\n", "\r\n").encode("latin-1") + b"\x1a", "it sets no origin"),
    ],
)
def test_however_it_was_saved_a_source_keeps_its_lines(verify, cpu, saved, notice):
    fault = verify.fault(cpu, saved("; Skårstedt\n" + toy(cpu, "jmp $7000" if cpu != "z80" else "jp $7000")))
    assert (fault["kind"], fault["line"]) == ("stray-read", 3)
    assert f"toy.s: {notice}" in verify.errors


def test_pasmo_takes_an_explicit_accumulator():
    program = assemble("pasmo", "start: and A, (HL) ; and a,b\n\tCP a,1\n\tadd a,b\n\tdb 'or a,b'\n")
    assert program.image == bytes.fromhex("a6 fe01 80") + b"or a,b"
    assert program.notices == ("source.s:1,2: dropped the 'a,' of and, or, xor, sub or cp",)
    assert program.lines[0x1002].text == "start: and A, (HL) ; and a,b"


@pytest.mark.parametrize("assembler", ["vasm", "gnu"])
def test_68000_quirks_give_the_bytes_that_their_author_meant(assembler):
    program = assemble(
        assembler,
        "N = 2\n* comment, here\nfirst:\n\tmove.b (a0, d0), d1\n.l\trol.l d4\n\tbra.s .l\n"
        "second:\n.l\tmoveq #N , d0\n\tbra.s .l\n\tdc.b 'a, b'\n\trts;",
    )
    assert program.image == bytes.fromhex("12300000 e39c 60fc 7002 60fc") + b"a, b" + bytes.fromhex("4e75")
    assert program.line_at(program.end - 1).number == 11
    assert "source.s:4,8: removed spaces around commas" in program.notices
    assert "source.s:5: gave a register shift its count of 1" in program.notices
    assert "source.s:11: put a space before ';'" in program.notices


@pytest.mark.parametrize(
    ("assembler", "org"),
    [
        ("ca65", " .org BASE"),
        ("ca65", "* = BASE"),
        ("pasmo", " org BASE"),
        ("vasm", " ORG BASE"),
        ("gnu", " org BASE"),
    ],
)
def test_a_source_keeps_its_own_origin(assembler, org):
    program = assemble(assembler, f"BASE {'=' if assembler == 'ca65' else 'equ'} $3002\n{org}\nhere: nop\n")
    assert program.origin == program.symbols["here"] == 0x3002
    assert {address: line.number for address, line in program.lines.items()} == {0x3002: 3}


@each_assembler
def test_a_macro_counts_as_the_line_that_calls_it(assembler):
    start, end = (".macro twice", ".endmacro") if assembler == "ca65" else ("twice macro", " endm")
    program = assemble(assembler, f"{start}\n nop\n nop\n{end}\nhere:\n twice\n twice\n")
    quarter = len(program.image) // 4
    lines = [program.line_at(program.origin + n * quarter) for n in range(4)]
    assert [(line.number, line.label) for line in lines] == [(6, "here")] * 2 + [(7, "here")] * 2


@each_assembler
def test_includes_are_found_beside_the_source_and_never_stale(assembler):
    Path("a folder").mkdir()
    text, part = f' {"." * (assembler == "ca65")}include "part.i"\n', Path("a folder/part.i")
    part.write_text(" nop\n")
    size = len(assemble(assembler, text, "a folder/-main $x.s").image)
    part.write_text(" nop\n nop\n")
    assert len(assemble(assembler, text, "a folder/-main $x.s").image) == 2 * size
    part.write_text(" nop\n\n frobnicate 1,2\n")
    with pytest.raises(AssemblyError) as caught:
        assemble(assembler, text, "a folder/-main $x.s")
    assert (Path(caught.value.file).name, caught.value.line) == ("part.i", 3)


@each_assembler
def test_errors_give_the_authors_file_and_line(assembler):
    with pytest.raises(AssemblyError, match=r"^source\.s:3: "):
        assemble(assembler, " nop\r\r frobnicate 1,2\r")
    with pytest.raises(AssemblyError, match=r"^source\.s: .*(no code|no output)"):
        assemble(assembler, "; nothing\n")


@each_assembler
@pytest.mark.parametrize(
    "order", ["{variables}{org} $3000\n{code}", "{org} $3000\n{code}{variables}", "{code}{variables}"]
)
def test_a_block_that_only_reserves_space_is_no_part_of_the_image(assembler, order):
    org, reserve = {"ca65": (" .org", ".res"), "pasmo": (" org", "ds")}.get(assembler, (" org", "ds.b"))
    variables = f"{org} $c000\nfirst: {reserve} 2\n\nsecond:\n {reserve} 4 ; bytes\n"
    program = assemble(assembler, order.format(org=org, code="here: nop\n", variables=variables))
    assert program.origin == program.symbols["here"] == (0x3000 if "$" in order else 0x1002)
    assert len(program.image) <= 2 and list(program.lines) == [program.origin]
    assert program.variables == ((0xC000, 6),)
    assert (program.symbols["first"], program.symbols["second"]) == (0xC000, 0xC002)


def test_an_included_file_is_mended_and_keeps_its_own_lines(verify):
    Path("part.inc").write_bytes(codecs.BOM_UTF8 + (" org $8000\n" + toy("z80", "and a,b|ld (0),a")).encode())
    fault = verify.fault("z80", ' include "part.inc"\n')
    assert (fault["kind"], fault["file"], fault["line"], fault["pc"]) == (
        "stray-write",
        "part.inc",
        4,
        0x8001,
    )
    assert "part.inc:3: dropped the 'a,'" in verify.errors


def test_local_labels_work_in_each_assemblers_way(verify):
    source = (
        toy("z80", "jr _on|halt|_on:", "jr more|more:|jr _on|_on:")
        .replace(" _on:", "_on:")
        .replace(" more:", "more:")
    )
    verify.passes("z80", source, description="format: 8bitdiff\nflags: [--alocal]")
    text = "a:\n1$: bra.s 1$\nb:\n1$: move.b #$1, d0 it's a comment\n bss\n"
    assert assemble("gnu", text).image == assemble("vasm", text).image == bytes.fromhex("60fe 103c0001")


def test_ca65_variables_become_work_memory(verify):
    source = (
        '.segment "ZP": zeropage\n' + "v: .res 1\n.bss\nw: .res 2\n.code\n" + toy("6502", "sta v|sta w+1")
    )
    assert verify.passes("6502", source)["work_bytes"] == 6 + 2


def test_results_are_cached_by_content(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    first, runs, real = assemble("pasmo", " ld a,1\n"), [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **more: runs.append(args) or real(*args, **more))
    assert (assemble("pasmo", " ld a,1\n"), len(runs)) == (first, 0)
    assert (assemble("pasmo", " ld a,2\n").image, len(runs)) == (b"\x3e\x02", 1)
    for kept in (tmp_path / "retrodelta").iterdir():
        kept.write_text("{")
    assert (assemble("pasmo", " ld a,1\n"), len(runs)) == (first, 2)


def test_a_missing_assembler_says_how_to_get_it(run, monkeypatch):
    assert [line.split()[0] for line in run("doctor").text.splitlines() if "missing" in line] in (
        ["sjasmplus"],
        [],
    )
    monkeypatch.setenv("PATH", "")
    with pytest.raises(MissingToolError, match="install Debian's pasmo"):
        assemble("pasmo", " nop\n")
    assert "binutils-m68k-linux-gnu" in run("verify --cpu 68000", code=2).errors
    assert "install Debian's cc65" in run("doctor", code=2).text
