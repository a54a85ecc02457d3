"""The flash chip, power cuts, and updaters that are wrong in each way that matters."""

import re
import sys
from pathlib import Path

import pytest

import retrodelta
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta_emulators.cpus import FAMILIES
from tests.pairs import noise

pytestmark = pytest.mark.usefixtures("small_images")

PAIR = "old.bin new.bin --sector-size 256"


@pytest.fixture
def small_images(run):
    old = noise(500, 1)
    Path("old.bin").write_bytes(old), Path("new.bin").write_bytes(b"new" + old)


def own(run, cpu, *changes, settings=""):
    """Our decoder and its description as a user's, with some text changed in either."""
    [entry] = catalogue.select("rdelta", cpu, "flash")
    source = run(f"decoder rdelta --cpu {cpu} --variant flash {settings}").text
    description = re.sub(r"limits:.*", "", entry.description.read_text())
    for old, new in changes:
        assert old in source + description
        source, description = source.replace(old, new, 1), description.replace(old, new, 1)
    Path("rdelta_flash.s").write_text(source), Path("mine.yaml").write_text(description)
    return "--decoder mine.yaml"


def fault_of(verify, line):
    [result] = verify.results(line, 1)
    return result["fault"]


def test_a_pair_runs_on_each_cpu_and_counts_its_erases_and_cuts(verify):
    results = verify.results(f"{PAIR} -f rdelta --power-cuts 5", 0)
    assert [(it["cpu"], it["variant"], it["erases"]) for it in results] == [
        (cpu, "flash", 5) for cpu in FAMILIES
    ]
    assert all(it["power_cuts"] >= 5 for it in results)


def test_files_go_to_the_flash_decoders_only_when_asked(verify, run):
    assert "flash" not in {it["variant"] for it in verify.results("old.bin new.bin --cpu z80", 0)}
    run("diff old.bin new.bin -o p.rdl --sector-size 512")
    [result] = verify.results("old.bin new.bin --cpu z80 --patch p.rdl", 0)
    assert (result["variant"], result["erases"]) == ("flash", 3)
    assert "not a patch for sectors of 256" in run(f"verify {PAIR} --patch p.rdl", code=2).errors
    assert "decoders that update flash" in run(f"verify {PAIR} -f delta16", code=2).errors


@pytest.mark.parametrize("cpu", FAMILIES)
def test_the_released_decoders_refuse_a_sector_patch(verify, cpu):
    patch = retrodelta.diff(b"old", b"new", "rdelta", sector_size=256).hex()
    case = f"old: {{hex: '6f6c64'}}, new: {{hex: '6e6577'}}, patch: {{hex: {patch}}}, statuses: [bad_patch]"
    Path("cases.yaml").write_text(f"version: 1\ncases:\n- {{{case}, untouched: true}}")
    assert verify.results(f"--cases cases.yaml --cpu {cpu} --variant small", 0)[0]["status"] == "pass"


def test_an_updater_without_a_journal_passes_until_the_power_is_cut(verify, run):
    mine = own(run, "z80", ("rdf_write_entry:\n", "rdf_write_entry:\n ret\n"))
    assert verify.results(f"{PAIR} {mine}", 0)[0]["status"] == "pass"
    fault = fault_of(verify, f"{PAIR} {mine} --power-cuts 10")
    assert re.match(
        r"after a power cut at cycle \d+.*: returned status 2 \(WRONG_OLD\), not 0", fault["message"]
    )


def test_a_journal_that_is_trusted_unchecked_fails_on_a_half_written_entry(verify, run):
    weak = "        call    rdf_test_crc\n        jr      nz,rdf_next_slot"
    mine = own(run, "z80", (weak, " ld a,(RDF_WORK+rdf_buffer)\n inc a\n jr z,rdf_next_slot"))
    assert "after a power cut" in fault_of(verify, f"{PAIR} {mine} --power-cuts 30")["message"]


@pytest.mark.parametrize(
    ("cpu", "old", "new", "kind", "words"),
    [
        (
            "6502",
            "jsr     RDF_DRIVER_WORK",
            "jsr flash_wait",
            "device",
            "which holds the code, was busy with the erase",
        ),
        ("z80", "call    flash_in_ram", "call flash_wait", "device", "which holds the code, was busy"),
        (
            "68000",
            "jsr     RDF_DRIVER_WORK(a3)",
            "bsr flash_wait",
            "device",
            "which holds the code, was busy",
        ),
        (
            "z80",
            "        ld      bc,0\nflash_poll",
            " ret\nflash_poll",
            "device",
            "went on running while the flash",
        ),
        (
            "z80",
            "        ld      bc,0\nflash_poll",
            " ld (hl),c\nflash_poll",
            "device",
            "wrote to the flash while it was busy",
        ),
        (
            "z80",
            "ld      a,$55",
            "ld a,$54",
            "device",
            "wrote $54 to the flash's $002aaa, which is no command after aa",
        ),
        ("z80", "        di\n", "", "device", "an interrupt came while the flash"),
        ("z80", "        ei\n", "", "clobbered-register", "interrupts on, and left them masked"),
        (
            "z80",
            "RDF_Erase:\n",
            "RDF_Erase:\n ld h,$70\n",
            "stray-write",
            "outside the image and the two spare sectors",
        ),
        ("z80", "RDF_Erase:\n", "RDF_Erase:\n or a\n ret\n", "wrong-result", "status 6 (HARDWARE)"),
        (
            "z80",
            "rdf_install:\n",
            "rdf_install:\n call rdf_begin_sector\n call rdf_load_base\n call rdf_erase\n",
            "device",
            "2 times",
        ),
        (
            "z80",
            "        ld      a,5\n        ret     z",
            " ld a,0\n ret z",
            "wrong-result",
            "after a call that finished",
        ),
    ],
)
def test_each_misuse_is_named(verify, run, cpu, old, new, kind, words):
    fault = fault_of(verify, f"{PAIR} {own(run, cpu, (old, new))} --interrupts")
    assert fault["kind"] == kind and words in fault["message"]


def test_code_in_ram_may_wait_where_it_lies_and_code_in_flash_may_wait_by_counting(verify, run):
    in_ram = own(run, "z80", ("call    flash_in_ram", "call flash_wait"), ("rom: true", ""))
    assert verify.results(f"{PAIR} {in_ram}", 0)[0]["status"] == "pass"
    counting = (
        " ld bc,3000\nwaiting: dec bc\n ld a,b\n or c\n jr nz,waiting\n ret\nflash_wait_end:\nflash_poll"
    )
    mine = own(run, "z80", ("flash_wait_end:", ""), ("        ld      bc,0\nflash_poll", counting))
    assert verify.results(f"{PAIR} {mine} --max-cycles 200000000", 0)[0]["status"] == "pass"


@pytest.mark.parametrize("cpu", FAMILIES)
def test_the_drivers_speak_amds_commands_and_take_other_windows(verify, run, cpu):
    bits = 16 if cpu == "68000" else 13
    window = (
        re.search(r"size: 0x\w+", catalogue.select("rdelta", cpu, "flash")[0].description.read_text())[0],
        f"size: {1 << bits}",
    )
    for amd in 0, 1:
        commands = "commands: sst39sf", f"commands: {'amd' if amd else 'sst39sf'}"
        mine = own(run, cpu, window, commands, settings=f"-D FLASH_AMD={amd} -D FLASH_WINDOW_BITS={bits}")
        assert verify.results(f"{PAIR} {mine} --power-cuts 1", 0)[0]["status"] == "pass"


@pytest.mark.parametrize(
    ("cpu", "failing"), [("6502", " sec\n rts"), ("z80", " scf\n ret"), ("68000", " moveq #-1,d0\n rts")]
)
@pytest.mark.parametrize("routine", ["RDF_Read:\n", "RDF_PatchByte:\n"])
def test_a_read_that_fails_gives_a_status(verify, run, cpu, failing, routine):
    mine = own(run, cpu, (routine, f"{routine}{failing}\n"))
    assert "returned status 6 (HARDWARE)" in fault_of(verify, f"{PAIR} {mine}")["message"]


@pytest.mark.parametrize("cpu", FAMILIES)
def test_numbers_of_22_bits_reach_across_megabytes(verify, cpu):
    old = noise(256, 2) + b"\xff" * (2 << 20)
    Path("old.bin").write_bytes(old), Path("new.bin").write_bytes(old[:-200] + old[:200])
    [result] = verify.results(f"{PAIR} --cpu {cpu} --level fast", 0)
    assert result["patch_bytes"] < 50


def test_the_6502s_decoder_driver_and_stack_fit_the_nes():
    [entry] = catalogue.select("rdelta", "2a03", "flash")
    blocks = build_shipped(entry).own.memory
    assert sorted(blocks) == [(0xA0, 93), (0x200, 0x600)]


# It erases the first sector and copies the patch there, which is safe since it needs nothing of old.
WHOLE_IMAGE = """
        push    hl
        ld      a,$80
        call    command
        call    unlock
        ld      hl,$8000
        ld      (hl),$30
        call    wait
        pop     de
        set     7,d
next:   ld      a,$a0
        call    command
        ld      a,(de)
        ld      (hl),a
        call    wait
        inc     de
        inc     hl
        bit     1,h
        jr      z,next
        ret
command: call   unlock
        ld      ($d555),a
        ret
unlock: push    af
        ld      a,$aa
        ld      ($d555),a
        cpl
        ld      ($aaaa),a
        pop     af
        ret
wait:   ld      a,(hl)
        xor     (hl)
        jr      nz,wait
        ret
"""


def test_anyones_updater_and_format_can_be_tested(verify):
    Path("copy.s").write_text(WHOLE_IMAGE)
    Path("pad.py").write_text("import sys; sys.stdout.buffer.write(sys.stdin.buffer.read().ljust(512))")
    Path("copy.yaml").write_text(
        f"format: image\nencoder: [{sys.executable}, pad.py]\n"
        "cpu: z80\nsource: copy.s\ninputs: {patch: hl}\nflash: {commands: sst39sf}\n"
        "banks: {at: 0x8000, size: 0x8000, count: 4, register: {port: 0x78}}"
    )
    [result] = verify.results("old.bin new.bin --decoder copy.yaml --power-cuts 4", 0)
    assert result["erases"] == 1 and result["power_cuts"] >= 4
    Path("copy.s").write_text(WHOLE_IMAGE.replace("bit     1,h", "bit 0,h"))
    assert "at byte 256 of the image" in fault_of(verify, "old.bin new.bin --decoder copy.yaml")["message"]


def test_a_random_failure_is_shrunk_saved_and_fails_again(verify, run):
    mine = own(run, "z80", ("rdf_write_entry:\n", "rdf_write_entry:\n ret\n"))
    failed = next(it["case"] for it in verify.results(f"{mine} --fuzz 12 --case 'fuzz-*'", 1) if it["fault"])
    [saved] = Path().glob("fuzz-*.yaml")
    assert "sector_size" in saved.read_text()
    assert verify.results(f"{mine} --cases {saved}", 1)[0]["case"] == f"{failed}-shrunk"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("banks:", "#", "'flash' needs 'banks'"),
        ("flash:", "#", "needs the key 'flash'"),
        ("format: rdelta", "format: delta16", "delta16 has no patches for flash"),
        ("commands: sst39sf", "commands: intel", "sst39sf, amd"),
        ("{status: a}", "{end: hl}", "no output 'end'"),
    ],
)
def test_a_wrong_description_gets_one_line(run, old, new, message):
    own(run, "z80")
    Path("mine.yaml").write_text(Path("mine.yaml").read_text().replace(old, new, 1))
    assert message in run("verify --decoder mine.yaml", code=1).errors
