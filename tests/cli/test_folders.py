"""Patches between folders."""

import json
import os
import shutil
import tracemalloc
from pathlib import Path

import pytest

from retrodelta.folders import container, decode
from retrodelta.folders.container import Change
from retrodelta.folders.tree import hash_of, read_tree
from retrodelta.formats import WRITTEN
from retrodelta.formats.options import ignore
from tests.command_line import read, write
from tests.pairs import noise
from tools import corpus

ROM, TOOL = noise(3000, 1), noise(900, 2)
# A string is a link, None is a folder, and a name that ends in * is executable.
OLD = {"roms/a.rom": ROM, "tool": TOOL, "gone.txt": b"bye", "same": b"same", "keep*": b"#!", "empty": b""}
OLD |= {"becomes/a/file": b"1", "becomes-folder": b"2", "link": "same", "was-link": "nowhere", "void": None}
NEW = {"ゲーム/b é.rom": b"new" + ROM, "bin/tool*": TOOL, "same": b"same", "keep*": b"#!", "empty": b"full"}
NEW |= {
    "becomes": b"",
    "becomes-folder/x": noise(50, 3),
    "link": "./roms/",
    "was-link": b"3",
    "hollow/inner": None,
}
NEW |= {os.fsdecode(b"latin-\xe9\n=x"): b"4", "out": "../outside"}


def make(folder, entries):
    Path(folder).mkdir()
    for name, content in entries.items():
        path = Path(folder, name.rstrip("*"))
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            path.mkdir()
        elif isinstance(content, str):
            os.symlink(content, path)  # noqa: PTH211
        else:
            path.write_bytes(content)
            path.chmod(0o755 if name.endswith("*") else 0o644)


def tree(folder):
    return read_tree(Path(folder), ignore)


def leftovers():
    return list(Path().glob(".retrodelta*"))


@pytest.fixture
def patch(run):
    make("old", OLD), make("new", NEW)
    return run("diff old new -o p")


@pytest.mark.parametrize("format", WRITTEN)
def test_every_kind_of_change_comes_through_the_same_way_each_time(run, patch, format):
    first = run(f"diff old new -f {format} -o -").output
    run("apply old - -o out", stdin=first)
    assert tree("out") == tree("new") and os.readlink("out/link") == "./roms/"  # noqa: PTH115
    assert run(f"diff old out -f {format} -o -").output == first


def test_info_lists_it_and_a_file_comes_from_the_one_most_like_it(run, patch):
    entries = {entry["name"]: entry for entry in json.loads(run("info p old --json").text)["entries"]}
    moved, renamed = entries["bin/tool"], entries["ゲーム/b é.rom"]
    assert (moved["change"], moved["source"], moved["kind"], moved["patch_bytes"]) == (
        "copied",
        "tool",
        "executable",
        0,
    )
    assert (renamed["change"], renamed["source"]) == ("derived", "roms/a.rom") and renamed["patch_bytes"] < 30
    assert "same" not in entries and "gone.txt" in run("info p").text


def test_a_file_that_took_anothers_name_is_not_patched_from_its_namesake(run):
    make("old", {"a": ROM, "b": TOOL * 2}), make("new", {"b": ROM + b"!"})
    assert len(run("diff old new -o -").output) < 200


def test_a_renamed_rom_beside_two_small_changes_costs_under_400_bytes(run):
    rom = corpus.pairs(basic=True)[-1]
    make("old", {"roms/game-1.0.rom": rom.old, "README.txt": b"A game.\n" * 9, "game.ini": b"version=1.0\n"})
    make(
        "new",
        {
            "roms/game-1.1.rom": rom.new,
            "README.txt": b"A game.\n" * 9 + b"Fixed.\n",
            "game.ini": b"version=1.1\n",
        },
    )
    assert len(run("diff old new -o -").output) < 400


def test_old_may_have_lost_its_executable_bits(run, patch):
    Path("old/keep").chmod(0o644), Path("old/same").chmod(0o755)
    run("apply old p -o out")
    assert tree("out") == tree("new")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("tool", b"x", "tool differs"),
        ("gone.txt", None, "gone.txt is missing"),
        ("extra", b"", "it has 15 entries"),
        ("same", b"x", "leaves alone"),
    ],
)
def test_a_wrong_old_is_named(run, patch, name, data, message):
    Path("old", name).unlink() if data is None else write(f"old/{name}", data)
    assert message in run("apply old p -o out", code=1).errors
    assert "already patched" in run("apply new p -o out", code=1).errors and not Path("out").exists()


def test_an_existing_destination_is_replaced_only_when_asked(run, patch):
    make("out", {"precious": b"1"})
    assert "--replace" in run("apply old p -o out", code=1).errors and read("out/precious") == b"1"
    assert "would destroy" in run("apply old p -o . --replace", code=2).errors
    assert "cannot lie in the old one" in run("apply old p -o old/x", code=2).errors
    assert "cannot lie in one of" in run("diff old new -o new/p", code=2).errors
    run("apply old p -o old --replace")
    assert tree("old") == tree("new") and not leftovers()


@pytest.mark.parametrize(
    ("failure", "code"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left on device"), 1)]
)
@pytest.mark.parametrize("moment", ["writing", "renaming"])
def test_a_failure_leaves_the_destination_as_it_was(run, patch, monkeypatch, failure, code, moment):
    owner, name, fails_at = (decode, "_made", 9) if moment == "writing" else (Path, "rename", 2)
    before, calls, real = tree("old"), [], getattr(owner, name)

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == fails_at:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
    run("apply old p -o old --replace", code=code)
    assert tree("old") == before and not leftovers()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([Change("file", b"../escaped")], "outside the folder"),
        ([Change("file", b"/escaped")], "outside the folder"),
        ([Change("link", b"a", b".."), Change("file", b"a/escaped")], "in what is no folder"),
        ([Change("file", b"was-link/escaped")], "in what is no folder"),
        ([Change("file", b"copy", b"../old.bin", size=3008)], "no file of old"),
        ([Change("file", b"copy", b"link", size=4)], "no file of old"),
        ([Change("link", b"a", b".."), Change("folder", b"a")], "comes twice"),
        ([Change("file", b"huge", size=1 << 40)], "--max-size"),
        ([Change("file", b"wrong")], "fails its check"),
    ],
)
def test_a_forged_patch_writes_nothing_anywhere(run, patch, changes, message):
    old = tree("old")
    write(
        "p",
        b"".join(container.pieces([], container.Contents("bps", len(old), changes, hash_of(old), bytes(32)))),
    )
    before = sorted(Path().iterdir())
    assert message in run("apply old p -o out", code=1).errors and sorted(Path().iterdir()) == before


def test_any_damage_is_refused(run, patch):
    sound = read("p")
    for at in range(0, len(sound), 23):
        for damaged in sound[:at], sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :]:
            write("p", damaged)
            assert run("apply old p -o out", code=1).errors.startswith("error: p: ")


def test_files_and_folders_are_not_mixed_up(run, patch):
    assert "OLD must be a folder" in run("apply old.bin p", code=1).errors
    assert "a patch for one file" in run("apply old patch.d16", code=1).errors
    assert "Is a directory" in run("diff old new.bin", code=1).errors
    os.mkfifo("new/pipe")
    assert "pipe: it is neither" in run("diff old new", code=1).errors


def test_memory_follows_the_largest_file_and_not_the_tree(run):
    make("old", {f"{number}": noise(100_000, number) for number in range(100)})
    shutil.copytree("old", "new")
    for number in range(100):
        write(f"new/{number}", noise(100_000, number + 100))
    run("diff old.bin new.bin -f patchy")
    tracemalloc.start()
    run("diff old new -f patchy -l 1 -o p"), run("apply old p -o out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000 < len(read("p"))
