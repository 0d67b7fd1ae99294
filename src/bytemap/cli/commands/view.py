"""`bytemap view`."""

from __future__ import annotations

import contextlib
import threading
from pathlib import Path

import click

from bytemap.toolkits import options


@click.command("view")
@options.file_argument
@options.schema_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, a free one."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(file: Path, schema: str | None, port: int, no_browser: bool) -> None:
    """Show a file's bytes and fields in a browser, and follow edits to its schema."""
    import webbrowser

    from bytemap.viewer.server import WorkbenchServer
    from bytemap.viewer.workbench import Workbench

    server = WorkbenchServer(Workbench(file, schema), port)
    # Ctrl+C is the usual way to finish, so it is no failure.
    with server, contextlib.suppress(KeyboardInterrupt):
        click.echo(server.url)
        click.echo("The page follows each save of the schema. Ctrl+C stops it.", err=True)
        if not no_browser:
            # A browser in the terminal does not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
