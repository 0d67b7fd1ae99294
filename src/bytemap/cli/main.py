"""The `bytemap` command. Exit status: 0, 1 for bad input, 2 for a wrong call. Never a traceback."""

from __future__ import annotations

import io
import os
import sys

import click

from bytemap import registry
from bytemap.errors import explanation, printable, suggestion

_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(registry.COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in (known := self.list_commands(ctx)):
            ctx.fail(f"There is no command {cmd_name!r}; {suggestion(cmd_name, known)}")
        command: click.Command = registry.load(registry.COMMANDS[cmd_name])
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            try:
                super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more on exit, and would complain of the closed pipe.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (KeyboardInterrupt, click.Abort):
            ctx.exit(_INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            click.echo(printable(f"error: {explanation(error)}"), err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="bytemap")
def main() -> None:
    """Parse, check, build and convert files that a YAML schema describes."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
