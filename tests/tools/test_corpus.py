import dataclasses

import pytest
import yaml

from retrodelta.errors import MissingToolError
from tools import corpus


@pytest.fixture(scope="module")
def basic(tmp_path_factory):
    return corpus.pairs(basic=True, folder=tmp_path_factory.mktemp("corpus"))


def test_the_basic_pairs_are_the_8_bit_ones(basic):
    assert [pair.cpu for pair in basic] == ["6502"] * 4 + ["z80"] * 4
    assert all(pair.old != pair.new for pair in basic)


def test_a_baseline_holds_only_for_the_recorded_bytes(basic):
    pair = basic[-1]
    assert (pair.name, pair.baseline["delta16"]) == ("z80-minor", 566)
    assert dataclasses.replace(pair, new=pair.new + b"\0").baseline is None


def test_the_case_list_names_the_built_files(basic):
    case = yaml.safe_load(corpus.cases_yaml(basic))["cases"][0]
    assert case["load_address"] == 0x801
    assert (basic[0].folder.parent / case["new"]).read_bytes() == basic[0].new


def test_built_pairs_need_no_packages_and_the_rest_say_what_to_install(basic, monkeypatch):
    monkeypatch.setenv("PATH", "")
    folder = basic[0].folder.parent
    assert corpus.pairs(basic=True, folder=folder) == basic
    with pytest.raises(
        MissingToolError, match=r"install gcc-m68k-linux-gnu libc6-dev-m68k-cross libstb-dev$"
    ):
        corpus.pairs(folder=folder)
