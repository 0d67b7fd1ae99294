"""`bytemap convert`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from bytemap.cli import many_files
from bytemap.engine.schema import load_schema
from bytemap.io.batch.conversion import convert_many, convert_one, means_many
from bytemap.io.batch.workers import Workers
from bytemap.registry import FORMS
from bytemap.toolkits import options


@click.command("convert")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@click.argument("target")
@click.option("--to", metavar="FORMAT", help=f"The form to write: {', '.join(FORMS)}.")
@options.schema_option
@click.option("--record", metavar="NAME", help="The kind of record, for a table.")
@options.byte_order_option
@click.option("--encoding", metavar="NAME", help="The encoding of a CSV source, such as cp1251.")
@options.force_option
@options.lenient_option
@many_files.jobs_option
@many_files.scheduler_option
def command(
    sources: tuple[Path, ...],
    target: str,
    to: str | None,
    schema: str | None,
    force: bool,
    jobs: int,
    scheduler: str | None,
    **manner: Any,
) -> None:
    """Convert SOURCE to the form that TARGET's extension names, or else to its native one.

    With several files or a folder, TARGET is a folder and --to names the form. What is converted
    already is skipped.
    """
    is_many = means_many(sources, target, to)
    if is_many and to is None:
        raise click.UsageError("Several files or a folder need --to, and a folder as TARGET.")
    workers = Workers(jobs, scheduler)
    manner |= {"schema": None if schema is None else load_schema(schema), "overwrite": force}
    if is_many and to is not None:
        total, outcomes = convert_many(sources, Path(target), to, workers, **manner)
        many_files.report(total, outcomes, "converted", always_sum_up=True)
    else:
        outcomes = convert_one(sources[0], Path(target), workers, to=to, **manner)
        many_files.report(1, outcomes, "converted", always_sum_up=False)
