"""`bytemap check`."""

from __future__ import annotations

from pathlib import Path

import click

from bytemap.cli import many_files
from bytemap.engine.schema import load_schema
from bytemap.io.batch.checking import check_many
from bytemap.io.batch.walking import is_archive
from bytemap.io.batch.workers import Workers
from bytemap.toolkits import options


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@options.schema_option
@click.option(
    "--journal",
    type=options.PATH,
    metavar="FILE",
    help="Note here what passes, and skip what is noted and has not changed.",
)
@many_files.jobs_option
@many_files.scheduler_option
def command(
    files: tuple[Path, ...],
    schema: str | None,
    journal: Path | None,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Parse, validate, rebuild and compare; list every fault. A folder stands for its files."""
    loaded = None if schema is None else load_schema(schema)
    total, outcomes = check_many(files, loaded, Workers(jobs, scheduler), journal)
    many_files.report(total, outcomes, "ok", always_sum_up=any(map(is_archive, files)))
