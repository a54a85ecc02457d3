import csv
import json
import sys
from xml.etree import ElementTree

import pytest

from retrodelta.formats import WRITTEN
from tests.command_line import read, write


@pytest.mark.parametrize("chosen", WRITTEN.values(), ids=WRITTEN)
def test_every_format_is_explained_with_and_without_old(run, chosen):
    run(f"diff old.bin new.bin -o p{chosen.suffix} --level fast")
    size = len(read(f"p{chosen.suffix}"))
    assert f"{size} bytes" in run(f"info p{chosen.suffix}").text
    assert json.loads(run(f"info p{chosen.suffix} --json").text)["format"] == chosen.name
    report = json.loads(run(f"info p{chosen.suffix} old.bin --json --ops").text)
    assert (report["patch_bytes"], report["old_bytes"], report["new_bytes"]) == (size, 3008, 3019)
    assert sum(report["costs"].values()) == pytest.approx(size, abs=0.01)
    assert sum(report["origins"].values()) == sum(op["length"] for op in report["ops"]) == 3019
    assert (report["least_gap"] is not None) == chosen.on_device
    assert len(run(f"info p{chosen.suffix} old.bin --csv").text.splitlines()) == 1 + len(report["ops"])


def test_the_text_gives_addresses_the_gap_moved_ranges_and_ops(run):
    lines = [" ".join(line.split()) for line in run("info patch.d16 old.bin --ops").text.splitlines()]
    assert {"load address 0x8000", "least in-place gap 11", "0x0309 0x0314 2231 +11"} <= set(lines)
    assert f"11 RLO relocated 0x0006 2 0x0006 {read('new.bin')[6:8].hex(' ')}" in lines


def test_a_wrong_old_is_refused(run):
    assert run("info patch.patchy new.bin", code=1).errors.startswith("error: new.bin: already patched")


def test_csv_has_the_original_columns(run):
    write("a", b"0123456789abcdefghij")
    write("p.hdiff", b"@@ 12,-2,+2 @@\n+ 20ff\n")
    expected = 'name,target,offset,length,data\nSource,0x0,0x0,0x12,"{}"\nInject,0x12,,0x2,".."\n'
    assert run("info p.hdiff a --csv").text == expected.format("0123456789abcdef")
    assert run("info p.hdiff --csv").text == expected.format("")


@pytest.mark.parametrize(
    ("data", "cell"),
    [
        (b"=1+1", "'=1+1"),
        (b"+A1", "'+A1"),
        (b"-2", "'-2"),
        (b"@x", "'@x"),
        (b"\t=1", ".=1"),
        (b'",=1;=2', "\",=1;'=2"),
    ],
)
def test_csv_text_is_never_a_formula(run, data, cell):
    write("p.hdiff", f"@@ 0,-0,+{len(data):x} @@\n+ {data.hex()}\n".encode())
    assert list(csv.reader(run("info p.hdiff --csv").text.splitlines()))[1][4:] == [cell]


def test_plots_are_png_or_svg_whatever_the_patch_is_called(run):
    run("info patch.hdiff --plot map.PNG")
    assert read("map.PNG").startswith(b"\x89PNG")
    name = "$\\x$ <--&\u3042.d16"
    write(name, read("patch.d16"))
    assert run(f"info '{name}' old.bin --plot map.svg").errors == ""
    assert ElementTree.parse("map.svg").getroot().tag.endswith("svg")


def test_a_plot_without_matplotlib_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "retrodelta[plot]" in run("info patch.d16 --plot map.png", code=2).errors


@pytest.mark.parametrize("flag", ["--ops", "--csv", "--plot map.png"])
def test_instructions_that_depend_on_old_ask_for_it(run, flag):
    run("diff old.bin old.bin -o p.rdl --level fast")
    assert "give OLD" in run(f"info p.rdl {flag}", code=2).errors
