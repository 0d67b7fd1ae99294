"""The `bytemap` command. Exit status: 0, 1 for bad input, 2 for a wrong call. Never a traceback."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings

import click

from bytemap import __version__, registry
from bytemap.errors import explanation, printable, suggestion

_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(registry.COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (known := self.list_commands(ctx)):
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"There is no command {cmd_name!r}; {suggestion(cmd_name, known)}")
        command: click.Command = registry.load(registry.COMMANDS[cmd_name])
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            with warnings.catch_warnings(), contextlib.suppress(BrokenPipeError):
                warnings.showwarning = _show_warning
                try:
                    super().invoke(ctx)
                finally:
                    _flush()
        except (KeyboardInterrupt, click.Abort):
            ctx.exit(_INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            click.echo(printable(f"error: {explanation(error)}"), err=True)
            ctx.exit(1)


def _flush() -> None:
    """A closed pipe must not replace the exit status, nor fail again when Python exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(printable(f"warning: {message}"), err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bytemap")
def main() -> None:
    """Parse, check, build and convert files that a YAML schema describes."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
