"""`bytemap dxlook`."""

from __future__ import annotations

import contextlib
import importlib
import io
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import click

from bytemap.errors import printable
from bytemap.toolkits import output

_PROMPT = "dxlook> "


class _Console:
    def show(self, lines: Iterable[str], pager: Sequence[str]) -> None:
        if pager and sys.stdout.isatty():
            lines = list(lines)
            text = "".join(f"{printable(line)}\n" for line in lines)
            try:
                subprocess.run(pager, input=text, text=True, errors="backslashreplace", check=False)
                return
            except OSError as error:
                self.complain(f"warning: the pager {pager[0]} cannot be run: {error.strerror}")
        for line in lines:
            output.say(line)
        # A script may wait for this answer before it writes its next line.
        sys.stdout.flush()

    def show_summary(self, summary: dict[str, Any]) -> None:
        output.say_summary(summary)
        sys.stdout.flush()

    def complain(self, message: str) -> None:
        output.complain(message)

    def run(self, command: str) -> None:
        subprocess.run(command, shell=True, check=False)


def _typed_lines() -> Iterator[str]:
    # Loading it is what gives `input` its line editing and history.
    with contextlib.suppress(ImportError):
        importlib.import_module("readline")
    with contextlib.suppress(EOFError):
        while True:
            yield input(_PROMPT if sys.stdout.isatty() else "")
    output.complain("")


@click.command("dxlook")
def command() -> None:
    """Look up DASTCOM records with the directives of JPL's dxlook. HELP lists them.

    They are read from ./dxlook.inp, and then from standard input.
    """
    from bytemap.toolkits.dastcom.dxlook import Session

    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace", newline=None)
    session = Session(_Console())
    goes_on = session.follow_start_file()
    if goes_on and sys.stdin.isatty():
        session.follow(_typed_lines(), None)
    elif goes_on:
        session.follow(sys.stdin, "standard input")
    if session.has_failed:
        raise click.exceptions.Exit(1)
