"""`bytemap check` and `bytemap convert`, which take one file or many."""

from __future__ import annotations

import collections
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from bytemap.engine.schema import load_schema
from bytemap.io.batch import check_many, convert_many, convert_one, is_archive, means_many
from bytemap.io.workers import Outcome, Status, Workers
from bytemap.registry import FORMS
from bytemap.toolkits import options, output

jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(1), default=1, metavar="N", help="Work in N processes."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster that has this scheduler."
)


@click.command("convert")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@click.argument("target")
@click.option("--to", metavar="FORMAT", help=f"The form to write: {', '.join(FORMS)}.")
@options.schema_option
@click.option("--record", metavar="NAME", help="The record type, for a table.")
@options.byte_order_option
@click.option("--encoding", metavar="NAME", help="The encoding of a CSV source, such as cp1251.")
@click.option("--ragged", is_flag=True, help="Do not pad lists: for Parquet and JSON Lines.")
@click.option("--like", type=options.PATH, metavar="FILE", help="Give a table this file's header.")
@options.force_option
@options.lenient_option
@jobs_option
@scheduler_option
def convert(sources: tuple[Path, ...], target: str, to: str | None, **settings: Any) -> None:
    """Convert SOURCE to the form that TARGET's extension names, or else to its native one.

    With several files or a folder, TARGET is a folder and --to names the form. What is converted
    already is skipped. - is standard input or output.
    """
    is_many = means_many(sources, target, to)
    if is_many and to is None:
        raise click.UsageError("Several files or a folder need --to, and a folder as TARGET.")
    workers = Workers(settings.pop("jobs"), settings.pop("scheduler"))
    settings["overwrite"] = settings.pop("force")
    settings["schema"] = settings["schema"] and load_schema(settings["schema"])
    if is_many and to is not None:
        total, outcomes = convert_many(sources, Path(target), to, workers, **settings)
        with output.unfinished_if_cut():
            _report(total, outcomes, "converted", always_count=True)
    else:
        outcomes = convert_one(sources[0], Path(target), workers, to=to, **settings)
        _report(1, outcomes, "converted", always_count=False)


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@options.schema_option
@click.option("--journal", type=options.PATH, help="List passed files here; skip them next time.")
@jobs_option
@scheduler_option
def check(files: tuple[Path, ...], schema: str | None, journal: Path | None, **where: Any) -> None:
    """Parse, validate, rebuild and compare; list every error. A folder means all its files."""
    loaded = None if schema is None else load_schema(schema)
    total, outcomes = check_many(files, loaded, Workers(**where), journal)
    with output.unfinished_if_cut():
        _report(total, outcomes, "ok", always_count=any(map(is_archive, files)))


def _report(total: int, outcomes: Iterable[Outcome], done: str, always_count: bool) -> None:
    """Show each outcome as it comes, then count them and list the failures. Exits if any failed."""
    counts: collections.Counter[Status] = collections.Counter()
    failed = []
    if total > 1 and sys.stderr.isatty():
        outcomes = _with_progress_bar(outcomes, total)
    for outcome in outcomes:
        for line in outcome.results:
            output.say(line)
        for line in outcome.messages:
            output.complain(line)
        counts[outcome.status] += 1
        if outcome.status is Status.FAILED:
            failed.append(outcome.path)
    if always_count or counts[Status.SKIPPED] or (failed and total > 1):
        output.complain(
            f"{counts[Status.DONE]} {done}, {counts[Status.SKIPPED]} skipped, {len(failed)} failed"
        )
        for path in failed:
            output.complain(f"failed: {path}")
    if failed:
        raise click.exceptions.Exit(1)


def _with_progress_bar(outcomes: Iterable[Outcome], total: int) -> Iterator[Outcome]:
    from rich import console, progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    terminal = console.Console(file=sys.stderr, soft_wrap=True)
    with progress.Progress(
        *columns, console=terminal, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        yield from bar.track(outcomes, total)
