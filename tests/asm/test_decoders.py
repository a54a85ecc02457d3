"""Every decoder that ships, and every later one, is held to all of this."""

import random
import re
import shutil
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from retrodelta import formats
from retrodelta.harness.execution.activity import Activity, rows_of
from retrodelta.harness.execution.run import Run
from retrodelta.harness.runner import budgets, fuzz, mutation
from retrodelta.harness.runner.check import Settings, check, staged
from retrodelta.harness.runner.mutants import instructions_of, mutants_of
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.verification import conformance_cases
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.decoder.build import build, build_shipped
from retrodelta.harness.subjects.description_file import describe_own
from retrodelta.harness.subjects.loading import Recipe, load
from retrodelta.harness.suites.case import valid_case
from retrodelta.report import faults, profile
from retrodelta_emulators import CPUS, Stop
from retrodelta_emulators.cpus import FAMILIES, variants_of
from tests.samples import FIXTURES, INTEROP, interop_with
from tests.second_cores import second_6502, second_68000, second_z80

each_decoder = pytest.mark.parametrize("entry", catalogue.select(), ids=str)
each_in_memory = pytest.mark.parametrize("entry", catalogue.in_memory(), ids=str)
shipped, recorded_budgets = cache(build_shipped), cache(budgets.load_budgets)


def cases_of(entry):
    return conformance_cases(entry.format, shipped(entry).target)


def case_for(entry, old, new):
    return Pair("pair", old, new).case_for(shipped(entry))[0]


def some_small_cases(entry, count=30):
    small = [case for case in cases_of(entry) if len(case.old) + len(case.new) < 1500 and not case.damaged]
    small = [case for case in small if case.power_cuts != "all" and not case.breakage]
    return small[:: max(1, len(small) // count)]


def require_passes(results):
    causes = faults.by_cause(results)
    assert not causes, faults.describe(causes[0])
    assert {(result.status, result.note) for result in results} == {("pass", None)}, {
        it.case: it.note for it in results if it.note
    }


def claim(entry, name):
    return re.search(rf"^; {name}: +(.*)", entry.source.read_text(), re.M)[1]


def registers_in(text, cpu):
    text = re.sub(
        r"([ad])(\d)-\1(\d)", lambda m: " ".join(f"{m[1]}{n}" for n in range(int(m[2]), int(m[3]) + 1)), text
    )
    names = re.findall(r"\b[A-Z]{1,2}\b'?|\b[ad]\d\b", text)
    return {cpu.parts.get(name.lower(), [name.lower()])[0] for name in names} & cpu.registers.keys()


def test_every_device_format_has_a_decoder_for_every_cpu():
    wanted = {(name, cpu) for name, it in formats.FORMATS.items() if it.on_device for cpu in FAMILIES}
    assert {(entry.format, entry.cpu) for entry in catalogue.select(variant="small")} == wanted


@each_decoder
def test_conformance_passes_covers_everything_and_keeps_the_budget(entry):
    decoder, activity, results = shipped(entry), Activity(), []
    lacking = True
    for case in sorted(cases_of(entry), key=lambda case: len(case.old) + len(case.new)):
        results.append(check(decoder, case, Settings(observe=bool(lacking))))
        if results[-1].activity:
            is_news = results[-1].activity.moves.keys() - activity.moves.keys()
            activity.add(results[-1].activity)
            lacking = (
                profile.gaps(rows_of(decoder.cpu, decoder.program, activity), decoder.cpu)
                if is_news
                else lacking
            )
    require_passes(results)
    assert lacking == []

    path = FIXTURES / "budgets.yaml"
    require_passes(budgets.enforce(path, recorded_budgets(path), results, notify=pytest.fail))
    peak = max(result.stack_bytes for result in results)
    assert int(claim(entry, "Stack").split()[0]) == decoder.description.limits.stack == peak


@each_decoder
def test_the_header_says_what_the_description_enforces(entry):
    description, cpu = shipped(entry).description, CPUS[entry.cpu]
    changed = registers_in(claim(entry, "Clobbers"), cpu) | registers_in(claim(entry, "Out"), cpu)
    assert {*description.preserves, *description.reserved} == cpu.registers.keys() - changed
    assert ("Runs from ROM" in entry.source.read_text().partition("\n")[0]) == description.rom
    assert shipped(entry).own.entry == shipped(entry).program.origin
    assert description.limits.bytes is not None
    if entry.variant == "small":
        assert description.rom
        assert entry.cpu != "z80" or {"iy", "af'", "bc'", "de'", "hl'"} <= {*description.reserved}


@each_decoder
def test_interrupts_and_random_cases_do_no_harm(entry):
    decoder = shipped(entry)
    cases = [*some_small_cases(entry), *(fuzz.random_case(decoder, fuzz.name(0, n)) for n in range(20))]
    require_passes([check(decoder, case, Settings(interrupts=True)) for case in cases])


@each_decoder
def test_the_export_runs_at_any_origin_under_the_published_convention(entry):
    origin = {"6502": 0xD0F7, "z80": 0x4001, "68000": 0xE0FFC2}[entry.cpu]
    convention = entry.description if entry.updates_flash else None
    decoder = build(describe_own(entry.source, convention, format=entry.format, cpu=entry.cpu, origin=origin))
    require_passes([check(decoder, case) for case in some_small_cases(entry) if not case.streamed])


@pytest.mark.parametrize("entry", [it for it in catalogue.select() if it.format != "rdelta"], ids=str)
def test_the_original_tools_patches_decode(entry):
    suffix = formats.by_name(entry.format).suffix
    pairs = [it for it in interop_with(suffix) if entry.cpu == "68000" or it.name != "large-literal"]
    cases = [valid_case(pair.name, entry.format, pair.old, pair.patch(suffix)) for pair in pairs]
    assert [case.new for case in cases] == [pair.new for pair in pairs]
    require_passes([check(shipped(entry), case) for case in cases])


@pytest.mark.parametrize("entry", catalogue.select(cpu="6502"), ids=str)
def test_our_6502_and_py65_leave_equal_memory_in_equal_cycles(entry):
    pair = INTEROP["reordered-code"]
    whole = (
        case_for(entry, pair.old[:1000], pair.new[:1000])
        if entry.updates_flash
        else case_for(entry, pair.old, pair.new)
    )
    streamed = [case for case in cases_of(entry) if case.streamed][:2]
    for case in whole, *some_small_cases(entry, 4 if entry.updates_flash else 30), *streamed:
        left = []
        for core in "native", "py65":
            run = Run(staged(shipped(entry), case, Settings(core=core)).scene)
            assert run.finish().stop is Stop.RETURNED
            machine = run.machine
            left.append((type(machine), machine.cycles, machine.registers(), machine.memory, machine.access))
        assert left[0][0] is not left[1][0] and left[0][1:] == left[1][1:], case.name


@pytest.mark.parametrize(
    "entry", [each for cpu in variants_of(CPUS["6502"]) for each in catalogue.select(cpu=cpu.name)], ids=str
)
def test_the_6502s_variants_run_its_decoders(entry):
    require_passes([check(shipped(entry), case) for case in cases_of(entry)[::4]])


@each_in_memory
def test_a_whole_run_agrees_with_a_second_core_to_the_cycle(entry):
    pair = INTEROP["reordered-code"]
    old, new = pair.old[:400], pair.new[:200] + pair.new[-200:]
    patch = formats.by_name(entry.format).diff(old, new)
    decoder, case = shipped(entry), valid_case("pair", entry.format, old, patch)
    scene = decoder.stage(case).scene
    machine, cycles = Run(scene).machine, 0
    if entry.cpu == "6502":
        core = second_6502(machine)
        while core.pc != scene.stack.end:
            core.step()
        cycles = core.processorCycles
    elif entry.cpu == "z80":
        core = second_z80(machine, memory := bytearray(machine.read(0, 1 << 16)))
        while core.pc != scene.stack.end:
            cycles += core.step()
        assert new in memory
    else:
        core = second_68000(machine, bytearray(machine.read(0, 1 << 20)))
        while scene.stack.end != core.PC:
            cycles += core.step()
    assert check(decoder, case).cycles == cycles


@pytest.mark.parametrize("entry", catalogue.select(cpu="68000"), ids=str)
def test_vasm_and_gnu_as_give_equal_bytes_from_the_unadjusted_source(entry):
    by_vasm, by_gnu = (build(replace(conventions.shipped(entry), assembler=name)) for name in ("vasm", "gnu"))
    assert by_vasm.program.image == by_gnu.program.image
    assert (by_vasm.streamed and by_vasm.streamed.program.image) == (
        by_gnu.streamed and by_gnu.streamed.program.image
    )
    assert all("no origin" in notice for notice in by_gnu.program.notices)


@pytest.mark.parametrize("entry", catalogue.select(cpu="z80"), ids=str)
def test_z80_decoders_keep_to_documented_opcodes(entry):
    rows = rows_of(CPUS["z80"], shipped(entry).program, Activity())
    assert [
        row.text for row in rows if re.search(r"\b(sll|i[xy][hl]|x(nop|neg|retn|im|ld))\b", row.text)
    ] == []


@pytest.mark.parametrize("cpu", FAMILIES)
@pytest.mark.parametrize("variant", ["small", "fast", "flash"])
def test_decoders_can_be_included_together_beside_common_labels(tmp_path, cpu, variant):
    entries = {
        entry.format: entry for name in ("small", variant) for entry in catalogue.select(None, cpu, name)
    }
    labels = "start loop done next copy exit table error literal count skip".split()  # noqa: SIM905
    text = "".join(entry.source.read_text() for entry in entries.values())
    shutil.copy(entries["rdelta"].source.with_name("flash_driver.s"), tmp_path)
    Path(tmp_path / "all.s").write_text("".join(f"{label}: nop\n" for label in labels) + text)
    program = load(Recipe(source=tmp_path / "all.s", cpu=cpu))
    sizes = [len(shipped(entry).program.image) for entry in entries.values()]
    assert len(program.image) == sum(sizes) + len(labels) * (2 if cpu == "68000" else 1)


def test_the_6502s_zero_page_can_be_moved(verify):
    Path("moved.yaml").write_text(
        catalogue.select("8bitdiff", "6502", "small")[0].description.read_text()
        + "defines: {z8BDiff: 0x10, z8BSrc: 0x22, z8BDst: 0x34, z8BWork: 0x80}\n"
    )
    source = catalogue.select("8bitdiff", "6502", "small")[0].source
    assert (
        verify.results(f"old.bin new.bin --decoder {source} --description moved.yaml", 0)[0]["status"]
        == "pass"
    )


@each_decoder
def test_a_sample_of_mutants_is_caught(entry):
    decoder, explained = (
        shipped(entry),
        mutation.load_explanations(FIXTURES / "mutants", shipped(entry).identity),
    )
    cycles = recorded_budgets(FIXTURES / "budgets.yaml")[str(entry)].cycles
    trials = [mutation.Trial(cycles[case.name], case) for case in cases_of(entry) if not case.streamed]
    trials.sort(key=lambda trial: trial.cycles)
    chosen = random.Random(1).sample(instructions_of(decoder, Activity()), 4)
    tried = [
        mutant for named in chosen for mutant in mutants_of(decoder, *named) if mutant.name not in explained
    ]
    assert len(tried) >= 4
    assert {mutation.fate_of(decoder, trials, Settings(), mutant) for mutant in tried} == {"caught"}


@each_decoder
def test_under_two_in_a_hundred_mutants_are_known_to_go_uncaught(entry):
    decoder = shipped(entry)
    classes = Counter(mutation.load_explanations(FIXTURES / "mutants", decoder.identity).values())
    instructions = len(instructions_of(decoder, Activity()))  # each has one mutant or more
    assert classes["uncaught"] <= 0.02 * instructions
