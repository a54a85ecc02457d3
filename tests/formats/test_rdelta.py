"""The rdelta format, as the reference decoder reads it."""

import json
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrodelta import formats
from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats.explanation import Step
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta import layout, model
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.bitwriter import BitWriter
from retrodelta.formats.rdelta.layout import Addressing, Number
from retrodelta.formats.rdelta.relocation import Map
from retrodelta.formats.rdelta.write import write
from retrodelta.harness.suites.case import Status
from retrodelta.harness.suites.rdelta import conformance as rdelta
from retrodelta.harness.suites.rdelta import refusals as rdelta_refusals
from retrodelta.harness.suites.rdelta.script import header_for, repeat, resume, scripted, seek
from retrodelta.harness.suites.suite import Target
from tests.samples import FIXTURES

RDELTA = formats.by_name("rdelta")
VECTORS = {
    vector["name"]: tuple(bytes.fromhex(vector[part]) for part in ("old", "patch", "new"))
    for vector in json.loads((FIXTURES / "rdelta" / "vectors.json").read_text())
}
OLD, PATCH, NEW = VECTORS["example"]


@cache
def refusals(cpu):
    return {case.name: case for case in rdelta_refusals.refusals(Target(cpu))}


def test_every_vector_decodes():
    assert {name: RDELTA.apply(old, patch) for name, (old, patch, _) in VECTORS.items()} == {
        name: new for name, (_, _, new) in VECTORS.items()
    }


def test_the_writer_gives_the_specifications_example():
    script = [Map(((0x8006, 1),)), resume(6), b"\xea", seek(-1, 0)]
    patch = scripted("", OLD, script, Addressing.NARROW, rest=1).patch
    assert patch.hex(" ") == "a1 66 99 b5 f4 7c 63 a7 ca c0 01 ac 7b 51 58 40"
    assert NEW.hex(" ") == "20 07 80 4c 00 80 ea 60"


@pytest.mark.parametrize(
    ("name", "new"),
    [
        ("narrow/move-carries-and-borrows", "200112 200311 20ff1e 20fd1f"),
        ("narrow/move-wraps-the-address", "20fcff 200700"),
        ("wide/word-is-sign-extended", "61008000 61007ffe 61000002 61001234 61002000"),
        ("wide/relative-word", "6100000a 61000001 61000002 6100fff9"),
        ("wide/relative-byte", "660a 6603 4e71 4e71 6602 66fb"),
        ("wide/relative-word-moves-with-its-target", "0000 61000006 6100ffff 6100fffe 6100fff7"),
    ],
)
def test_fields_move_as_worked_out_by_hand(name, new):
    assert RDELTA.apply(*VECTORS[name][:2]) == bytes.fromhex(new)


def test_the_check_is_crc_16_ccitt_false():
    assert layout.check(b"123456789") == 0x29B1


def test_both_bits_always_keep_some_values():
    shares = {(top, model.unlikely_share(state, top)) for top in range(128, 256) for state in range(256)}
    assert all(1 <= share <= top for top, share in shares)


@given(st.booleans(), st.lists(st.integers(-layout.MAX_NUMBER, layout.MAX_NUMBER) | st.binary(max_size=2)))
def test_numbers_and_bytes_read_back_with_no_byte_left_over(wide, items):
    writer = BitWriter(wide)
    for item in items:
        if isinstance(item, int):
            writer.signed(Number.JUMP, item)
        else:
            for byte in item:
                writer.byte(byte)
    reader = BitReader(writer.finish()[0])
    reader.wide = wide
    read = [
        reader.signed(Number.JUMP) if isinstance(it, int) else bytes(reader.byte() for _ in it)
        for it in items
    ]
    assert (read, reader.position) == (items, len(reader.patch))


@pytest.mark.parametrize("cpu", ["z80", "68000"])
def test_the_host_refuses_what_devices_must(cpu):
    for name, case in refusals(cpu).items():
        if (name != "patch-for-another-cpu" and Status.NO_ROOM not in case.statuses) or case.damaged:
            with pytest.raises(WrongOldError if case.statuses == (Status.WRONG_OLD,) else PatchError):
                RDELTA.apply(case.old, case.patch)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("wrong-mark-in-bit-6", "not an rdelta patch"),
        ("later-version", "fails its own check|a later retrodelta may read it"),
        ("old-is-a-byte-short", "it has 19 bytes and CRC 0x"),
        ("old-is-4194304-kilobytes-short", "size is impossible"),
        ("new's-check-differs-in-its-low-byte", "fails its check"),
        ("copy-from-new-passes-the-end-of-new", "passes the end of new"),
        ("number-is-too-long", "number is too long"),
        ("too-many-ranges", "too many ranges"),
        ("too-many-kinds", "too many kinds"),
        ("too-many-maps", "too many maps"),
        ("copy-starts-before-old", "outside old"),
        ("sum-past-the-end-of-old", "outside old"),
        ("copy-starts-before-new", "before new"),
        ("range-past-the-last-address", "past the last address"),
    ],
)
def test_a_refusal_names_its_cause(name, cause):
    case = refusals("68000")[name]
    with pytest.raises(PatchError, match=cause):
        RDELTA.apply(case.old, case.patch)


def test_a_plain_patch_has_no_map():
    with pytest.raises(PatchError, match="too many maps"):
        RDELTA.apply(OLD, bytes([PATCH[0] & ~layout.ADDRESSING_MASK]) + PATCH[1:])


def test_every_byte_of_a_patch_is_needed_and_no_more():
    for size in range(len(PATCH)):
        with pytest.raises(PatchError, match="cut short"):
            RDELTA.apply(OLD, PATCH[:size])
    with pytest.raises(PatchError, match="after the patch's end"):
        RDELTA.apply(OLD, PATCH + b"x")


def test_an_old_that_is_already_patched_is_called_that():
    with pytest.raises(AlreadyPatchedError):
        RDELTA.apply(NEW, PATCH)


def test_a_huge_result_is_refused_before_it_is_made():
    header = replace(header_for(b"", [], Addressing.PLAIN), new_size=layout.MAX_NUMBER)
    with pytest.raises(PatchError, match="--max-size"):
        RDELTA.apply(b"", write(b"", header, [b"a", repeat(5)]).patch, ApplyOptions(max_size=1 << 20))


def test_the_first_byte_is_not_that_of_text_or_another_format():
    marks = [byte for byte in range(256) if RDELTA.reader.recognises(bytes([byte]))]
    assert marks == [byte for byte in range(0xA0, 0xC0) if byte % 4 < 3]  # none can start UTF-8
    assert formats.by_magic(PATCH) is RDELTA


def test_explain_splits_a_copy_at_its_relocated_fields():
    explanation = RDELTA.explain(PATCH, OLD)
    assert explanation.steps == [
        Step("resume", "old", 0, 1, 0, 12),
        Step("resume", "relocated", 1, 2, 1, 12),
        Step("resume", "old", 3, 3, 3, 12),
        Step("literal", "literal", 6, 1, None, 13),
        Step("seek", "old", 7, 1, 6, 14),
    ]
    assert explanation.least_gap == 1
    assert sum(explanation.costs.values()) == pytest.approx(16)


def test_explain_gives_the_header_without_old():
    explanation = RDELTA.explain(PATCH, None)
    assert (explanation.new_size, explanation.steps, explanation.least_gap) == (8, [], None)
    assert explanation.fields == {
        "version": 1,
        "addressing": "narrow",
        "cpus": "6502, z80",
        "literals": "modelled",
        "old_size": 7,
        "new_size": 8,
        "old_check": 0x6699,
        "new_check": 0xB5F4,
    }


def test_a_patch_for_another_cpu_is_beyond_a_decoder():
    assert "--cpu 68000" in rdelta.beyond(PATCH, Target("68000"))
    assert rdelta.beyond(PATCH, Target("z80")) is None
    assert rdelta.beyond(VECTORS["narrow/every-op-in-a-plain-patch"][1], Target("68000")) is None
