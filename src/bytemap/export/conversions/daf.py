"""A DAF in its binary form, its two text forms, and Magellan's SFDU."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from bytemap import storage
from bytemap.errors import RequestError
from bytemap.export.conversions import Request, Writer
from bytemap.export.conversions.native import write_native
from bytemap.formats.file import File

if TYPE_CHECKING:
    from bytemap.formats.daf.file import DafFile

_OWN_SCHEMAS = {"decimal": ("daf-decimal", "daf-text"), "transfer": ("daf-transfer",)}


def _daf(file: File) -> DafFile:
    from bytemap.formats.daf.file import DafFile

    if not isinstance(file, DafFile):
        raise RequestError(
            f"{file.name} is in the format {file.schema.name}, and only a DAF converts to a form "
            "of DAF; to keep its own format under that name, use --to native"
        )
    return file


def _write_binary(file: File, request: Request) -> None:
    write_native(_daf(file), request)


def _write_text(form: str, file: File, request: Request) -> None:
    from bytemap.formats.daf.text_writing import write_text_form

    if file.schema.name in _OWN_SCHEMAS[form]:
        write_native(file, request)
        return
    with storage.writing(request.target, request.overwrite) as stream:
        write_text_form(stream, _daf(file).contents, form)


def _write_sfdu(file: File, request: Request) -> None:
    from bytemap.formats.daf.text_forms import wrap_sfdu

    wrap_sfdu(_daf(file), request.target, overwrite=request.overwrite)


WRITERS = [
    Writer("daf-binary", (".bsp", ".bc", ".bpc"), _write_binary, takes_byte_order=True),
    Writer("daf-decimal", (".tsp", ".tc"), functools.partial(_write_text, "decimal")),
    Writer(
        "daf-transfer", (".xsp", ".xc", ".xpc", ".xfr"), functools.partial(_write_text, "transfer")
    ),
    Writer("sfdu", (".sfdu",), _write_sfdu),
]
