"""`bytemap kernel`."""

from __future__ import annotations

from pathlib import Path

import click

from bytemap.toolkits import options, output


@click.group("kernel")
def command() -> None:
    """List the segments and comments of SPICE kernels."""


@command.command("summary")
@options.file_argument
@click.argument("text_kernels", metavar="[TEXT_KERNEL]...", nargs=-1, type=options.PATH)
@click.option("--body", "--instrument", metavar="NAME_OR_ID", help="Only this one's segments.")
@click.option("--utc", "--time", metavar="TIME", help="Only those at a time, or in 'A * B'.")
@click.option("--sclk", metavar="READING", help="The same by the spacecraft's clock, for a CK.")
@click.option(
    "--spacecraft", metavar="NAME_OR_ID", help="Whose clock, if the instrument's misleads."
)
@click.option(
    "--kind",
    type=click.Choice(["SPK", "CK"], case_sensitive=False),
    help="What an old file holds, if the guess is wrong.",
)
@options.json_option
def summary(
    file: Path,
    text_kernels: tuple[Path, ...],
    kind: str | None,
    as_json: bool,
    **selection: str | None,
) -> None:
    """List the segments of an SPK or a CK.

    A CK needs its clock kernel for SCLK and UTC. A leap-seconds kernel is optional.
    """
    from bytemap.compute.ephemeris import Ephemeris
    from bytemap.formats.daf.file import open_daf
    from bytemap.toolkits.spice.segment_list import SegmentFilter, labelled, segment_rows

    with open_daf(file) as opened:
        opened.kind = kind or opened.kind
        rows = segment_rows(opened, Ephemeris(*text_kernels), SegmentFilter(**selection))
    if as_json:
        output.say_json({"file": opened.name, "kind": opened.kind, "segments": rows})
        return
    for number, row in enumerate(rows):
        if number:
            output.say()
        output.say_summary(labelled(row))
    if not rows:
        output.complain("no segment matches")
    elif any(row["start_utc"] is None for row in rows):
        output.complain(
            "for SCLK and UTC, name a clock kernel that covers these ticks after the CK"
        )


@command.command("comments")
@options.file_argument
def comments(file: Path) -> None:
    """Print the comments of an SPK, a CK or any other DAF."""
    from bytemap.formats.daf.file import open_daf

    with open_daf(file) as opened:
        for line in opened.comments.split("\n")[:-1]:
            output.say(line.expandtabs())
