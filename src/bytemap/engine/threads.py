"""How many threads a large read may use."""

from __future__ import annotations

import contextlib
import contextvars
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bytemap.errors import RequestError, shown

VARIABLE = "BYTEMAP_THREADS"
# NumPy holds the interpreter's lock between its loops, so further threads would mostly wait.
_MOST_BY_DEFAULT = 8

_is_worker = contextvars.ContextVar("is_worker", default=False)

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@contextlib.contextmanager
def single_threaded() -> Iterator[None]:
    """For work that is one of many in parallel already, such as a Dask partition."""
    token = _is_worker.set(True)
    try:
        yield
    finally:
        _is_worker.reset(token)


def thread_count() -> int:
    """What `BYTEMAP_THREADS` says, or else the cores that this process may use."""
    if _is_worker.get():
        return 1
    if stated := os.environ.get(VARIABLE, "").strip():
        if not (stated.isascii() and stated.isdigit() and len(stated) < 5 and int(stated)):
            raise RequestError(
                f"{VARIABLE} is {shown(stated)}; set it to a whole number, 1 or more"
            )
        return int(stated)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


def map_in_threads(work: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> list[_Result]:
    """The results in order. Of several errors, that of the first task is raised."""
    if len(tasks) < 2 or (threads := min(thread_count(), len(tasks))) < 2:
        return list(map(work, tasks))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, tasks))
