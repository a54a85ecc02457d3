"""The public API for other projects' tests."""

import pytest

import retrodelta
from retrodelta.harness.subjects import catalogue
from retrodelta.testing import Failure, Routine, verify_decoder

INCREMENT = {
    "6502": ("bump: lda $4000\n clc\n adc #1\n sta $5000\n rts", "a", 18),
    "z80": ("bump: ld a,($4000)\n inc a\n ld ($5000),a\n ret", "a", 40),
    "68000": ("bump: move.b $4000.w,d0\n addq.b #1,d0\n move.b d0,$5000.w\n rts", "d0", 44),
}


@pytest.mark.parametrize("cpu", INCREMENT)
def test_any_routine_can_be_called(tmp_path, cpu):
    source, register, cycles = INCREMENT[cpu]
    (tmp_path / "add.s").write_text(source)
    routine = Routine(tmp_path / "add.s", cpu, origin=0x2000)
    call = routine.call("bump", registers={register: 0}, memory={0x4000: b"\x41", 0x5000: 1})
    assert (call.read(0x5000), call.registers[register], call.cycles) == (b"\x42", 0x42, cycles)
    assert routine.symbols["bump"] == 0x2000
    assert routine.call(memory={0x4000: b"\x01", 0x5000: bytearray(2)}).read(0x5000, 2) == b"\x02\0"
    assert call.read(0x5000) == b"\x42"
    for memory, kind in ({0x4000: 1}, "uninitialised-read"), ({0x4000: b"a", 0x5000: b"b"}, "stray-write"):
        with pytest.raises(Failure, match=f"add.s:.: {kind}") as caught:
            routine.call(memory=memory)
        assert caught.value.kind == kind
    for wrong in (
        {"entry": "absent"},
        {"registers": {"q": 1}},
        {"memory": {0x2000: 1}},
        {"memory": {-1: b"x"}},
    ):
        with pytest.raises(retrodelta.Error):
            routine.call(**wrong)


@pytest.mark.parametrize(
    ("cpu", "source", "register"),
    [
        ("6502", " tsx\n lda #0\n adc $104,x\n rts", "a"),
        ("z80", " pop hl\n pop bc\n push bc\n push hl\n ld a,0\n adc a,b\n ret", "a"),
        ("68000", " scs d0\n andi.l #1,d0\n add.b 5(sp),d0\n rts", "d0"),
    ],
)
def test_a_routine_can_take_flags_and_stack_arguments(tmp_path, cpu, source, register):
    (tmp_path / "sum.s").write_text(source)
    routine = Routine(tmp_path / "sum.s", cpu)
    calls = [
        routine.call(registers={"flags": carry}, stack=b"\0\7", memory={0x40: b"a", 0x41: b"b"})
        for carry in (0, 1)
    ]
    assert [call.registers[register] for call in calls] == [7, 8]
    assert calls[0].read(0x40, 2) == b"ab"


def test_a_decoder_can_be_verified(tmp_path):
    [entry] = catalogue.select("8bitdiff", "z80", "small")
    [result] = verify_decoder(entry.source, cpu="z80", pair=(b"abc", b"abcd"))
    assert (result["status"], result["output_bytes"]) == ("pass", 4)
    (tmp_path / "hang.s").write_text("Patch_8BDiff:\n jr $\n")
    with pytest.raises(Failure, match="spins") as caught:
        verify_decoder(tmp_path / "hang.s", cpu="z80", pair=(b"", b"a"))
    assert (caught.value.kind, caught.value.line) == ("timeout", 2)
