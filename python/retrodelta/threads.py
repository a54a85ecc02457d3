"""Work on every core, for loops that let other threads run."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    function: Callable[[Item], Answer], items: Sequence[Item], progress: Callable[[float], None]
) -> list[Answer]:
    """The answers, in the items' order."""
    threads = min(cores(), len(items))
    if threads <= 1:
        return collect(map(function, items), len(items), progress)
    pool = ThreadPoolExecutor(threads)
    try:
        return collect(pool.map(function, items), len(items), progress)
    finally:
        pool.shutdown(cancel_futures=True)


def collect(answers: Iterable[Answer], count: int, progress: Callable[[float], None]) -> list[Answer]:
    collected = []
    for answer in answers:
        collected.append(answer)
        progress(len(collected) / count)
    return collected
