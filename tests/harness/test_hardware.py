"""The 6502's variants, whole programs, devices and banks."""

import json
import shutil
from pathlib import Path

import pytest

import retrodelta
from retrodelta.harness.execution.garbage import noise
from retrodelta.testing import Device, Failure, Routine
from retrodelta_emulators import Region, Stop, machine_for
from retrodelta_emulators.access import EXECUTE, READ, WRITE
from retrodelta_emulators.devices import Attachment
from tests.samples import ROOT
from tests.toy import toy

pytestmark = pytest.mark.usefixtures("verify")


def routine(cpu, source, **options):
    Path("r.s").write_text(source.replace("|", "\n ") + "\n")
    return Routine("r.s", cpu, **options)


@pytest.mark.parametrize(
    ("cpu", "source", "cycles"),
    [
        ("65c02", "stz $f8|smb0 $f8|bbs0 $f8,:+|brk|:", 14),
        ("6502x", "lax $f0|sax $f8", 6),
        ("2a03", "lax $f0", 3),
    ],
)
def test_a_variants_opcodes_assemble_and_run(verify, cpu, source, cycles):
    result = verify.passes(cpu, toy("6502", source))
    assert (result["cpu"], result["cycles"]) == (cpu, 36 + cycles)
    assert (
        f"it assembles with --cpu {cpu.replace('2a03', '6502x')}"
        in verify.fault("6502", toy("6502", source))["message"]
    )


@pytest.mark.parametrize(
    ("cpu", "code", "words"),
    [
        ("6502", "$a7,$f0", "it is `smb2 $f0` with --cpu 65c02, and `lax $f0` with --cpu 6502x or 2a03"),
        ("6502x", "$12,$f0", "which jams the CPU; it is `ora ($f0)` with --cpu 65c02"),
        ("2a03", "$8b,0", "the unstable opcode $8b"),
        ("65c02", "$a3,$f0", "the reserved opcode $a3; it is `lax ($f0,x)` with --cpu 6502x or 2a03"),
        ("65c02", "$cb", "WAI"),
    ],
)
def test_an_opcode_of_another_variant_is_named(verify, cpu, code, words):
    fault = verify.fault(cpu, toy("6502", f".byte {code}"))
    assert (fault["kind"], fault["line"]) == ("illegal-opcode", 2) and words in fault["message"]


def test_a_variant_serves_wherever_a_cpu_is_named(run, verify):
    assert retrodelta.diff(b"ab", b"abc", "rdelta", cpu="65C02") == retrodelta.diff(
        b"ab", b"abc", "rdelta", cpu="6502"
    )
    assert run("decoder rdelta --cpu 2a03").text == run("decoder rdelta --cpu 6502").text
    assert {
        choice["cpu"] for choice in json.loads(run("compare old new --cpu 6502x --json").text)["results"]
    } == {"6502x", None}
    assert {result["cpu"] for result in verify.results("old new -f 8bitdiff", 0)} == {"6502", "z80", "68000"}
    Path("cases.yaml").write_text("cases: [{old: old, patch: toy.8bd, cpu: 6502}]")
    verify.toy_line("6502", toy("6502", "phx|plx"), "format: 8bitdiff\ncpu: 65c02\nsource: toy.s")
    assert verify.results("--cases cases.yaml --decoder toy.yaml", 0)[0]["cpu"] == "65c02"


def test_the_core_and_the_clock_can_be_chosen(verify, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(machine_for("6502", "native"), "_run", None)
        assert verify.passes("6502", toy("6502"), "--core py65")["cycles"] == 36
    assert "the 65c02 has no core py65" in verify.error("--cpu 65c02 --core py65", 2)
    for clock in "2", "2MHz", "2000kHz", "2000000":
        assert verify.passes("6502", toy("6502"), f"--clock {clock}")["seconds"] == 18e-6
    assert "not a speed" in verify.error("--clock 0", 2)


@pytest.mark.parametrize("core", ["native", "py65"])
def test_a_6502_program_fills_memory_and_breaks_through_its_vector(core):
    image = bytearray(noise(1 << 16))
    image[0x400:0x40B] = bytes.fromhex("a2ff 9a a900 00 ff 8510 d0fe")  # set the stack, BRK, store A, trap
    image[0x500:0x503], image[0xFFFE:] = bytes.fromhex("a92a 40"), b"\x00\x05"
    Path("all.bin").write_bytes(image)
    program = Routine("all.bin", "6502", origin=0, core=core)
    call = program.call(0x400, until=0x409, guarded=False)
    assert (call.read(0x10), call.cycles, call.stack_bytes) == (b"\x2a", 24, None)
    assert call.read(0x11, 0x1EC) == image[0x11:0x1FD]
    with pytest.raises(Failure, match=r"spins in a loop at \$0409"):
        program.call(0x409, registers={"zero": 0}, until=0x400, guarded=False, max_cycles=1000)


@pytest.mark.parametrize(
    ("instruction", "vector", "cycles"),
    [("trap #1", 33, 34), ("illegal", 4, 34), ("dc.w $a000", 10, 34), ("dc.w $f000", 11, 34)],
)
def test_the_68000s_traps_go_through_their_vectors(instruction, vector, cycles):
    program = routine("68000", f" move.l #handler,{4 * vector}.w|reset|{instruction}|nop\nhandler: nop")
    call = program.call(until="handler", guarded=False)
    assert call.cycles == 24 + 132 + cycles
    assert int.from_bytes(call.read(call.registers["sp"] + 2, 4)) == 0x1000A + (2 if vector == 33 else 0)


def test_an_unguarded_call_may_return_and_leaves_nothing_behind():
    program = routine("z80", " ld a,($7000)|inc a|ld ($7000),a|db $ed,0|ret")
    assert [program.call(guarded=False).read(0x7000) for _ in range(2)] == [b"\x01"] * 2
    with pytest.raises(Failure, match="stray-read"):
        program.call()


COPIERS = {
    "6502": " lda $4000|sta $4002|lda $4001|sta $4003",
    "z80": " ld hl,($4000)|ld ($4002),hl",
    "68000": " move.w $4000.w,$4002.w",
}


@pytest.mark.parametrize(
    ("cpu", "core"), [("6502", "native"), ("6502", "py65"), ("z80", None), ("68000", None)]
)
def test_addresses_can_be_given_functions(cpu, core, guard):
    answers, written = iter(b"abcd"), []
    devices = {
        range(0x4000, 0x4002): Device(read=lambda address: next(answers)),
        range(0x4002, 0x4004): Device(write=lambda *access: written.append(access)),
    }
    routine(cpu, f"{COPIERS[cpu]}|{'ret' if cpu == 'z80' else 'rts'}", core=core).call(devices=devices)
    assert written == [(0x4002, ord("a")), (0x4003, ord("b"))]
    with pytest.raises(Failure, match="ran out of its code"):
        routine(cpu, COPIERS[cpu], core=core).call(devices=devices)
    assert len(written) == 4  # finding the fault called nothing again
    with pytest.raises(Failure, match=r"stray-write: wrote \$0*4002"):
        routine(cpu, COPIERS[cpu], core=core).call(
            devices={range(0x4000, 0x4004): Device(read=lambda address: 1)}
        )
    with pytest.raises(ZeroDivisionError):
        routine(cpu, COPIERS[cpu], core=core).call(devices={0x4000: Device(read=lambda address: 1 // 0)})


def test_z80_ports_can_be_given_functions_and_others_stay_faults():
    program, written = routine("z80", " in a,($fe)|out ($98),a|ret"), []
    ports = {
        0xFE: Device(read=lambda port: port - 1),
        0x98: Device(write=lambda *access: written.append(access)),
    }
    assert (program.call(ports=ports).cycles, written) == (32, [(0x98, 0xFD)])
    with pytest.raises(Failure, match=r"r.s:2: illegal-opcode: .* port \$98"):
        program.call(ports={0xFE: ports[0xFE]})


@pytest.mark.parametrize(
    ("cpu", "code", "apart"),
    [
        ("6502", "8d0040 ea 8d0040", 6),
        ("z80", "320040 00 320040", 17),
        ("68000", "11c04000 4e71 11c04000", 16),
    ],
)
def test_a_device_knows_the_cycle(cpu, code, apart, guard):
    machine, moments = machine_for(cpu), []
    machine.load(
        [
            Region("code", 0x1000, bytes.fromhex(code), READ | EXECUTE),
            Region("stack", 0x1E0, bytes(16), WRITE),
        ]
    )
    machine.attach(Attachment(range(0x4000, 0x4001), write=lambda *access: moments.append(machine.now)))
    machine.call(0x1000, 0x1F0)
    assert machine.run(1000).stop is Stop.FETCH
    assert moments[1] - moments[0] == apart


def described(verify, source, text, code=0, more="", cpu="z80"):
    """The first result, for data that is stored as it is."""
    Path("d.s").write_text(source.replace("|", "\n ") + "\n")
    Path("d.yaml").write_text(f"format: stored\nencoder: [cat]\ncpu: {cpu}\nsource: d.s\n{text}")
    document = json.loads(verify.text(f"data --decoder d.yaml --json {more}", code))
    return document if more else document["results"][0]


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ("", None, None),
        ("inc hl", "wrong-output", "as byte 0 of the output"),
        ("dec b", "wrong-output", "returned after sending 99 of 100 bytes"),
        ("inc b|dec hl|inc hl", "stray-read", "past the end of the patch"),
        ("out ($bd),a", "illegal-opcode", "port $bd"),
    ],
)
def test_a_port_takes_the_output(verify, change, kind, words):
    Path("data").write_bytes(noise(100))
    text = "inputs: {patch: hl, new_size: b}\ndevices: {output: {port: 0xbe}, ignored: [{port: 0xbf}]}"
    result = described(verify, f" out ($bf),a|{change}|ld c,$be|otir|ret", text, 1 if kind else 0)
    assert (result["fault"] and result["fault"]["kind"]) == kind
    assert kind is None or words in result["fault"]["message"]


def test_an_address_gives_the_input_and_takes_words_of_output(verify):
    Path("data").write_bytes(noise(100))
    source = " lsr.w #1,d0\nnext: move.w $a10000,$c00000|subq.w #1,d0|bne.s next|rts"
    text = (
        "inputs: {new_size: d0.w}\ndevices: {input: {at: 0xa10000, size: 2}, output: {at: 0xc00000, size: 2}}"
    )
    assert described(verify, source, text, cpu=68000)["cycles"] == 2122
    greedy = described(verify, source.replace("rts", "tst.b $a10000|rts"), text, 1, cpu=68000)["fault"]
    assert (greedy["line"], greedy["message"]) == (5, "read more than the input's 100 bytes")


# It copies from bank 2 on, a byte at a time, with the help of a routine in each of banks 0 and 1.
BANKED = """inputs: {patch: hl, new: de, new_size: bc}
buffers: {patch: {bank: 2, at: 0x80c0}}
banks: {at: 0x8000, size: 256, count: 5, register: {port: 0xfe}, sources: {0: store.s, 1: step.s}}
constants: {ixl: 2}
"""
MAIN = (
    "next: ld a,ixl|out ($fe),a|ld a,(hl)|ex af,af'|xor a|out ($fe),a|call $8000"
    "|ld a,1|out ($fe),a|call $8000|dec bc|ld a,b|or c|jr nz,next|ret"
)


@pytest.fixture
def _banks(verify):
    Path("data").write_bytes(noise(500))
    Path("store.s").write_text("store: ex af,af'\n ld (de),a\n inc de\n ret\n")
    Path("step.s").write_text("step: inc l\n ret nz\n inc ixl\n ret\n halt\n")


@pytest.mark.usefixtures("_banks")
def test_profiles_and_coverage_know_the_bank(verify):
    document = described(verify, MAIN, BANKED, more="--profile --coverage --mutate")
    [profile] = document["profiles"]
    at_8000 = [
        (row["bank"], row["file"], row["runs"]) for row in profile["instructions"] if row["address"] == 0x8000
    ]
    assert at_8000 == [(0, "store.s", 500), (1, "step.s", 500)]
    assert (profile["labels"]["store"], document["results"][0]["decoder_bytes"]) == (500 * 27, 35)
    assert [row["text"] for row in profile["instructions"] if not row["runs"]] == ["halt"]
    assert {
        (each["bank"], each["line"]) for each in document["mutations"][0]["findings"] if "bank" in each
    } >= {(1, 5)}


@pytest.mark.usefixtures("_banks")
def test_guards_and_faults_know_the_bank(verify):
    Path("step.s").write_text("step: inc l\n ret\n")
    fault = described(verify, MAIN, BANKED, 1)["fault"]
    assert (fault["kind"], fault["bank"], fault["address"]) == ("stray-read", 2, 0x8000)
    assert "read 2:$8000 (192 bytes before the patch)" in fault["message"]
    assert ("step.s", 1) in [(entry["file"], entry.get("bank")) for entry in fault["history"]]
    Path("step.s").write_text("step: ld (0),a\n")
    fault = described(verify, MAIN, BANKED, 1)["fault"]
    assert (fault["file"], fault["pc"], fault["pc_bank"]) == ("step.s", 0x8000, 1)
    fault = described(verify, " ld a,9|out ($fe),a", BANKED, 1)["fault"]
    assert (fault["kind"], fault["message"]) == ("device", "selected bank 9, where there are 5")


@pytest.mark.parametrize(
    ("cpu", "core"),
    [("6502", "native"), ("6502", "py65")],
)
def test_the_output_may_span_banks_of_ram(verify, cpu, core):
    Path("data").write_bytes(noise(512))
    source = " ldx #1\npage: stx $c000|ldy #0\nnext: lda ($10),y|sta $8000,y"
    source += "|iny|bne next|inc $11|inx|cpx #3|bne page|rts"
    text = "inputs: {patch: 0x10}\nbuffers: {new: {bank: 1}}\n"
    text += "banks: {at: 0x8000, size: 256, count: 4, register: {at: 0xc000}}"
    assert described(verify, source, text, 0, f"--core {core}", cpu)["results"][0]["cycles"] == 7721
    [result] = described(
        verify, source.replace("lda ($10),y", "lda ($10),y|cpx #2|adc #0"), text, 1, f"--core {core}", cpu
    )["results"]
    assert (result["fault"]["kind"], result["fault"]["offset"], result["fault"]["bank"]) == (
        "wrong-output",
        256,
        2,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("devices: {output: {}}", "needs either 'at' or 'port'"),
        ("banks: {at: 0x8000, size: 300, count: 2, register: {port: 1}}", "a power of two"),
        (
            "origin: 0x800\nbanks: {at: 0x800, size: 256, count: 2, register: {port: 1}}",
            "the banks' window overlaps the code",
        ),
        ("buffers: {patch: {bank: 1}}", "where 'banks' has no window"),
        (
            "banks: {at: 0x8000, size: 256, count: 2, register: {port: 1}, sources: {2: x.s}}",
            "not a bank from 0 to 1",
        ),
    ],
)
def test_bad_hardware_gets_one_line(verify, text, message):
    shutil.copytree(ROOT / "examples" / "minilz", "lz")
    with Path("lz/unpack.yaml").open("a") as description:
        description.write(text)
    assert message in verify.error("old --decoder lz/unpack.yaml")
