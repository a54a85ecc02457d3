"""The inputs that tests share."""

import csv
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"


@dataclass(frozen=True)
class Interop:
    """A generated pair, with the patches that the original tools wrote for it."""

    name: str
    load_address: int
    new_load_address: int

    def path(self, file):
        return FIXTURES / "interop" / self.name / file

    @property
    def old(self):
        return self.path("old.bin").read_bytes()

    @property
    def new(self):
        return self.path("new.bin").read_bytes()

    def patch(self, suffix):
        return self.path(f"patch{suffix}").read_bytes()

    def __str__(self):
        return self.name


with (FIXTURES / "interop" / "cases.tsv").open() as table:
    INTEROP = {
        row["name"]: Interop(row["name"], int(row["old_load_address"], 0), int(row["new_load_address"], 0))
        for row in csv.DictReader(table, delimiter="\t")
    }


def interop_with(suffix):
    return [pair for pair in INTEROP.values() if pair.path(f"patch{suffix}").exists()]
