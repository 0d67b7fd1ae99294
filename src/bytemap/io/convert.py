"""`convert`: picks a reader by the source's content and a writer by the target's name."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import NoReturn

from bytemap import registry, storage
from bytemap.engine.schema import SchemaLike, load_schema
from bytemap.errors import BuildError, ParseError, RequestError, shown, suggestion
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.files.recognition import converted_form
from bytemap.io.forms import Request
from bytemap.registry import FORMS

# Native bytes under one of these names would only mislead.
_FOREIGN_SUFFIXES = (
    *(".xls", ".xlsx", ".ods", ".xml", ".html", ".yaml", ".arrow", ".feather", ".pdf"),
    *(".nc", ".h5", ".hdf5", ".fits", ".npy", ".npz", ".png", ".jpg", ".jpeg", ".tif", ".tiff"),
)


def convert(
    source: storage.FilePath,
    target: storage.FilePath,
    to: str | None = None,
    schema: SchemaLike | None = None,
    record: str | None = None,
    overwrite: bool = False,
    *,
    byte_order: str | None = None,
    lenient: bool = False,
    encoding: str | None = None,
) -> list[ParseError]:
    """Convert a file to the form that `to` or the target's extension names.

    An extension that names no other form means the native one. The target is written whole or not
    at all. `encoding` is the encoding of a CSV or JSON source. Returns what lenient reading
    lost.
    """
    loaded = None if schema is None else load_schema(schema)
    request = Request(
        Path(source), Path(target), loaded, record, byte_order, overwrite, lenient, encoding
    )
    storage.require_writable(target, overwrite)
    try:
        file, is_native = _open_source(request)
        with file:
            request = dataclasses.replace(request, form=_target_form(request.target, to, file))
            _refuse_unused_options(request, file, is_native)
            if request.form == "native" and not is_native and byte_order is None:
                # A reader has just built this file. Building it again would only take time.
                file.read(lossless=False)
                with storage.writing(target, overwrite) as stream:
                    stream.write(file.data)
            else:
                registry.load(FORMS[request.form].writer)(file, request)
            return file.faults
    except BuildError as error:
        error.file = error.file or os.fspath(source)
        raise


def _open_source(request: Request) -> tuple[File, bool]:
    """The source as a native file, and whether it was one already."""
    if request.source.is_file():
        data = storage.read(request.source)
        if form := converted_form(request.source, data):
            read = registry.load(str(FORMS[form].reader))
            return read(data, dataclasses.replace(request, form=form)), False
    return open_file(request.source, request.schema, lenient=request.lenient), True


def form_named(to: str) -> str | None:
    """The form that a name or an extension means."""
    word = to.lower().removeprefix(".")
    return word if word in FORMS else registry.form_of_suffix(f".{word}")


def refuse_form(to: str) -> NoReturn:
    """Say that there is no such form."""
    raise RequestError(f"cannot convert to {shown(to)}; {suggestion(to, FORMS)}")


def _target_form(target: Path, to: str | None, file: File) -> str:
    if to is not None:
        return form_named(to) or ("native" if to == file.schema.name else refuse_form(to))
    suffix = storage.unpacked_name(target).suffix.lower()
    if form := registry.form_of_suffix(suffix):
        return form
    return refuse_form(suffix) if suffix in _FOREIGN_SUFFIXES else "native"


def _refuse_unused_options(request: Request, file: File, is_native: bool) -> None:
    form, order, writer = request.form, request.byte_order, FORMS[request.form]
    if request.record is not None and is_native and not writer.takes_record:
        raise RequestError(f"record (--record) chooses a table, but {form} holds the whole file")
    if request.encoding is not None and is_native:
        raise RequestError("encoding (--encoding) applies to a CSV or JSON source only")
    if order is None:
        return
    model = file.schema.model
    if order not in ("big", "little") or not writer.takes_byte_order:
        raise RequestError(f"byte order {shown(order)} does not apply to {form} output")
    if model.order_field is None and (
        file.schema.program.file.is_text or order != model.byte_order
    ):
        raise RequestError(f"{model.name} files have no choice of byte order")
