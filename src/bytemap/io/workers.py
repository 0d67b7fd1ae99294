"""Runs one task for each file: in this process, in several, or on a Dask cluster."""

from __future__ import annotations

import collections
import contextlib
import enum
import gc
import itertools
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bytemap import storage
from bytemap.engine.threads import single_threaded
from bytemap.errors import Error, RequestError, collecting_warnings, explanation
from bytemap.registry import require

_TASKS_AHEAD = 1024
_CONNECTION_SECONDS = 10


class Status(enum.Enum):
    DONE = enum.auto()
    SKIPPED = enum.auto()
    FAILED = enum.auto()


class Outcome(NamedTuple):
    """What became of one file. `results` go to standard output, `messages` to standard error."""

    path: Path
    status: Status
    results: tuple[str, ...] = ()
    messages: tuple[str, ...] = ()


def failure(path: Path, reason: object) -> Outcome:
    """The outcome of a file that could not be worked on."""
    return Outcome(path, Status.FAILED, messages=(f"error: {reason}",))


class Task(NamedTuple):
    """The work on one file. It must pickle, and it must do no harm if it runs twice."""

    path: Path
    run: Callable[[], Outcome]


@dataclass(frozen=True)
class Workers:
    """`jobs` processes, or the cluster whose scheduler has this address."""

    jobs: int = 1
    scheduler: str | None = None

    def locate(self, path: Path) -> Path:
        """A path as the workers can find it. Those of a cluster have another current folder."""
        if storage.is_standard(path):
            if self.jobs > 1 or self.scheduler is not None:
                raise RequestError("workers cannot use standard input or output; name a file")
            return path
        path = Path(storage.name_of(path))
        return path if self.scheduler is None else path.absolute()

    def outcomes(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        if self.scheduler is not None and tasks:
            return _on_cluster(tasks, self.scheduler)
        if self.jobs > 1 and len(tasks) > 1:
            return _in_processes(tasks, self.jobs)
        return (_attempt(task, is_alone=True) for task in tasks)


def _attempt(task: Task, is_alone: bool = False) -> Outcome:
    threads = contextlib.nullcontext() if is_alone else single_threaded()
    with threads, collecting_warnings() as warnings:
        outcome = _outcome_of(task)
    messages = (*(f"warning: {each}" for each in dict.fromkeys(warnings)), *outcome.messages)
    return outcome._replace(messages=messages)


def _outcome_of(task: Task) -> Outcome:
    try:
        return task.run()
    except BrokenPipeError:
        raise
    except Exception as error:
        reason = explanation(error)
        is_named = isinstance(error, Error | OSError)
        return failure(task.path, reason if is_named else f"{task.path}: {reason}")


def _death(task: Task) -> Outcome:
    reason = "the process that worked on it died, perhaps for lack of memory"
    return failure(task.path, f"{task.path}: {reason}")


def _in_order(executor: Any, tasks: Sequence[Task], **options: Any) -> Iterator[tuple[Task, Any]]:
    """Each task with its future, while the next ones are under way."""
    submitted = ((task, executor.submit(_attempt, task, **options)) for task in tasks)
    ahead = collections.deque(itertools.islice(submitted, _TASKS_AHEAD))
    while ahead:
        yield ahead.popleft()
        ahead.extend(itertools.islice(submitted, 1))


def _in_processes(tasks: Sequence[Task], jobs: int) -> Iterator[Outcome]:
    done = 0
    while done < len(tasks):
        for outcome in _until_death(tasks[done:], jobs):
            yield outcome
            done += 1
        if done < len(tasks):
            # Any of the running tasks may have been the cause. Run alone, the next one shows it.
            alone = list(_until_death(tasks[done : done + 1], 1))
            yield alone[0] if alone else _death(tasks[done])
            done += 1


def _until_death(tasks: Sequence[Task], jobs: int) -> Iterator[Outcome]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _tie_to_parent)
    try:
        for _, future in _in_order(pool, tasks):
            yield future.result()
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def _tie_to_parent() -> None:
    """Make a worker end quietly on Ctrl-C, and when the command is killed."""
    import multiprocessing

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Outcome]:
    """The scheduler gives the tasks of a lost worker to others."""
    import logging
    from concurrent.futures import CancelledError

    distributed = require("distributed", "dask")
    # Dask logs a traceback for what the caller hears of anyway, such as a lost scheduler.
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with _connected(address, distributed) as client:
            for task, future in _in_order(client, tasks, pure=False):
                yield _result(task, future, distributed)
    except (CancelledError, OSError, distributed.client.ClosedClientError):
        advice = "run the command again to continue"
        raise RequestError(f"the Dask scheduler at {address} was lost; {advice}") from None
    finally:
        logger.disabled = was_disabled


def _connected(address: str, distributed: Any) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        reason = str(error)
    # A half-made client that lives until Python exits hangs there, and prints a traceback.
    gc.collect()
    raise RequestError(f"cannot reach a Dask scheduler at {address}: {reason}")


def _result(task: Task, future: Any, distributed: Any) -> Outcome:
    error = future.exception()
    if isinstance(error, distributed.KilledWorker):
        return _death(task)
    if error is not None and future.status == "error":
        return failure(task.path, f"{task.path}: the cluster cannot run the task: {error}")
    outcome: Outcome = future.result()
    return outcome
