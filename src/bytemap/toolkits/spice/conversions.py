"""Writes a DAF in its binary form, its two text forms, and Magellan's SFDU."""

from __future__ import annotations

from bytemap import storage
from bytemap.errors import RequestError
from bytemap.files.file import File
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.text_forms import wrap_sfdu
from bytemap.formats.daf.text_writing import write_text_form
from bytemap.io.forms import Request, write_native

_OWN_SCHEMAS = {"decimal": ("daf-decimal", "daf-text"), "transfer": ("daf-transfer",)}


def _daf(file: File) -> DafFile:
    if not isinstance(file, DafFile):
        raise RequestError(
            f"{file.name} is in the format {file.schema.name}, and only a DAF converts to a form "
            "of DAF; to keep its own format under that name, use --to native"
        )
    return file


def write_binary(file: File, request: Request) -> None:
    write_native(_daf(file), request)


def write_text(file: File, request: Request) -> None:
    form = request.form.removeprefix("daf-")
    if file.schema.name in _OWN_SCHEMAS[form]:
        write_native(file, request)
        return
    with storage.writing(request.target, request.overwrite) as stream:
        write_text_form(stream, _daf(file).contents, form)


def write_sfdu(file: File, request: Request) -> None:
    wrap_sfdu(_daf(file), request.target, overwrite=request.overwrite)
