import shutil

import pytest
from hypothesis import settings

from retrodelta_emulators import machine_for
from tests.command_line import Shell
from tests.samples import INTEROP
from tests.toy import Verifier

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_assembler_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """A `Shell` in a folder with old.bin, new.bin and the original tools' patches, patch.*."""
    shutil.copytree(INTEROP["inserted-code"].path(""), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Shell(monkeypatch, capsysbinary)


@pytest.fixture
def verify(run, capsysbinary):
    return Verifier(capsysbinary)


@pytest.fixture(params=["NativeGuard", "PythonGuard"])
def guard(request):
    machine = machine_for("68000")
    machine.attach_guard(native=request.param == "NativeGuard")
    assert type(machine.guard).__name__ == request.param
    yield
    machine.attach_guard()
