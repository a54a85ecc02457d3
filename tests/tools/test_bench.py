import pytest

import retrodelta
from tools.bench import generated, page
from tools.bench.floor import floor_cycles
from tools.bench.measuring import mean_ratio
from tools.bench.page import Section, Target


def section(text, measured=1.0):
    return Section([Target("ratio", measured, 1.5)], ["### Part", text], f"In short,\n {text}.")


def test_a_section_is_replaced_and_the_others_are_kept_in_order():
    text = page.updated(page.updated("", "harness", section("kept")), "sizes", section("stale"))
    assert page.updated(text, "sizes", section("fresh")) == text.replace("stale", "fresh")
    assert text.index("stale") < text.index("kept")


def test_the_page_opens_with_each_sections_summary_and_has_no_targets():
    text = page.updated(page.updated("", "harness", section("kept")), "sizes", section("fresh"))
    assert text.splitlines()[4:6] == [
        "| [Patch sizes](#patch-sizes) | In short, fresh. |",
        "| [Harness speed](#harness-speed) | In short, kept. |",
    ]
    assert "ratio" not in text


@pytest.mark.parametrize(("measured", "met"), [(1.5, True), (1.501, False), (None, False)])
def test_a_target_over_its_limit_or_unmeasured_is_missed(measured, met):
    assert Target("ratio", measured, 1.5).met == met


def test_means_are_geometric_over_what_is_known():
    assert mean_ratio([2, 80, None, 5], [1, 10, 3, None]) == pytest.approx(4)
    assert mean_ratio([1], [None]) is None


def test_generated_pairs_are_repeatable_and_of_the_size_asked():
    pairs = [generated.program(20000), *generated.pathological(20000).values()]
    assert pairs == [generated.program(20000), *generated.pathological(20000).values()]
    assert all(len(old) == len(new) == 20000 and old != new for old, new in pairs)


def test_the_generated_program_is_mostly_moved_code():
    old, new = generated.program(20000)
    assert len(retrodelta.diff(old, new, "bsdiff")) < len(retrodelta.diff(b"", new, "bsdiff")) / 4


def test_the_floor_on_the_z80_is_just_over_an_ldi_a_byte():
    assert 16 < floor_cycles("z80", bytes(range(256)) * 128) / 32768 < 16.5
