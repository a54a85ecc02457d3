"""What commands show people: notices, progress and tables. Users' text always stays text."""

import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from retrodelta.report.tables import table_text
from retrodelta.text import printable

_PATIENCE = 0.5  # seconds of work before a progress bar appears


def notice(message: str) -> None:
    """One line on standard error, which keeps standard output for results."""
    with suppress(OSError):  # there is nowhere left to complain
        print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, 0 to 1. Only long work on a terminal shows a bar."""
    due = time.monotonic() + _PATIENCE
    show: Callable[[float], None] | None = None

    def update(share: float) -> None:
        nonlocal show
        if show is None and time.monotonic() >= due and sys.stderr.isatty():
            show = bars.enter_context(_bar(label))
        if show:
            show(share)

    with ExitStack() as bars:
        yield update


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    title = TextColumn("{task.description}", markup=False)
    columns = title, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=1)
        yield lambda share: bar.update(task, completed=share)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()
) -> None:
    print(table_text(headings, rows, right, styled=True))
