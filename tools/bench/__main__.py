"""Measures the sections named, or all, and rewrites them in docs/benchmarks.md."""

import argparse
import sys
import time
from importlib import import_module

from retrodelta.errors import Error
from retrodelta.files import write_file
from tools.bench import page
from tools.corpus import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(page.TITLES))
    names = parser.parse_args().sections or list(page.TITLES)
    for name in names:
        if name not in page.TITLES:
            parser.error(f"unknown section {name!r}; choose from {', '.join(page.TITLES)}")
    exit_code = 0
    for name in names:
        try:
            _measure(name)
        except Error as error:  # the other sections are still worth having
            print(f"error: {name}: {error}", file=sys.stderr)
            exit_code = error.exit_code
    return exit_code


def _measure(name: str) -> None:
    print(f"{name}: measuring", flush=True)
    start = time.monotonic()
    section: page.Section = import_module(f"tools.bench.{name.replace('-', '_')}").measure()
    before = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    write_file(PAGE, page.updated(before, name, section).encode())
    missed = [target for target in section.targets if not target.met]
    met = len(section.targets) - len(missed)
    print(f"{name}: {met} of {len(section.targets)} targets met, in {time.monotonic() - start:.0f} s")
    for target in missed:
        print(f"  missed: {target.what}: {target.shown}, over {target.limit:g}")


if __name__ == "__main__":
    sys.exit(main())
