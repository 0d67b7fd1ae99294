"""`bytemap demo`."""

from __future__ import annotations

from pathlib import Path

import click

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import Error
from bytemap.files.opening import open_file
from bytemap.io.convert import convert
from bytemap.schema.loader import BUNDLED, bundled_schemas
from bytemap.toolkits import options, output
from bytemap.toolkits.summary import summary


@click.command("demo")
@click.argument("folder", type=options.PATH, default="bytemap-demo")
@options.force_option
def command(folder: Path, force: bool) -> None:
    """Write the made-up samples to FOLDER, and show each one read and converted."""
    storage.make_folder(folder)
    for sample_file in storage.files_in(BUNDLED / "samples"):
        _put(storage.read(sample_file), folder / sample_file.name, force)
    with storage.scratch_folder() as scratch:
        for schema in map(bundled_schema, bundled_schemas()):
            for sample in schema.model.samples:
                path, dump = folder / sample.path.name, folder / f"{sample.path.name}.json"
                convert(path, scratch / dump.name, schema=schema)
                _put(storage.read(scratch / dump.name), dump, force)
                convert(dump, scratch / path.name, to="native")
                with open_file(path, schema) as file:
                    output.say_summary(summary(file))
                if storage.read(scratch / path.name) != storage.read(path):
                    raise Error(f"{dump} does not build its sample again")
                output.say(f"Converted to {dump} and back, byte for byte.\n")
    output.say(f"The samples are made up. Next: bytemap dump --hex {path}")


def _put(data: memoryview, path: Path, overwrite: bool) -> None:
    """Write a file, unless it has this content already."""
    if not path.is_file() or storage.read(path) != data:
        with storage.writing(path, overwrite) as stream:
            stream.write(data)
