import shutil

import pytest

from tests.command_line import Shell
from tests.samples import INTEROP


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """A `Shell` in a folder with old.bin, new.bin and the original tools' patches, patch.*."""
    shutil.copytree(INTEROP["inserted-code"].path(""), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Shell(monkeypatch, capsysbinary)
