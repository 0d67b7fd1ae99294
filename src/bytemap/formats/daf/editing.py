"""Creating binary DAFs, and changing them."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import BuildError, FormatError, RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.formats.daf import is_binary_daf
from bytemap.formats.daf.contents import Contents, DafArray
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.layout import comment_records, sizes, summaries_in_record
from bytemap.formats.daf.writer import DafWriter, Directory


@contextlib.contextmanager
def create_daf(
    path: storage.FilePath,
    nd: int = 2,
    ni: int = 6,
    *,
    id_word: str = "NAIF/DAF",
    internal_name: str = "",
    comments: str = "",
    reserved: int = 0,
    byte_order: ByteOrder = "little",
    overwrite: bool = False,
) -> Iterator[DafWriter]:
    """A new file, which appears when the block ends without error.

    `ni` counts the two addresses. At least `reserved` records are set aside for comments.
    """
    contents = Contents(id_word, nd, ni, internal_name, comments)
    with _named(path), storage.writing(path, overwrite) as stream:
        writer = write_contents(stream, contents, byte_order, reserved)
        yield writer
        writer.finish()


@contextlib.contextmanager
def edit_daf(path: storage.FilePath) -> Iterator[DafWriter]:
    """An existing binary file, changed in place and in its own byte order."""
    with _named(path), storage.updating(path) as stream:
        file = _binary_file(path)
        file_record = file.schema.read_record(
            "file_record", file.data[: sizes().record], file.byte_order, ParseOptions()
        )
        directories, number = [], file_record["first_summary"]
        for record in file.tree["summary_records"]:
            summaries = [_detached(summary) for summary in record["summaries"]]
            directories.append(Directory(int(number), summaries, list(record["names"])))
            number = record["next"]
        yield DafWriter(stream, file.byte_order, file_record, directories, in_place=True)


def write_comments(path: storage.FilePath, comments: str) -> None:
    """Replace the comments of a binary file. It is rewritten whole, and addresses may change."""
    file = _binary_file(path)
    contents = dataclasses.replace(file.contents, comments=comments)
    save(path, contents, file.byte_order, len(file.tree["comment_records"]), overwrite=True)


def sort_daf(
    source: storage.FilePath | DafFile,
    target: storage.FilePath,
    key: Callable[[DafArray], Any] = lambda array: array.doubles[:1],
    *,
    overwrite: bool = False,
) -> None:
    """Copy a file with its arrays in order of `key`, by default their first double."""
    file = open_daf(source)
    contents = dataclasses.replace(file.contents, arrays=sorted(file.arrays, key=key))
    save(target, contents, file.byte_order, overwrite=overwrite)


def save(
    path: storage.FilePath,
    contents: Contents,
    byte_order: ByteOrder = "little",
    reserved: int = 0,
    *,
    overwrite: bool = False,
) -> None:
    """Write a binary file, whole or not at all."""
    with _named(path), storage.writing(path, overwrite) as stream:
        write_contents(stream, contents, byte_order, reserved)


def write_contents(
    stream: BinaryIO, contents: Contents, byte_order: ByteOrder = "little", reserved: int = 0
) -> DafWriter:
    """Write a whole binary DAF to an empty stream. The writer that is returned can add to it."""
    if not summaries_in_record(contents.nd, contents.ni):
        raise RequestError(
            f"no DAF has ND = {contents.nd} and NI = {contents.ni}: NI is at least 2, "
            "and ND + (NI + 1) // 2 at most 125"
        )
    if reserved < 0:
        raise RequestError(f"{reserved} records cannot be reserved")
    if not is_binary_daf(memoryview(contents.id_word.encode(errors="replace"))):
        raise RequestError(f"an id word is NAIF/DAF or starts with DAF/, unlike {contents.id_word}")
    records = comment_records(contents.comments) if contents.comments or reserved else []
    first = 2 + max(len(records), reserved)
    file_record = {
        "id_word": contents.id_word,
        "nd": contents.nd,
        "ni": contents.ni,
        "internal_name": contents.internal_name,
        "first_summary": first,
    }
    stream.seek(sizes().record)
    for record in records:
        stream.write(bundled_schema("daf").build_record("comment_record", record))
    writer = DafWriter(stream, byte_order, file_record, [Directory(first)], in_place=False)
    for array in contents.arrays:
        writer.copy(array)
    writer.finish()
    return writer


def _binary_file(path: storage.FilePath) -> DafFile:
    file = open_daf(path)
    if file.form != "binary":
        raise FormatError(f"{file.name} is in the {file.form} form; convert it to binary first")
    return file


def _detached(summary: dict[str, Any]) -> dict[str, Any]:
    """A summary that no longer views the file, which is about to change under it."""
    copies = {name: summary[name].copy() for name in ("doubles", "integers")}
    return copies | {"begin": summary["begin"], "end": summary["end"]}


@contextlib.contextmanager
def _named(path: storage.FilePath) -> Iterator[None]:
    try:
        yield
    except BuildError as error:
        error.file = error.file or os.fspath(path)
        raise
