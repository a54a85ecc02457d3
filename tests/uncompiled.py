"""The hot loops as they run where there is no C compiler."""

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
