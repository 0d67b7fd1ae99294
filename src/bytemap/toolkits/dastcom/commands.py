"""`bytemap dastcom`."""

from __future__ import annotations

import re
from pathlib import Path

import click

from bytemap.errors import RequestError, shown
from bytemap.formats.dastcom.file import open_bodies
from bytemap.formats.dastcom.writing import NUMBERINGS, write_database
from bytemap.formats.dastcom.zones import WORDS
from bytemap.io.tabular import write_tables
from bytemap.tables.table import first_rows
from bytemap.toolkits import options, output

_DEFAULT_FIELDS = "NO,NAME,DESIG,A,EC,IN,QR,H"

_database_argument = click.argument("path", metavar="DATABASE", type=options.PATH)
_where_option = click.option(
    "-w", "--where", metavar="CONDITION", help="Only records that meet this: 'QR < 1.3 and H < 22'."
)


@click.group("dastcom")
def command() -> None:
    """Query, search and extract from JPL's small-body database.

    DATABASE is the folder, the zip, or any one file of the set.
    """


@command.command()
@_database_argument
@click.option(
    "-f",
    "--fields",
    metavar="LIST",
    default=_DEFAULT_FIELDS,
    show_default=True,
    help="Labels or codes; -5 is every field.",
)
@_where_option
@click.option("--zone", type=click.Choice([*WORDS, *map(str, WORDS.values())]), help="One zone.")
@click.option("--limit", type=click.IntRange(0), metavar="N", help="Only the first N records.")
@click.option(
    "-o", "--output", "target", type=options.PATH, help="A .csv, .jsonl or .parquet file."
)
@options.schema_option
@options.force_option
@options.lenient_option
def query(
    path: Path,
    fields: str,
    where: str | None,
    zone: str | None,
    limit: int | None,
    target: Path | None,
    schema: str | None,
    force: bool,
    lenient: bool,
) -> None:
    """List chosen fields of the records that meet a condition."""
    with open_bodies(path, schema, lenient).database as database:
        chosen = database.chunks(columns=re.findall(r"[^\s,]+", fields), where=where, zone=zone)
        if target is None:
            output.say_tables(first_rows(chosen, limit))
        else:
            write_tables(first_rows(chosen, limit), target, force)
        output.report_losses(database.faults)


@command.command()
@_database_argument
@click.argument("name")
@click.option("--regex", is_flag=True, help="NAME is a regular expression.")
@options.schema_option
@options.lenient_option
def find(path: Path, name: str, regex: bool, schema: str | None, lenient: bool) -> None:
    """List the records with a name, designation, SPK id or alias."""
    with open_bodies(path, schema, lenient) as opened:
        if not (records := opened.find(name, regex=regex)):
            raise RequestError(f"nothing in {path} matches {shown(name)}")
        labels = ("NO", "NAME", "DESIG", "CALEPO")
        output.say_table(labels, ([each[label] or None for label in labels] for each in records))
        output.report_losses(opened.database.faults)


@command.command()
@_database_argument
@click.argument("folder", type=options.PATH)
@_where_option
@click.option(
    "--numbers",
    type=click.Choice(list(NUMBERINGS)),
    default="keep",
    show_default=True,
    help="Keep the record numbers, or count each zone afresh with eight digits or with six.",
)
@click.option("--byte-order", type=click.Choice(["big", "little"]), default="little")
@options.schema_option
@options.force_option
@options.lenient_option
def extract(
    path: Path,
    folder: Path,
    where: str | None,
    numbers: str,
    byte_order: str,
    schema: str | None,
    force: bool,
    lenient: bool,
) -> None:
    """Write the records that meet a condition to FOLDER, as a new matched set."""
    with open_bodies(path, schema, lenient).database as database:
        write_database(
            database, folder, where=where, numbers=numbers, byte_order=byte_order, overwrite=force
        )
        output.report_losses(database.faults)
