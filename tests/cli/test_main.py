import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from retrodelta.cli.main import main
from retrodelta.errors import Error
from tests.command_line import read, write

HEAVY = {"numpy", "rich", "bincopy", "matplotlib", "zstandard", "pydivsufsort", "cython", "yaml", "blake3"}
COMMANDS = ("diff", "apply", "info", "compare", "verify", "decoder", "doctor", "as")


def spawn(line, before="", **options):
    script = f"import os, sys; from retrodelta.cli.main import main; {before}\nsys.exit(main())"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, "-c", script, *line.split()], timeout=60, **options)


def test_help_lists_every_command(run):
    listed = [line.split()[0] for line in run("--help").text.split("Commands:\n")[1].splitlines()]
    assert tuple(listed) == COMMANDS


def test_the_package_runs_as_a_module():
    output = subprocess.check_output([sys.executable, "-m", "retrodelta", "--version"], text=True)
    assert output.startswith("retrodelta 0.")


@pytest.mark.parametrize("line", ["--help", "diff --help", "apply old.bin patch.8bd -o out"])
def test_help_and_apply_import_nothing_heavy(run, line):
    done = spawn(line, "import atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))")
    modules = set(done.stderr.decode().split())
    assert done.returncode == 0 and "click" in modules
    assert not modules & HEAVY


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("frob", "unknown command 'frob'"),
        ("diff old.bin", "NEW"),
        ("diff old.bin new.bin --frob", "--frob"),
        ("diff old.bin new.bin -f vcdiff", "8bitdiff"),
        ("diff old.bin new.bin --load-address c000", "0x or $"),
        ("diff old.bin new.bin --in-place -1", "'-1'"),
        ("diff old.bin new.bin -f patchy -b 5", "6 to 24 or auto"),
        ("diff old.bin new.bin -f patchy -l 23", "1 to 22"),
        ("diff old.bin new.bin -f bsdiff --in-place 0", "in place"),
        ("diff old.bin new.bin --prg --skip-header 2", "not both"),
        ("diff - -", "only one input"),
        ("apply - -", "only one input"),
        ("apply old.bin patch.8bd --max-size 1T", "64K"),
        ("info patch.8bd --json --csv", "not both"),
        ("info patch.8bd --plot map.gif", ".png or .svg"),
        ("as 8bitdiff -encode old.bin", "-encode OLD NEW"),
    ],
)
def test_wrong_usage_exits_2_and_says_what_is_wrong(run, line, cause):
    assert cause in run(line, code=2).errors


@pytest.mark.parametrize(
    "line", ["--debug apply gone patch.8bd", "apply gone patch.8bd --debug", "as bsdiff gone a b --debug"]
)
def test_debug_lets_the_traceback_through(run, line):
    with pytest.raises(Error, match="gone"):
        run(line)


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (MemoryError(), 1, "out of memory")],
)
def test_a_failure_while_writing_leaves_the_output_as_it_was(run, monkeypatch, failure, code, message):
    def fail(_):
        raise failure

    before = read("old.bin"), sorted(Path().iterdir())
    monkeypatch.setattr(os, "fsync", fail)
    assert run("apply old.bin patch.8bd -o old.bin", code=code).errors == f"error: {message}\n"
    assert (read("old.bin"), sorted(Path().iterdir())) == before


def test_termination_while_writing_leaves_the_output_as_it_was(run):
    before = read("old.bin"), sorted(Path().iterdir())
    done = spawn("apply old.bin patch.8bd -o old.bin", "os.fsync = lambda _: os.kill(os.getpid(), 15)")
    assert (done.returncode, done.stderr) == (128 + signal.SIGTERM, b"")
    assert (read("old.bin"), sorted(Path().iterdir())) == before


def test_running_out_of_room_leaves_the_output_as_it_was(run):
    before = read("old.bin"), sorted(Path().iterdir())
    done = spawn(
        "apply old.bin patch.8bd -o old.bin",
        "sys.dont_write_bytecode = True",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert (done.returncode, done.stderr) == (1, b"error: old.bin: File too large\n")
    assert (read("old.bin"), sorted(Path().iterdir())) == before


@pytest.mark.parametrize("line", ["info patch.8bd", "apply old.bin patch.8bd -o -"])
def test_a_closed_pipe_ends_quietly_and_a_full_one_in_a_line(run, line):
    reader, writer = os.pipe()
    os.close(reader)
    closed = spawn(line, stdout=writer)
    os.close(writer)
    assert (closed.returncode, closed.stderr) == (141, b"")
    with Path("/dev/full").open("wb") as device:
        full = spawn(line, stdout=device)
    assert full.returncode == 1 and full.stderr.count(b"\n") == 1 and b"No space" in full.stderr


def test_an_ascii_terminal_gets_names_spelt_out(run):
    done = spawn("apply \u00e9 patch.8bd", env={**os.environ, "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "1"})
    assert done.stderr == b"error: \\xe9: No such file or directory\n"


def test_odd_file_names_work_and_are_shown_as_text(run):
    name = os.fsdecode(b"\xff\x1b[2J\n.bin")
    write(name, read("new.bin"))
    errors = run(f"apply '{name}' patch.d16", code=1).errors
    assert errors.startswith("error: \\udcff\\x1b[2J\\n.bin: already patched")


def test_a_bug_is_one_line_too(monkeypatch, capsys):
    monkeypatch.setattr("retrodelta.cli.apply.load_patch", lambda *_: 1 / 0)
    assert main(["apply", "a", "b"]) == 1
    assert capsys.readouterr().err.startswith("error: internal error: ZeroDivisionError")
