"""The delta16 decoders at the ends of the ranges that their sources state for their settings."""

import re
from dataclasses import replace

import pytest

from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.decoder.build import build
from retrodelta.harness.suites.case import Status
from retrodelta.harness.suites.delta16 import table as delta16_table
from retrodelta.harness.suites.delta16.script import Script, mixed, refused
from retrodelta.toolchain.program import AssemblyError

each_decoder = pytest.mark.parametrize("entry", catalogue.select("delta16"), ids=str)


def stated_most(entry):
    return int(re.search(r"relocation table: 1 to (\d+)", entry.source.read_text())[1])


def built_with(entry, **settings):
    description = conventions.shipped(entry)
    description = replace(description, defines=description.defines | settings)
    if entry.cpu == "68000":  # vasm does not list a symbol that the code never uses
        work = build(replace(description, assembler="gnu")).program.symbols["D16_WORK_SIZE"]
        description = replace(description, work=work)
    return build(description)


def failures(decoder, cases):
    results = [check(decoder, case) for case in cases]
    assert results
    return {result.case: result.fault or result.note for result in results if result.status != "pass"}


@each_decoder
def test_a_table_of_one_entry_works(entry):
    assert failures(built_with(entry, D16_CAPACITY=1), delta16_table.capacity(1)) == {}


@each_decoder
def test_the_largest_table_works(entry):
    most = stated_most(entry)
    script = Script(0, 1).rlo(0, 0xF000)
    for _ in range(most - 2):
        script.add(0).rpl(1)
    full = script.seek(0xF000).rpl(1).case("full")
    one_over = refused(script.skp(1).rpl(1).case("one-over"), Status.NO_ROOM)
    assert failures(built_with(entry, D16_CAPACITY=most), [full, one_over]) == {}


@each_decoder
def test_a_larger_table_does_not_assemble(entry):
    with pytest.raises(AssemblyError):
        built_with(entry, D16_CAPACITY=stated_most(entry) + 1)


@pytest.mark.parametrize("entry", [it for it in catalogue.select("delta16") if it.cpu != "68000"], ids=str)
@pytest.mark.parametrize(("pointers", "scratch", "work"), [(0x00, 0xE0, 0x4321), (0xFA, 0x00, 0xF0FF)])
def test_work_memory_can_be_moved(entry, pointers, scratch, work):
    zero_page = {"D16_ZP": pointers, "D16_ZP_WORK": scratch} if entry.cpu == "6502" else {}
    cases = [mixed().case("mixed"), Script().cpy(300).probe().case("long")]
    assert failures(built_with(entry, D16_WORK=work, **zero_page), cases) == {}
