"""Builds the pairs of fixtures/corpus.yaml into build/corpus."""

import argparse
import csv
import hashlib
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from retrodelta.errors import Error, MissingToolError
from retrodelta.files import read_file, write_file

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "build" / "corpus"
_BASIC_PACKAGES = {"cbios", "cc65"}
_SIDES = ("old", "new")


@dataclass(frozen=True)
class Pair:
    name: str
    cpu: str
    load_address: int
    folder: Path  # holds old.bin and new.bin
    old: bytes
    new: bytes

    @cached_property
    def baseline(self) -> dict[str, int] | None:
        """The recorded sizes and cycles by column. None if they were measured on other bytes than these."""
        digest = hashlib.sha256(self.old + self.new).hexdigest()[:16]
        with (ROOT / "fixtures" / "baseline.tsv").open(encoding="utf-8") as table:
            for row in csv.DictReader(table, delimiter="\t"):
                if (row.pop("name"), row.pop("sha256_old_new")) == (self.name, digest):
                    del row["cpu"]
                    return {column: int(value, 0) for column, value in row.items() if value}
        return None

    def __str__(self) -> str:
        return self.name


def pairs(*, basic: bool = False, group: str = "pairs", folder: Path = FOLDER) -> list[Pair]:
    """Built where they are not yet. `basic` keeps those that need only cbios and cc65."""
    corpus = yaml.safe_load((ROOT / "fixtures" / "corpus.yaml").read_bytes())
    recipes = [corpus["kinds"][entry["kind"]] | entry for entry in corpus[group]]
    recipes = [recipe for recipe in recipes if not basic or set(recipe["packages"]) <= _BASIC_PACKAGES]
    paths = [(recipe, side, folder / recipe["name"] / f"{side}.bin") for recipe in recipes for side in _SIDES]
    unbuilt = [(recipe, side, path) for recipe, side, path in paths if not path.exists()]
    _require({package for recipe, _, _ in unbuilt for package in recipe["packages"]})
    for recipe, side, path in unbuilt:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, _build(recipe | recipe[side]))
    return [_read(recipe, folder / recipe["name"]) for recipe in recipes]


def cases_yaml(corpus: list[Pair]) -> str:
    """The pairs as `retrodelta verify --cases` takes them, from a file in the corpus's folder."""
    cases = (
        f"  - {{name: {p}, old: {p}/old.bin, new: {p}/new.bin, load_address: {p.load_address:#x}}}\n"
        for p in corpus
    )
    return "version: 1\ncases:\n" + "".join(cases)


def _require(packages: set[str]) -> None:
    if missing := " ".join(sorted(package for package in packages if not _installed(package))):
        raise MissingToolError(f"the corpus is built from Debian's packages: apt-get install {missing}")


def _installed(package: str) -> bool:
    if not shutil.which("dpkg-query"):
        return False
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout == "installed"


def _build(recipe: dict[str, Any]) -> bytes:
    if "banks" in recipe:
        shared = {key: value for key, value in recipe.items() if key != "banks"}
        return b"".join(_build(shared | bank) for bank in recipe["banks"])
    source = read_file(recipe["source"])
    if "edit" in recipe:
        text, replacement = (part.encode() for part in recipe["edit"])
        if text not in source:
            raise Error(f"{recipe['source']}: the text that {recipe['name']} edits is not there")
        source = source.replace(text, replacement)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, recipe["input"]).write_bytes(source)
        for command in recipe.get("commands", []):
            words = command.replace("FLAGS", recipe.get("flags", "")).split()
            if not shutil.which(words[0]):
                raise MissingToolError(f"no {words[0]}: apt-get install {' '.join(recipe['packages'])}")
            result = subprocess.run(words, cwd=scratch, capture_output=True, text=True)
            if result.returncode:
                raise Error(f"{recipe['name']}: {words[0]} failed: {' '.join(result.stderr.split())}")
        image = Path(scratch, recipe["output"]).read_bytes()[recipe.get("header", 0) :]
    if len(image) > recipe.get("size", len(image)):
        raise Error(f"{recipe['name']}: {recipe['source']} gives more than {recipe['size']} bytes")
    return image.ljust(recipe.get("size", 0), b"\xff")


def _read(recipe: dict[str, Any], folder: Path) -> Pair:
    old, new = (read_file(folder / f"{side}.bin") for side in _SIDES)
    return Pair(recipe["name"], recipe["cpu"], recipe["load_address"], folder, old, new)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.corpus", description=__doc__)
    parser.add_argument("--basic", action="store_true", help="only the pairs that need just cbios and cc65")
    try:
        corpus = pairs(basic=parser.parse_args().basic)
        write_file(FOLDER / "cases.yaml", cases_yaml(corpus).encode())
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    for pair in corpus:
        if pair.baseline is None:
            print(f"note: {pair} is not the recorded pair, so its baseline does not hold", file=sys.stderr)
    print(f"{len(corpus)} pairs in {FOLDER.relative_to(ROOT)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
