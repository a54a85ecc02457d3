"""Runs cases on every core."""

import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from retrodelta.errors import Error
from retrodelta.formats.options import ignore
from retrodelta.threads import collect, cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_LARGEST_BATCH = 8

_work: Callable[[int], Any]


def run_all(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    jobs: int | None = None,
    progress: Callable[[float], None] = ignore,
) -> list[Answer]:
    """The answers, in the items' order. Each worker gets the items once, and then only their numbers."""
    jobs = min(jobs or cores(), len(items))
    if jobs <= 1:
        return collect(map(function, items), len(items), progress)
    pool = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(function, items))
    try:
        batch = max(1, min(_LARGEST_BATCH, len(items) // (32 * jobs)))
        return collect(pool.map(_run_one, range(len(items)), chunksize=batch), len(items), progress)
    except BrokenProcessPool:
        raise Error("a worker process died; --jobs 1 runs the cases in this one") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Item], Answer], items: Sequence[Item]) -> None:
    global _work
    _work = lambda number: function(items[number])  # noqa: E731
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_DFL)  # die quietly; the parent reports


def _run_one(number: int) -> Any:
    return _work(number)
