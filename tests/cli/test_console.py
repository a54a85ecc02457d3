import sys

import pytest

from retrodelta.cli import console
from retrodelta.cli.console import print_table, progress
from retrodelta.report.tables import Styled


def test_a_piped_table_is_plain_and_whole(capsys, monkeypatch):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setenv("COLUMNS", "20")
    name = "[bold]:smile: " + "x" * 200
    print_table(["case", "bytes"], [[name, 1234567], [Styled("a\x1b", "red"), None], ["b", 5]])
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:] == [f"{name}  1234567", "a\\x1b", "b".ljust(len(name) + 8) + "5"]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress("[/working]") as update:
        update(0.5)
    output, errors = capsys.readouterr()
    assert not output
    assert ("[/working]" in errors and "50%" in errors) if terminal else not errors
