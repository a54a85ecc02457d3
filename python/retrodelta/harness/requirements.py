"""The optional packages that the harness needs, checked before anything imports them."""

from collections.abc import Iterable
from importlib.util import find_spec

from retrodelta.errors import MissingToolError

ADVICE = "install retrodelta with its extra, as in: pip install '.[harness]'"
# By module, the distribution's name and the CPU that needs it.
PACKAGES = {
    "yaml": ("PyYAML", None),
    "py65": ("py65", "6502"),
    "z80": ("z80", "z80"),
    "machine68k": ("machine68k", "68000"),
    "cffi": ("cffi", "68000"),
}


def require(cpus: Iterable[str] = ()) -> None:
    wanted = {None, *cpus}
    missing = [name for module, (name, cpu) in PACKAGES.items() if cpu in wanted and not find_spec(module)]
    if missing:
        raise MissingToolError(f"the harness needs {', '.join(missing)}; {ADVICE}")
