"""The optional packages that the harness needs, checked before anything imports them."""

from collections.abc import Iterable
from importlib.util import find_spec

from retrodelta.errors import MissingToolError
from retrodelta_emulators import CPUS

ADVICE = "install retrodelta with its extra, as in: pip install '.[harness]'"
_FOR_EVERY_CPU = {"elftools": "pyelftools"}


def packages(cpus: Iterable[str]) -> dict[str, str]:
    """The distributions' names, by module."""
    return _FOR_EVERY_CPU | {module: name for cpu in cpus for module, name in CPUS[cpu].packages.items()}


def require(cpus: Iterable[str] = ()) -> None:
    missing = [name for module, name in packages(cpus).items() if not find_spec(module)]
    if missing:
        raise MissingToolError(f"the harness needs {', '.join(missing)}; {ADVICE}")
