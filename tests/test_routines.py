"""What `Routine` gives beyond one bare call."""

import io
import operator
import subprocess
import sys
from pathlib import Path

import pytest

import retrodelta
from retrodelta.testing import Failure, Routine

MULTIPLY = {
    "6502": (
        "left = $10\nright = $11\nmul: lda #0\n ldx #8\n lsr left\nnext: bcc skip\n clc\n adc right\n"
        "skip: ror a\n ror left\n dex\n bne next\n rts\n",
        ("left", "right"),
        ("left", "a"),
    ),
    "z80": (
        "mul: ld d,0\n ld l,d\n ld b,8\nnext: add hl,hl\n jr nc,skip\n add hl,de\nskip: djnz next\n ret\n",
        ("h", "e"),
        "hl",
    ),
    "68000": ("mul: andi.w #255,d0\n andi.w #255,d1\n mulu d1,d0\n rts\n", ("d0.b", "d1.b"), "d0"),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def routine(cpu, source, **options):
    Path("r.s").write_text(source)
    return Routine("r.s", cpu, **options)


@pytest.mark.parametrize(
    ("cpu", "cycles", "slowest"),
    [
        ("6502", (134, 150, 166), (255, 0)),
        ("z80", (311, 335, 359), (255, 0)),
        ("68000", (70, 78, 86), (0, 255)),
    ],
)
def test_a_sweep_tries_every_input(cpu, cycles, slowest):
    source, inputs, output = MULTIPLY[cpu]
    sweep = routine(cpu, source).sweep(operator.mul, dict.fromkeys(inputs, range(256)), output)
    assert (sweep.calls, sweep.first_difference, sweep.slowest) == (65536, None, slowest)
    assert (sweep.least_cycles, sweep.mean_cycles, sweep.most_cycles) == cycles


def test_a_sweep_gives_the_first_input_that_differs():
    subject, inputs = routine("z80", " add a,b\n ret\n"), {"a": range(250, 256), "b": range(4)}
    with pytest.raises(Failure, match="for a=253, b=3 it left 0 in a, not 256; 6 of 24 inputs differ"):
        subject.sweep(operator.add, inputs, "a")
    assert subject.sweep(operator.add, inputs, "a", check=False).first_difference == ((253, 3), 256, 0)
    assert subject.sweep(operator.add, inputs, ("a", "carry")).differences == 0
    assert (
        subject.sweep(lambda a, b: (a + b, b), {"a": [-3, 1], "b": [1, 2]}, ["a", "b"], together=True).calls
        == 2
    )


def test_a_sweep_starts_each_call_afresh_with_other_garbage():
    with pytest.raises(Failure, match="wrong-result"):
        routine("6502", " adc #1\n rts\n").sweep(lambda a: a + 1, {"a": range(20)}, "a")
    counter = routine("z80", " ld hl,count\n inc (hl)\n add a,(hl)\n ret\ncount: db 0\n")
    assert counter.sweep(lambda a: a + 1, {"a": range(20)}, "a").calls == 20
    lazy = routine("z80", " or a\n jr nz,read\n ld ($9000),a\nread: ld a,($9000)\n ret\n")
    with pytest.raises(Failure, match="inputs: a=1") as caught:
        lazy.sweep(lambda a: 0, {"a": range(2)}, "a", memory={0x9000: 1})
    assert (caught.value.kind, caught.value.line) == ("uninitialised-read", 4)


def test_a_sweep_compares_memory_and_may_ask_another_routine():
    fill = routine("z80", " ld ($9000),a\n cpl\n ld ($9001),a\n ret\n")

    def expected(a):
        return fill.call(registers={"a": a}, memory={0x9000: 2}).read(0x9000, 2)

    assert fill.sweep(expected, {"a": range(9)}, 0x9000, memory={0x9000: 2}).calls == 9


@pytest.mark.parametrize(
    ("function", "inputs"),
    [(lambda a: None, {"a": [1]}), (abs, {"a": []}), (abs, {"a": [256]}), (abs, {"q": [1]})],
)
def test_a_sweep_that_could_prove_nothing_is_refused(function, inputs):
    with pytest.raises(retrodelta.Error):
        routine("z80", " ret\n").sweep(function, inputs, "a")


def test_a_routine_takes_defines_flags_an_assembler_and_a_stack_size():
    assert (
        routine("6502", " lda #N+M\n rts\n", defines={"N": 2}, flags=["-D", "M=5"]).call().registers["a"] == 7
    )
    assert [
        routine("68000", " bra on\n nop\non: rts\n", assembler=name).size for name in ("vasm", "gnu")
    ] == [8, 6]
    deep = " ld b,200\ndown: push bc\n djnz down\n ld b,200\nup: pop hl\n djnz up\n ret\n"
    with pytest.raises(Failure, match="overflowed its 256 bytes"):
        routine("z80", deep).call()
    assert routine("z80", deep, stack_size=402).call().stack_bytes == 402


def test_a_call_is_profiled_and_traced():
    stream = io.StringIO()
    call = routine("z80", MULTIPLY["z80"][0]).call(registers={"h": 0}, profile=True, trace=stream)
    assert call.profile.labels == {"next": 184, "skip": 109, "mul": 18}
    assert (call.profile.lines[4], call.profile.uncovered[0]) == (88, "r.s:5: always taken: jr nc, $0809")
    assert "add hl,hl" in str(call.profile)
    assert len(stream.getvalue().splitlines()) == 1 + 3 + 3 * 8 + 1


def test_a_call_is_interrupted():
    subject = routine("z80", " push bc\n pop bc\n dec sp\n dec sp\n pop bc\n ret\n")
    assert subject.call(preserves=["bc"]).cycles == 53
    with pytest.raises(Failure, match="in an interrupt"):
        subject.call(interrupts=True)


def test_a_call_stops_at_a_label():
    subject = routine("z80", "main: inc a\n push af\nwait: jr main\nnever: ret\n")
    assert subject.call(registers={"a": 1}, until="wait").cycles == 15
    assert subject.call(registers={"a": 1}, until="main").registers["a"] == 2
    with pytest.raises(Failure, match=r"returned without reaching \$0800"):
        subject.call("never", until="main")


@pytest.mark.parametrize(
    ("cpu", "source", "register", "cycles"),
    [
        ("6502", " lda #72\n jsr $ffd2\n jsr $ffd2\n sta $4000\n rts\n", "a", 36),
        ("z80", " ld a,72\n call $ffd2\n call $ffd2\n ld ($4000),a\n ret\n", "a", 84),
        ("68000", " moveq #72,d0\n jsr $ffd2\n jsr $ffd2\n move.b d0,$4000.w\n rts\n", "d0.b", 104),
    ],
)
def test_a_python_function_stands_in_for_a_subroutine(cpu, source, register, cycles):
    printed = bytearray()

    def print_character(caller):
        printed.append(caller.registers[register])
        caller.registers[register] += 1
        caller.spend(100)

    call = routine(cpu, source).call(replace={0xFFD2: print_character}, memory={0x4000: 1})
    assert (printed, call.read(0x4000), call.cycles) == (b"HI", b"J", cycles + 200)
    with pytest.raises(Failure, match="stray-write"):
        routine(cpu, source).call(replace={0xFFD2: print_character})
    assert printed == b"HIHI"  # finding the fault did not call it again


def test_a_stand_in_is_guarded_and_may_replace_a_label():
    subject = routine("z80", " call load\n ld a,($9000)\n ret\nload: halt\n")
    replace = {"load": lambda caller: caller.write(0x9000, b"\x05")}
    assert subject.call(replace=replace, memory={0x9000: 1}).registers["a"] == 5
    with pytest.raises(Failure, match=r"r.s:1: stray-write: the function .* wrote \$9000"):
        subject.call(replace=replace)
    with pytest.raises(retrodelta.Error, match="cannot run another"):
        subject.call(replace={"load": lambda caller: subject.call()})


def pytest_says(line, code=0, prelude=""):
    script = f"import sys\n{prelude}\nimport pytest\nsys.exit(pytest.main(sys.argv[1:]))"
    done = subprocess.run([sys.executable, "-c", script, "-q", *line.split()], capture_output=True, text=True)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("workers", ["", "-n2"])
def test_the_plugin_gathers_coverage_and_budgets_over_a_run(workers):
    source = "abs: or a\n ret p\n neg\n ret\nspare: ret\n"
    Path("abs.s").write_text(source)
    Path("test_abs.py").write_text(
        "from retrodelta.testing import Routine\nroutine = Routine('abs.s', 'z80')\n"
        "def test_up(): routine.call(registers={'a': 1})\n"
        "def test_down(): routine.sweep(abs, {'a': range(-9, 0)}, 'a')\n"
    )
    text = pytest_says(f"{workers} --asm-lcov out.info --asm-budget budget.yaml --asm-update-budget")
    assert "routine/z80/abs.s: 4 of 5 instructions, 2 of 2 branch directions" in text
    assert {"DA:1,10", "DA:3,9", "DA:5,0"} <= set(Path("out.info").read_text().splitlines())
    assert "test_abs.py::test_down entry: 27" in Path("budget.yaml").read_text()
    Path("abs.s").write_text(source.replace(" neg\n ret\nspare: ret", " neg\n nop\n ret"))
    text = pytest_says(f"{workers} --asm-budget budget.yaml", 1)
    assert "it took 31 cycles; its budget is 27" in text and "1 failed, 1 passed" in text


def test_the_plugin_is_light_and_harmless_without_the_extra():
    Path("test_other.py").write_text(
        "import sys\ndef test_light():\n    assert 'retrodelta.pytest_plugin' in sys.modules\n"
        "    assert not {'retrodelta.harness', 'numpy', 'rich', 'click'} & set(sys.modules)\n"
    )
    absent = "sys.modules.update(dict.fromkeys(['elftools', 'py65', 'z80', 'machine68k']))"
    assert "1 passed" in pytest_says("", prelude=absent)
    assert "the harness needs pyelftools" in pytest_says("--asm-cov", 4, absent)
