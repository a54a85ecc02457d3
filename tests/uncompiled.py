"""The hot loops as they run where there is no C compiler."""

import pickle
import subprocess
import sys
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


@cache
def uncompiled(module):
    source = Path(module.__file__).with_name(module.__name__.rpartition(".")[2] + ".py")
    spec = spec_from_file_location(module.__name__, source)
    plain = module_from_spec(spec)
    spec.loader.exec_module(plain)
    return plain


_PROGRAM = """
import importlib.machinery as machinery, pickle, sys
sources_first = machinery.FileFinder.path_hook((machinery.SourceFileLoader, [".py"]))
sys.path_hooks.insert(0, lambda path: sources_first(path if "/retrodelta/" in path else "/none"))
import retrodelta
given = pickle.load(sys.stdin.buffer)
result = %s
compiled = [name for name, it in sys.modules.items() if str(getattr(it, "__file__", "")).endswith(".so")]
assert not [name for name in compiled if name.startswith("retrodelta.")]
pickle.dump(result, sys.stdout.buffer)
"""


def without_compiled_modules(expression, given):
    """Its value in a process of its own, for hot loops that call each other."""
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM % expression], input=pickle.dumps(given), capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)
