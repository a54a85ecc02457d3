"""The entry point: finds the command, and turns every failure into one line and an exit code."""

import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

import click

from retrodelta.cli.console import notice
from retrodelta.errors import Error

# Each is a module of this package that exposes `command`. The summaries spare `--help` importing them.
_COMMANDS = {
    "diff": "Make a patch that turns OLD into NEW.",
    "apply": "Make NEW from OLD and a patch.",
    "info": "Explain a patch: its header, instructions and a map.",
    "compare": "Weigh every format's patch and decoder for a pair.",
    "verify": "Prove decoders on an emulated 6502, Z80 or 68000.",
    "decoder": "Export a decoder's source or image.",
    "doctor": "Show which assemblers and emulators were found.",
    "as": "Take the arguments of an original tool.",
}
_KILLED_BY = 128  # shells report death by a signal as this plus its number
_SIGPIPE = 13
_DEBUG = click.Option(["--debug"], is_flag=True, expose_value=False, help="Show a failure's traceback.")


def _accept_debug(command: click.Command) -> None:
    if _DEBUG not in command.params:
        command.params.append(_DEBUG)
    if isinstance(command, click.Group):
        for inner in command.commands.values():
            _accept_debug(inner)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"unknown command {cmd_name!r}; choose from {', '.join(_COMMANDS)}")
        command: click.Command = import_module(f"retrodelta.cli.{cmd_name}").command
        _accept_debug(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    params=[_DEBUG],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(None, "--version", package_name="retrodelta", message="%(prog)s %(version)s")
def _retrodelta() -> None:
    """Binary patches that a 6502, Z80 or 68000 can apply, and the harness that proves it."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    _prepare_streams()
    try:
        with _unwinding_on_termination():
            return _run(arguments)
    except (Exception, KeyboardInterrupt) as failure:
        if "--debug" in arguments and not isinstance(failure, click.ClickException):
            raise
        return _report(failure)
    finally:
        _drop_unwritable_output()


def _run(arguments: list[str]) -> int:
    code = 0
    try:
        with _retrodelta.make_context("retrodelta", list(arguments)) as context:
            _retrodelta.invoke(context)
    except click.exceptions.Exit as request:
        code = request.exit_code
    sys.stdout.flush()
    return code


def _report(failure: BaseException) -> int:
    if isinstance(failure, BrokenPipeError):
        return _KILLED_BY + _SIGPIPE  # the reader has seen enough
    if isinstance(failure, click.exceptions.NoArgsIsHelpError):
        failure.show()
        return failure.exit_code
    message, code = _describe(failure)
    notice(f"error: {message}")
    return code


def _describe(failure: BaseException) -> tuple[str, int]:
    match failure:
        case Error():
            return str(failure), failure.exit_code
        case click.ClickException():
            message = " ".join(failure.format_message().split()).rstrip(".")
            context = getattr(failure, "ctx", None)
            advice = f" (see '{context.command_path} --help')" if context else ""
            return message[:1].lower() + message[1:] + advice, failure.exit_code
        case KeyboardInterrupt() | click.Abort():
            return "interrupted", _KILLED_BY + signal.SIGINT
        case MemoryError():
            return "out of memory", 1
        case OSError(strerror=str(cause)):
            return f"{failure.filename}: {cause}" if failure.filename else cause, 1
    return f"internal error: {type(failure).__name__}: {failure}; please report what --debug shows", 1


def _prepare_streams() -> None:
    """Closed streams swallow text, and a character that the terminal lacks is spelt out."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _drop_unwritable_output() -> None:
    """Python flushes again as it exits, and would complain a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """Leave by an exception, so that temporary files are removed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    with suppress(ValueError):  # only the main thread may handle signals
        for number in fatal:
            signal.signal(number, lambda received, _: sys.exit(_KILLED_BY + received))
    try:
        yield
    finally:
        with suppress(ValueError):
            for number in fatal:
                signal.signal(number, signal.SIG_DFL)
