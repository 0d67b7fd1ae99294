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
        file, is_native = open_source(request)
        with file:
            request = dataclasses.replace(request, form=_target_form(request.target, to, file))
            _refuse_idle_options(request, file, is_native)
            if request.form == "native" and not is_native and byte_order is None:
                _save(file, request)
            else:
                registry.load(FORMS[request.form].writer)(file, request)
            return file.faults
    except BuildError as error:
        error.file = error.file or os.fspath(source)
        raise


def open_source(request: Request) -> tuple[File, bool]:
    """The source as a native file, and whether it was one already."""
    if request.source.is_file():
        data = storage.read(request.source)
        path = _without_gz(request.source)
        for name, form in FORMS.items():
            if form.claims and form.reader and registry.load(form.claims)(name, path, data):
                read = registry.load(form.reader)
                return read(data, dataclasses.replace(request, form=name)), False
    return open_file(request.source, request.schema, lenient=request.lenient), True


def form_named(to: str) -> str | None:
    """The form that a name or an extension means."""
    word = to.lower().removeprefix(".")
    names = (name for name, form in FORMS.items() if word == name or f".{word}" in form.suffixes)
    return next(names, None)


def refuse_form(to: str) -> NoReturn:
    """Say that there is no such form."""
    raise RequestError(f"cannot convert to {shown(to)}; {suggestion(to, FORMS)}")


def _target_form(target: Path, to: str | None, file: File) -> str:
    if to is not None:
        return form_named(to) or ("native" if to == file.schema.name else refuse_form(to))
    suffix = _without_gz(target).suffix.lower()
    for name, form in FORMS.items():
        if suffix in form.suffixes:
            return name
    if suffix in _FOREIGN_SUFFIXES:
        raise RequestError(f"cannot convert to {shown(suffix)}; {suggestion('', FORMS)}")
    return "native"


def _save(file: File, request: Request) -> None:
    """Save a file that a reader has just built. Building it once more would only take time."""
    file.read(lossless=False)
    with storage.writing(request.target, request.overwrite) as stream:
        stream.write(file.data)


def _refuse_idle_options(request: Request, file: File, is_native: bool) -> None:
    writer = FORMS[request.form]
    if request.record is not None and is_native and not writer.takes_record:
        raise RequestError(
            f"record (--record) chooses a table, and {request.form} output holds the whole file"
        )
    if request.encoding is not None and is_native:
        raise RequestError("encoding (--encoding) applies to a CSV or JSON source only")
    if request.byte_order is None:
        return
    model = file.schema.model
    if request.byte_order not in ("big", "little") or not writer.takes_byte_order:
        raise RequestError(
            f"byte order {shown(request.byte_order)} does not apply to {request.form} output"
        )
    if model.order_field is None and (
        file.schema.program.file.is_text or request.byte_order != model.byte_order
    ):
        raise RequestError(f"{model.name} files have no choice of byte order")


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
