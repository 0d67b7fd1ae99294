"""Creates binary DAFs, and changes them in place.

Nothing points to bytes before they are written: first an array's elements, then the free address
and its name, and last its summary. So a kill at any point leaves the earlier arrays readable.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import BuildError, FormatError, RequestError, shown
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.formats.daf import is_binary_daf
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.layout import (
    HEADER,
    Contents,
    DafArray,
    comment_records,
    sizes,
    summaries_in_record,
)

_WORDS_AT_ONCE = 1 << 17
# 16 GiB, less the room for one more summary record.
_LAST_ADDRESS = 2**31 - 512


@dataclass
class Directory:
    """A summary record with its name record. `number` counts records from 1."""

    number: int
    summaries: list[dict[str, Any]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)


class DafWriter:
    """A DAF that is open for change. `create_daf` and `edit_daf` give one."""

    def __init__(
        self,
        stream: BinaryIO,
        order: ByteOrder,
        file_record: dict[str, Any],
        directories: list[Directory],
        in_place: bool,
    ) -> None:
        self._stream, self._order, self._in_place = stream, order, in_place
        self._file_record, self._directories = file_record, directories
        self._shape = {"nd": file_record["nd"], "ni": file_record["ni"]}
        self._unfinished: dict[str, Any] | None = None
        # The file's own free address may be stale, so it is computed from what is in use.
        ends = [summary["end"] for each in directories for summary in each.summaries]
        self._free = max(*(_address_after(each) for each in directories), max(ends, default=0) + 1)

    def add(
        self, name: str, doubles: Sequence[float], integers: Sequence[int], elements: ArrayLike
    ) -> None:
        """Add an array after the others. `integers` lacks the two addresses."""
        with self.adding(name, doubles, integers) as extend:
            extend(elements)

    def copy(self, array: DafArray) -> None:
        """Add an array of another file."""
        self.add(array.name, array.doubles, array.integers, array.elements)

    @contextlib.contextmanager
    def adding(
        self, name: str, doubles: Sequence[float], integers: Sequence[int]
    ) -> Iterator[Callable[[ArrayLike], None]]:
        """Add an array in instalments. It joins the file only if the block ends without error."""
        if self._unfinished is not None:
            raise RequestError("another array is being added; finish that one first")
        self._make_room()
        addresses = {"begin": self._free, "end": self._free - 1}
        summary = self._checked(name, {"doubles": doubles, "integers": integers} | addresses)

        def extend(elements: ArrayLike) -> None:
            if self._unfinished is not summary:
                raise RequestError(f"the array {shown(name)} is already finished")
            values = _as_elements(elements)
            if summary["end"] + len(values) > _LAST_ADDRESS:
                raise BuildError(f"{shown(name)} would pass address {_LAST_ADDRESS}, a DAF's last")
            self._write_words(summary["end"] + 1, values)
            summary["end"] += len(values)

        self._unfinished = summary
        try:
            yield extend
        finally:
            self._unfinished = None
        self._enter(name, summary)

    def update(self, address: int, elements: ArrayLike) -> None:
        """Overwrite elements of one array, from an address on. Addresses count from 1."""
        values = _as_elements(elements)
        last = address + len(values) - 1
        summaries = (summary for each in self._directories for summary in each.summaries)
        if not any(summary["begin"] <= address and last <= summary["end"] for summary in summaries):
            raise RequestError(f"addresses {address} to {last} are not within one array")
        self._write_words(address, values)

    def replace(
        self,
        index: int,
        *,
        name: str | None = None,
        doubles: Sequence[float] | None = None,
        integers: Sequence[int] | None = None,
    ) -> None:
        """Replace the name or summary of an array. `index` counts from 0, or back from -1."""
        pages = enumerate(self._directories)
        places = [(page, slot) for page, each in pages for slot in range(len(each.names))]
        if not -len(places) <= index < len(places):
            raise RequestError(f"there is no array at index {index}; the file has {len(places)}")
        page, slot = places[index]
        directory = self._directories[page]
        given = {"doubles": doubles, "integers": integers}
        changes = {key: value for key, value in given.items() if value is not None}
        name = directory.names[slot] if name is None else name
        directory.summaries[slot] = self._checked(name, directory.summaries[slot] | changes)
        directory.names[slot] = name
        self._write_directory(page)

    def finish(self) -> None:
        """Write the file record and the last summary record, which a new file postpones."""
        self._write_file_record()
        self._write_directory(len(self._directories) - 1)

    def _enter(self, name: str, summary: dict[str, Any]) -> None:
        directory = self._directories[-1]
        self._free = summary["end"] + 1
        directory.summaries.append(summary)
        directory.names.append(name)
        if self._in_place:
            self.finish()
        self._make_room()

    def _make_room(self) -> None:
        """Follow a full summary record with an empty one, as readers expect."""
        if len(self._directories[-1].names) < summaries_in_record(**self._shape):
            return
        used = math.ceil((self._free - 1) * sizes().word / sizes().record)
        directory = Directory(used + 1)
        self._directories.append(directory)
        self._free = _address_after(directory)
        page = len(self._directories) - 1
        self._write_directory(page)
        self._write_file_record(last=self._directories[-2])
        self._write_directory(page - 1)
        self._write_file_record()

    def _checked(self, name: str, summary: dict[str, Any]) -> dict[str, Any]:
        """A copy of a summary, after checking that it and its name can be stored."""
        self._build("name", {"text": name}, **self._shape)
        data = self._build("descriptor", summary, **self._shape)
        return bundled_schema("daf").read_record("descriptor", data, self._order, **self._shape)

    def _write_directory(self, page: int) -> None:
        numbers = [0, *(each.number for each in self._directories), 0]
        directory = self._directories[page]
        values = {"summaries": directory.summaries, "names": directory.names}
        links = {"previous": numbers[page], "next": numbers[page + 2]}
        data = self._build("directory", values | links, **self._shape)
        self._write_record(directory.number + 1, data[sizes().record :])
        self._write_record(directory.number, data[: sizes().record])

    def _write_file_record(self, last: Directory | None = None) -> None:
        number = (last or self._directories[-1]).number
        self._file_record |= {"last_summary": number, "free_address": self._free}
        self._write_record(1, self._build("file_record", self._file_record))

    def _write_record(self, number: int, data: bytes) -> None:
        # SPICE misreads a short last record, so the file is padded before anything points into it.
        end = self._stream.seek(0, 2)
        self._stream.write(bytes(-end % sizes().record))
        if self._in_place:
            storage.sync(self._stream)
        self._stream.seek((number - 1) * sizes().record)
        self._stream.write(data)
        self._stream.flush()

    def _write_words(self, address: int, values: Array) -> None:
        self._stream.seek((address - 1) * sizes().word)
        for start in range(0, len(values), _WORDS_AT_ONCE):
            part = values[start : start + _WORDS_AT_ONCE]
            self._stream.write(self._build("words", {"elements": part}, count=len(part)))

    def _build(self, record: str, values: dict[str, Any], **params: int) -> bytes:
        return bundled_schema("daf").build_record(record, values, self._order, **params)


def _address_after(directory: Directory) -> int:
    return ((directory.number - 1) * sizes().record + sizes().directory) // sizes().word + 1


def _as_elements(elements: ArrayLike) -> Array:
    with contextlib.suppress(ValueError):
        values = np.asarray(elements)
        if values.dtype.kind in "fiu":
            return values.reshape(-1)
    raise BuildError(found=shown(elements), expected="an array of numbers", path=("elements",))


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
    with _naming_file_in_errors(path), storage.writing(path, overwrite) as stream:
        writer = write_contents(stream, contents, byte_order, reserved)
        yield writer
        writer.finish()


@contextlib.contextmanager
def edit_daf(path: storage.FilePath) -> Iterator[DafWriter]:
    """An existing binary file, changed in place and in its own byte order."""
    with _naming_file_in_errors(path), storage.updating(path) as stream:
        file = _binary_file(path)
        file_record = file.schema.read_record(
            "file_record", file.data[: sizes().record], file.byte_order, ParseOptions()
        )
        directories, number = [], file_record["first_summary"]
        for record in file.tree["summary_records"]:
            # Copies, since the file is about to change under any view of it.
            names = file.schema.model.records["descriptor"].by_name
            summaries = [{name: copy(each[name]) for name in names} for each in record["summaries"]]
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
    with _naming_file_in_errors(path), storage.writing(path, overwrite) as stream:
        write_contents(stream, contents, byte_order, reserved)


def write_contents(
    stream: BinaryIO, contents: Contents, byte_order: ByteOrder = "little", reserved: int = 0
) -> DafWriter:
    """Write a whole binary DAF to an empty stream. The writer that is returned can add to it."""
    if not summaries_in_record(contents.nd, contents.ni):
        raise RequestError(
            f"no DAF has ND = {contents.nd} and NI = {contents.ni}: NI must be at least 2, "
            "and ND + (NI + 1) // 2 at most 125"
        )
    if reserved < 0:
        raise RequestError(f"{reserved} records cannot be reserved")
    if not is_binary_daf(memoryview(contents.id_word.encode(errors="replace"))):
        raise RequestError(f"an id word is NAIF/DAF or starts with DAF/, unlike {contents.id_word}")
    records = comment_records(contents.comments) if contents.comments or reserved else []
    first = 2 + max(len(records), reserved)
    file_record = {name: getattr(contents, name) for name in HEADER} | {"first_summary": first}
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


@contextlib.contextmanager
def _naming_file_in_errors(path: storage.FilePath) -> Iterator[None]:
    try:
        yield
    except BuildError as error:
        error.file = error.file or os.fspath(path)
        raise
