"""The one table of what ships with bytemap: formats, file forms, commands and schemas.

Code is named as text, `module:name` below the package, and `load` imports it on first use. So a
command pays only for the format that it meets, and the lower layers import no format.
"""

from __future__ import annotations

import importlib
from typing import Any, NamedTuple, Protocol

from bytemap.errors import MissingExtraError


class Format(NamedTuple):
    """The code that belongs to some bundled schemas. The defaults serve any other schema."""

    schemas: tuple[str, ...] = ()
    file_class: str = "files.file:File"
    table_builder: str = "files.building:TableBuilder"
    summary: str = "toolkits.summary:summarise"
    """`summary(file) -> dict`: the format's lines in `info`."""
    plot: str = "toolkits.plot:draw"
    """`plot(file, figure)`."""
    dataset: str | None = None
    """`dataset(open_file) -> xarray.Dataset`, if the file is more than a table."""
    arrays: str | None = None
    """`arrays(file, record, scaled) -> xarray.Dataset | None`, if a file may hold named arrays."""
    companions: str | None = None
    """`companions(path, data) -> set[Path]`: the files that are read as part of this one."""
    claims: str | None = None
    """`claims(path, data) -> bool`: whether `opener` applies. `data` is None for a folder."""
    opener: str | None = None
    """`opener(path, data, lenient) -> File`, for what no schema describes as a whole."""
    set_builder: str | None = None
    """`set_builder(tables, name) -> File`, if each record type has a file of its own."""


FORMATS = {
    "area": Format(
        ("area",),
        "formats.area.file:Area",
        summary="toolkits.area.summary:summarise",
        plot="toolkits.area.plot:draw",
        dataset="toolkits.area.dataset:dataset",
    ),
    "daf": Format(
        ("daf",),
        "formats.daf.file:DafFile",
        table_builder="formats.daf.element_building:ElementTableBuilder",
        summary="toolkits.spice.summary:summarise_daf",
        plot="toolkits.spice.plot:draw",
        claims="formats.daf:claims",
        opener="formats.daf.text_forms:open_text_form",
    ),
    "dastcom": Format(
        ("dastcom5", "dastcom4", "dastcom3"),
        "formats.dastcom.file:DastcomFile",
        table_builder="formats.dastcom.placing:DastcomTableBuilder",
        summary="toolkits.dastcom.summary:summarise",
        plot="toolkits.dastcom.plot:draw",
        claims="formats.dastcom:claims",
        opener="formats.dastcom.database:open_database",
        set_builder="formats.dastcom.writing:scratch_database",
    ),
    "ngsp": Format(
        ("ngsp",),
        "formats.ngsp.deck:Deck",
        table_builder="formats.ngsp.deck:CardTableBuilder",
        summary="toolkits.ngsp.summary:summarise",
        plot="toolkits.ngsp.plot:draw",
    ),
    "text-kernel": Format(
        ("text-kernel",),
        "formats.text_kernel.file:TextKernel",
        summary="toolkits.spice.summary:summarise_text_kernel",
        claims="formats.text_kernel:claims",
        opener="formats.text_kernel.file:open_text_kernel",
    ),
    "toss": Format(
        ("toss",),
        "formats.toss.catalogue:Catalogue",
        summary="toolkits.toss.summary:summarise",
        plot="toolkits.toss.plot:draw",
    ),
    "product": Format(
        summary="toolkits.product.summary:summarise",
        plot="toolkits.product.plot:draw",
        arrays="toolkits.product.dataset:arrays",
        companions="formats.product.product:companions",
        claims="formats.product:claims",
        opener="formats.product.product:open_product",
    ),
}


class Form(NamedTuple):
    """Something that `convert` writes, and perhaps reads. Its key is the word for `--to`."""

    suffixes: tuple[str, ...]
    writer: str
    """`writer(file, request)`."""
    reader: str | None = None
    """`reader(data, request) -> File`: builds the native file that this form describes."""
    takes_byte_order: bool = False
    takes_record: bool = False
    may_write_folder: bool = False
    takes_ragged: bool = False
    format: str | None = None
    """The format of which this is a native form, if it is one of several."""
    sheet: str = ""
    """For a table file: the `Sheet` class that writes and reads it a piece at a time."""


def _table_form(sheet: str, *suffixes: str, ragged: bool = False) -> Form:
    reader, sheet = "io.tabular.building:read", f"io.tabular.{sheet}"
    return Form(
        suffixes, "io.tabular:write", reader, takes_record=True, takes_ragged=ragged, sheet=sheet
    )


_DASTCOM_FORM = Form((), "toolkits.dastcom.conversions:write", takes_byte_order=True)

FORMS = {
    "native": Form((), "io.forms:write_native", takes_byte_order=True),
    "json": Form((".json",), "io.forms:write_dump", "io.forms:read_dump", takes_byte_order=True),
    "csv": _table_form("delimited:CsvSheet", ".csv"),
    "tsv": _table_form("delimited:TsvSheet", ".tsv"),
    "jsonl": _table_form("json_lines:LinesSheet", ".jsonl", ".ndjson", ragged=True),
    "parquet": _table_form("parquet:ParquetSheet", ".parquet", ".pq", ragged=True),
    "netcdf": Form((".nc", ".nc4"), "io.netcdf:write_netcdf", takes_record=True),
    "png": Form((".png",), "toolkits.area.png:write_png"),
    "daf-binary": Form(
        (".bsp", ".bc", ".bpc"), "toolkits.spice.conversions:write_binary", takes_byte_order=True
    ),
    "daf-decimal": Form((".tsp", ".tc"), "toolkits.spice.conversions:write_text", format="daf"),
    "daf-transfer": Form(
        (".xsp", ".xc", ".xpc", ".xfr"), "toolkits.spice.conversions:write_text", format="daf"
    ),
    "sfdu": Form((".sfdu",), "toolkits.spice.conversions:write_sfdu", format="daf"),
    "dastcom3": _DASTCOM_FORM,
    "dastcom4": _DASTCOM_FORM,
    "dastcom5": _DASTCOM_FORM._replace(may_write_folder=True),
}


TABLE_FORMS = {name: form for name, form in FORMS.items() if form.sheet}

CONSTRUCT_FORMAT = "construct"
CONSTRUCT_IMPORTER = "importers.construct_schema:schema_of"
"""`schema_of(construct) -> Schema`."""

COMMANDS = {
    "area": "toolkits.area.commands:command",
    "check": "cli.commands.batch:check",
    "convert": "cli.commands.batch:convert",
    "dastcom": "toolkits.dastcom.commands:command",
    "demo": "cli.commands.demo:command",
    "dump": "cli.commands.show:dump",
    "dxlook": "toolkits.dastcom.dxlook_command:command",
    "info": "cli.commands.show:info",
    "kernel": "toolkits.spice.kernel_commands:command",
    "plot": "cli.commands.plot:command",
    "schema": "cli.commands.schema:command",
    "spk": "toolkits.spice.spk_commands:command",
    "toss": "toolkits.toss.commands:command",
    "view": "cli.commands.view:command",
}

# Loading every schema would be most of a command's start. So recognition tries one group at a time,
# and stops at the first in which a schema fits. Schemas that could fit one file share a group.
BINARY_SCHEMAS = (
    ("daf",),
    ("area", "bsc5"),
    ("dastcom5",),
    ("dastcom3", "dastcom4"),
    ("dbase", "grib1", "jpl-de", "pcap", "png", "vicar", "wav"),
    ("segy",),
)
TEXT_SCHEMAS = (
    ("ngsp", "toss"),
    ("mpc80", "tle"),
    ("iers-finals", "mpcorb", "rinex-nav", "rinex-obs", "sp3"),
)
UNRECOGNISED_SCHEMAS = (
    *(
        "area_navigation",
        "ccsds",
        "ck",
        "coastlines",
        "daf-decimal",
        "daf-text",
        "daf-transfer",
        "dastcom-index",
    ),
    *("pck", "sfdu", "spk", "text-kernel"),
)
"""Those that must be named, or that describe only part of a file."""

FIRST_FOR_TABLES = (
    *(name for each in FORMATS.values() for name in each.schemas),
    "bsc5",
    "mpc80",
    "tle",
)
"""Stored CSV files name no schema. Where the columns fit several, these come first."""

SCHEMAS = sorted(sum((*BINARY_SCHEMAS, *TEXT_SCHEMAS), UNRECOGNISED_SCHEMAS))


class _Schema(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def is_bundled(self) -> bool: ...


def format_of(schema: _Schema) -> Format:
    """The code for a schema.

    A user's schema has none, whatever its name: a format's code relies on its bundled fields.
    """
    formats = FORMATS.values() if schema.is_bundled else ()
    return next((each for each in formats if schema.name in each.schemas), Format())


def form_of_suffix(suffix: str) -> str | None:
    """The key in `FORMS` that an extension such as `.csv` means."""
    return next((name for name, form in FORMS.items() if suffix.lower() in form.suffixes), None)


def load(name: str) -> Any:
    """Import what an entry of this table names."""
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(f"{__package__}.{module}"), attribute)


def require(module: str, extra: str | None = None) -> Any:
    """Import an optional package, or say how to install it. `extra` is the one that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        wanted = f"'bytemap[{extra}]'" if extra else package
        raise MissingExtraError(f"this needs {package}: pip install {wanted}") from error
