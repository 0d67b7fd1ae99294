"""`bytemap demo`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from bytemap import registry, storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import Error
from bytemap.files.opening import open_file
from bytemap.io.convert import convert
from bytemap.schema.loader import BUNDLED, bundled_schemas
from bytemap.toolkits import options, output


@click.command("demo")
@click.argument("folder", type=options.PATH, default="bytemap-demo")
@options.force_option
def command(folder: Path, force: bool) -> None:
    """Write made-up samples to FOLDER, and give a short tour of them."""
    _write_samples(folder, force)
    stars, kernel = folder / "sample_stars.bin", folder / "sample.bsp"
    output.say(f"The folder {folder} now holds made-up samples of the bundled formats.")

    output.say("\n1. A schema describes a file's layout, so each field is known by its bytes.\n")
    _show("dump", stars, "--hex", "--path", "stars[1]")

    output.say("\n2. Any list of records is a table of NumPy columns.\n")
    columns = ["number", "spectral_type", "magnitude"]
    output.say(f">>> bytemap.read_table({str(stars)!r}, columns={columns})")
    with open_file(stars) as file:
        output.say(repr(file.table(columns=columns)))

    output.say("\n3. Bundled formats are recognised by their content. This is an ephemeris.\n")
    _show("info", kernel)

    output.say("\n4. The same schema writes files.\n")
    dumps = _write_dumps(folder, force)
    output.say(f"{dumps} samples were converted to JSON and built again, byte for byte.")
    output.say(f"Their JSON dumps are beside them, such as {stars}.json.")

    output.say("\nWhat to try next (in a clone, type tools/run in place of bytemap):\n")
    for purpose, line in {
        "Explore the bytes in a browser": _command_line("view", stars),
        "Make a table": _command_line("convert", stars, str(folder / "stars.csv")),
        "Draw a satellite image": _command_line("plot", folder / "sample.area"),
        "Identify a file of your own": "bytemap info FILE",
        "Write a schema of your own": "follow docs/tutorial.md",
    }.items():
        output.say(f"  {purpose + ':':<32} {line}")


def _command_line(name: str, file: Path, *arguments: str) -> str:
    """A command as it would be typed in a shell."""
    return shlex.join(["bytemap", name, str(file), *arguments])


def _show(name: str, file: Path, *arguments: str) -> None:
    """Print a command, and run it."""
    output.say(f"$ {_command_line(name, file, *arguments)}")
    shown = registry.load(registry.COMMANDS[name])
    with shown.make_context(name, [*arguments, "--", str(file)]) as context:
        shown.invoke(context)


def _write_samples(folder: Path, overwrite: bool) -> None:
    storage.make_folder(folder)
    for sample_file in storage.files_in(BUNDLED / "samples"):
        _put(storage.read(sample_file), folder / sample_file.name, overwrite)


def _write_dumps(folder: Path, overwrite: bool) -> int:
    """Write each sample's JSON dump, and check that it builds the sample. Returns their number."""
    dumps = set()
    with storage.scratch_folder() as scratch:
        for schema in map(bundled_schema, bundled_schemas()):
            for sample in schema.model.samples:
                path, dump = folder / sample.path.name, folder / f"{sample.path.name}.json"
                convert(path, scratch / dump.name, schema=schema)
                _put(storage.read(scratch / dump.name), dump, overwrite)
                convert(dump, scratch / path.name, to="native")
                if storage.read(scratch / path.name) != storage.read(path):
                    raise Error(f"{dump} does not build its sample again")
                dumps.add(dump)
    return len(dumps)


def _put(data: memoryview, path: Path, overwrite: bool) -> None:
    """Write a file, unless it has this content already."""
    if not path.is_file() or storage.read(path) != data:
        with storage.writing(path, overwrite) as stream:
            stream.write(data)
