"""`convert`: picks a reader by the source's content and a writer by the target's name."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from bytemap import registry, storage
from bytemap.engine.schema import SchemaLike, load_schema
from bytemap.errors import BuildError, ParseError, RequestError, shown, suggestion, warn
from bytemap.files.file import File
from bytemap.files.opening import open_source
from bytemap.files.recognition import converted_form, table_by_content, unpacked
from bytemap.files.writing import open_like
from bytemap.io.forms import Request
from bytemap.registry import FORMS
from bytemap.schema.model import Record

# Native bytes under one of these names would only mislead.
_FOREIGN_SUFFIXES = (
    *(".xls", ".xlsx", ".ods", ".xml", ".html", ".yaml", ".arrow", ".feather", ".pdf"),
    *(".nc", ".h5", ".hdf5", ".fits", ".npy", ".npz", ".png", ".jpg", ".jpeg", ".tif", ".tiff"),
)
# These were accepted from the first release on, so they only get a warning.
_UNWRITTEN_SUFFIXES = (
    *(".db", ".sqlite", ".sqlite3", ".duckdb", ".sql", ".avro", ".orc", ".zarr", ".hdf", ".cdf"),
    *(".mat", ".pkl", ".pickle", ".rds", ".sav", ".ecsv", ".vot", ".fit", ".geojson", ".yml"),
    *(".toml", ".md", ".tex", ".htm", ".doc", ".docx", ".svg", ".gif", ".bmp"),
)


def convert(
    source: storage.Readable | storage.LoadedSource,
    target: storage.Writable,
    to: str | None = None,
    schema: SchemaLike | None = None,
    record: str | None = None,
    overwrite: bool = False,
    *,
    byte_order: str | None = None,
    lenient: bool = False,
    encoding: str | None = None,
    ragged: bool = False,
    like: storage.Readable | File | None = None,
) -> list[ParseError]:
    """Convert a file to the form that `to` or the target's extension names.

    `source` is as for `open`; `target` is a path, a binary file object or `-`, and is written whole
    or not at all. An extension that names no other form means the native one. `record` chooses a
    table, and `ragged` keeps its lists unpadded. `encoding` is that of a CSV or JSON source. `like`
    names a file whose header a table gets. Returns what lenient reading lost.

    >>> bytemap.convert("sample_stars.bin", "stars.parquet")
    []
    """
    stated = None if schema is None else load_schema(schema)
    name = storage.STANDARD_STREAM if storage.is_standard(target) else storage.name_of(target)
    if not storage.is_stream(target):
        storage.require_writable(name, overwrite)
    model = None if like is None else open_like(like, stated)
    stated = model.schema if model and not model._edits_in_place else stated
    loaded = unpacked(_loaded(source, name), stated)
    options = (stated, record, byte_order, overwrite, lenient, encoding)
    request = Request(Path(loaded.name), Path(name), *options, ragged=ragged, like=model)
    try:
        file, source_form = _opened(loaded, request, to)
        with file, _named_target(target, request.target) as path:
            request = dataclasses.replace(
                request,
                target=path,
                form=_target_form(request, to, file),
                is_stream=storage.is_stream(target),
            )
            if file._edits_in_place and not FORMS[request.form].takes_record:
                file = file._only_data_file(record)
                request = dataclasses.replace(request, record=None)
            _refuse_unused_options(request, file, source_form)
            if request.form == "native" and source_form and byte_order is None:
                # A reader has just built this file. Building it again would only take time.
                file.read(lossless=False)
                with storage.writing(path, overwrite) as stream:
                    stream.write(file.data)
            else:
                registry.load(FORMS[request.form].writer)(file, request)
            return file.faults
    except BuildError as error:
        error.file = error.file or loaded.name
        raise


def _loaded(source: storage.Readable | storage.LoadedSource, target: str) -> storage.LoadedSource:
    loaded = source if isinstance(source, storage.LoadedSource) else storage.load(source)
    if loaded.path and loaded.data and os.path.isfile(target) and loaded.path.samefile(target):
        # Windows cannot replace a file while it is mapped.
        return loaded._replace(data=storage.copied(loaded.data))
    return loaded


def _opened(
    source: storage.LoadedSource, request: Request, to: str | None
) -> tuple[File, str | None]:
    """The source as a native file, and the form that it had if it was not one already."""

    def fields_among(headings: list[str]) -> int:
        from bytemap.io.tabular.candidates import Candidates

        with contextlib.suppress(RequestError):
            return Candidates(request.schema, request.record).recognised(headings)
        return 0

    form = converted_form(source, fields_among)
    if form in ("csv", "tsv") and (layout := _delimited_layout(request, to)) is not None:
        # A file of nothing but rows has no headings, so one that has them is a table of such rows.
        is_table = len(layout.fields) == 1 and table_by_content(source, fields_among)
        form = form if is_table else None
    if form is None:
        return open_source(source, request.schema, request.lenient), None
    read = registry.load(str(FORMS[form].reader))
    return read(source.data, dataclasses.replace(request, form=form)), form


def _delimited_layout(request: Request, to: str | None) -> Record | None:
    """The schema's `file`, if it has delimited records and nothing says that the source is a table.

    Native files of such a schema are named as tables are.
    """
    from bytemap.io.tabular.sheet import origin_beside

    suffix = storage.unpacked_name(request.target).suffix
    target = form_named(to) if to else registry.form_of_suffix(suffix)
    if request.schema is None or target in (None, "native"):
        return None
    if request.like is not None or request.encoding is not None:
        return None
    model = request.schema.model
    is_delimited = any(each.delimiter for each in model.records.values())
    return model.file if is_delimited and origin_beside(request.source) is None else None


@contextlib.contextmanager
def _named_target(target: storage.Writable, path: Path) -> Iterator[Path]:
    """Writers take a path. For a file object, they get a temporary one."""
    if not hasattr(target, "write"):
        yield path
        return
    with storage.scratch_folder() as folder, storage.writing(target) as stream:
        yield folder / "target"
        stream.write(storage.load(folder / "target").data or b"")


def form_named(to: str) -> str | None:
    """The form that a name or an extension means."""
    word = to.lower().removeprefix(".")
    return word if word in FORMS else registry.form_of_suffix(f".{word}")


def refuse_form(to: str) -> NoReturn:
    """Say that there is no such form."""
    raise RequestError(f"cannot convert to {shown(to)}; {suggestion(to, FORMS)}")


def _target_form(request: Request, to: str | None, file: File) -> str:
    suffix = storage.unpacked_name(request.target).suffix.lower()
    named = registry.form_of_suffix(suffix)
    if to is not None:
        own = file._identity()["format"]
        form = form_named(to) or ("native" if to == own else refuse_form(to))
        # Of a format's several native forms, the name says which is meant.
        is_own = form == "native" and named and FORMS[named].format == own
        return named if named and is_own else form
    if named is not None:
        return named
    if suffix in _FOREIGN_SUFFIXES:
        refuse_form(suffix)
    if suffix in ("", request.source.suffix.lower()):
        return "native"
    if file._edits_in_place:
        warn(f"{request.target} gets a copy of the data file, since {suffix} names no other form")
    elif (meant := _misspelled(suffix)) or suffix in _UNWRITTEN_SUFFIXES:
        native = f"{request.target} gets the native format {file.schema.name}"
        advice = f"did you mean {meant}?" if meant else f"bytemap writes {', '.join(FORMS)}"
        warn(f"{native}, since {suffix} names no other; {advice}")
    return "native"


def _misspelled(suffix: str) -> str | None:
    """The extension of JSON or of a table that is only a slip away from this one."""
    known = [each for form in FORMS.values() if form.reader for each in form.suffixes]
    swapped = [each for each in known if sorted(each) == sorted(suffix)]
    near = difflib.get_close_matches(suffix, known, 1, 0.76) if len(suffix) > 3 else []
    return next(iter(swapped + near), None)


def _refuse_unused_options(request: Request, file: File, source_form: str | None) -> None:
    form, order, writer = request.form, request.byte_order, FORMS[request.form]
    is_native, is_table = source_form is None, source_form in registry.TABLE_FORMS
    if request.like is not None and not is_table:
        raise RequestError("like (--like) gives a header to a table, but the source is no table")
    if request.ragged and not writer.takes_ragged and (writer.takes_record or not is_table):
        able = " or ".join(name for name, each in FORMS.items() if each.takes_ragged)
        raise RequestError(f"ragged (--ragged) does not apply to {form}; convert to {able}")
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
