"""What the commands that take many files share: their options, a progress bar and the report."""

from __future__ import annotations

import collections
import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator

import click

from bytemap.io.batch.workers import Outcome, Status
from bytemap.toolkits import output

jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(1), default=1, metavar="N", help="Work in N processes."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster that has this scheduler."
)


def report(total: int, outcomes: Iterable[Outcome], done: str, always_sum_up: bool) -> None:
    """Show each outcome as it comes, then count them and list the failures. Exits if any failed."""
    counts: collections.Counter[Status] = collections.Counter()
    failed = []
    with _progress(total) as advance:
        for outcome in outcomes:
            for line in outcome.results:
                output.say(line)
            for line in outcome.messages:
                output.complain(line)
            counts[outcome.status] += 1
            failed += [outcome.path] * (outcome.status is Status.FAILED)
            advance()
    if always_sum_up or counts[Status.SKIPPED] or (failed and total > 1):
        output.complain(
            f"{counts[Status.DONE]} {done}, {counts[Status.SKIPPED]} skipped, {len(failed)} failed"
        )
        for path in failed:
            output.complain(f"failed: {path}")
    if failed:
        raise click.exceptions.Exit(1)


@contextlib.contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    """Gives the function that moves the bar on. Only a terminal gets a bar."""
    if total < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(file=sys.stderr, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
