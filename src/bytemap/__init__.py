"""Write a record layout once, as YAML; get a parser, a builder and NumPy columns."""

from typing import TYPE_CHECKING, Any

from bytemap import registry
from bytemap.errors import (
    BuildError,
    BytemapWarning,
    Error,
    FileError,
    FormatError,
    MissingExtraError,
    ParseError,
    RequestError,
    SchemaError,
)

if TYPE_CHECKING:
    from bytemap.engine.schema import Schema, load_schema
    from bytemap.files.file import File
    from bytemap.files.opening import open, read_table  # noqa: A004 - the public name
    from bytemap.files.writing import write_table
    from bytemap.io.convert import convert
    from bytemap.io.dask_frame import read_dask
    from bytemap.tables.ragged import RaggedArray
    from bytemap.tables.table import Table

__version__ = "0.1.0"

__all__ = [
    "BuildError",
    "BytemapWarning",
    "Error",
    "File",
    "FileError",
    "FormatError",
    "MissingExtraError",
    "ParseError",
    "RaggedArray",
    "RequestError",
    "Schema",
    "SchemaError",
    "Table",
    "__version__",
    "convert",
    "load_schema",
    "open",
    "read_dask",
    "read_table",
    "write_table",
]

# These are imported on first use, so that a command loads only what it needs.
_HOMES = {
    "File": "files.file:File",
    "RaggedArray": "tables.ragged:RaggedArray",
    "Schema": "engine.schema:Schema",
    "Table": "tables.table:Table",
    "convert": "io.convert:convert",
    "load_schema": "engine.schema:load_schema",
    "open": "files.opening:open",
    "read_dask": "io.dask_frame:read_dask",
    "read_table": "files.opening:read_table",
    "write_table": "files.writing:write_table",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'bytemap' has no attribute {name!r}")
        globals()[name] = registry.load(_HOMES[name])
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
