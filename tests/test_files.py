import os
import stat

import pytest

from retrodelta.errors import Error
from retrodelta.files import read_file, write_file


def test_an_output_keeps_its_mode_and_a_link_to_it_stays_a_link(tmp_path):
    target, link = tmp_path / "rom", tmp_path / "link"
    target.write_bytes(b"old")
    target.chmod(0o751)
    link.symlink_to(target)
    write_file(link, b"new")
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o751
    assert sorted(tmp_path.iterdir()) == [link, target]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_file(pipe, b"new")
    assert os.read(reader, 9) == b"new" and pipe.is_fifo()
    os.close(reader)


def test_a_protected_output_is_not_replaced(tmp_path, monkeypatch):
    target = tmp_path / "rom"
    target.write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # no mode stops root
    with pytest.raises(Error, match="rom: Permission denied"):
        write_file(target, b"new")
    assert target.read_bytes() == b"old"


@pytest.mark.parametrize("name", ["", ".", "missing/", "missing/file", "loop", "x" * 300])
def test_impossible_paths_are_our_error(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(Error, match=name or "empty"):
        write_file(name, b"new")
    with pytest.raises(Error, match=name or "empty"):
        read_file(name)
    assert [path.name for path in tmp_path.iterdir()] == ["loop"]
