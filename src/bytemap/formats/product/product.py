"""An opened product: a label, and the tables and arrays that it describes."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from bytemap import registry, storage
from bytemap.engine.schema import Schema, schema_from_text
from bytemap.errors import (
    Error,
    FileError,
    FormatError,
    ParseError,
    RequestError,
    SchemaError,
    amount,
    shown,
    suggestion,
    warn,
)
from bytemap.fields.codec import Array
from bytemap.files.checking import Diagnostic, Report, check_layout
from bytemap.files.file import File
from bytemap.files.writing import LABEL_KEY, write_table
from bytemap.formats.product import label_kind, readme_of
from bytemap.formats.product.editing import write_edited
from bytemap.formats.product.groups import stored_names
from bytemap.formats.product.objects import OpenedObject
from bytemap.formats.product.rows import fit_rows
from bytemap.importers import cds, pds3, pds4
from bytemap.importers.description import (
    DataObject,
    Description,
    FileFacts,
    columns_in,
    unique_names,
)
from bytemap.importers.label_schema import schema_text
from bytemap.tables.metadata import Origin
from bytemap.tables.table import Table


def open_product(path: Path, data: memoryview, lenient: bool) -> Product:
    """`data` is a label, starts with one, or is a table that the ReadMe beside it describes."""
    name, kind = str(path), label_kind(path, data)
    on_disk = path if os.path.isfile(path) else None
    if kind == "pds3":
        description = pds3.describe_pds3(data, name, on_disk)
    elif kind == "pds4":
        description = pds4.describe_pds4(data, name, on_disk)
    elif kind == "readme":
        description = cds.describe_readme(data, name, on_disk)
    elif kind == "mrt":
        description = cds.describe_mrt(data, name)
    else:
        readme = readme_of(path)
        assert readme is not None
        only = storage.unpacked_name(path).name
        description = cds.describe_readme(storage.read(readme), str(readme), readme, only)
        description.companions.add(readme)
    return Product(data, description, name, lenient)


def companions(path: Path, data: memoryview) -> set[Path]:
    """The other files that belong to a product, and so are not separate files of a folder."""
    description = open_product(path, data, False)._description
    # The label of a SPICE kernel, say, describes nothing, and the kernel is read by itself.
    return description.companions - {path} if description.objects else set()


@dataclasses.dataclass(frozen=True)
class _LabelOrigin(Origin):
    """Knows the label's absolute path, but keeps it out of data frames and stored files."""

    stored_path: str = ""

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        return Origin(self.schema, self.record, {LABEL_KEY: self.stored_path}).description


class Product(File):
    """A label with its data. Nothing but the label is read until an object is asked for.

    `schema`, `data` and `tree` are those of the first data file.

    >>> bytemap.open("tides.lbl").objects
    ['TABLE']
    """

    _edits_in_place = True

    def __init__(
        self, data: memoryview, description: Description, name: str, lenient: bool
    ) -> None:
        # File's own would ask for the schema, which cannot be had without reading data.
        self._data, self.name, self.lenient, self._faults = data, name, lenient, {}
        self._description = description
        names = unique_names((each.name for each in description.objects), "object")
        self._objects = {
            name: dataclasses.replace(each, name=name)
            for name, each in zip(names, description.objects, strict=True)
        }
        self._opened: dict[str, OpenedObject] = {}
        self._contents: dict[Path, memoryview] = {}
        self._warned: set[str] = set()
        self._lock = threading.RLock()

    @property
    def objects(self) -> list[str]:
        """The names of the tables and arrays, in the label's order."""
        return [name for name, each in self._objects.items() if each.is_listed]

    @functools.cached_property
    def label(self) -> dict[str, Any]:
        """The label's keywords as plain data. The values of a repeated keyword make a list."""
        return self._description.keywords()

    def described(self, name: str) -> DataObject:
        """What the label says of an object."""
        return self._objects[self._name(name)]

    def fitted(self, name: str) -> DataObject:
        """An object as it lies in its data file. Raises if it cannot be read."""
        return self._open(self._name(name)).found

    def table(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        *,
        ragged: bool = False,
    ) -> Table:
        """The table that `record` names; it can be left out if there is only one.

        Only the `columns` asked for are decoded.

        >>> bytemap.open("tides.lbl").table()["STATION"].tolist()
        ['007', 'B12']
        """
        opened = self._open(self._name(record, is_table=True))
        with self._lock:
            table = opened.table(columns)
        self._warn_of(opened)
        return self._with_origin(table, opened)

    def array(self, name: str | None = None, scaled: bool = True) -> Array:
        """The array that `name` names; it can be left out if there is only one.

        An image is (band, line, sample), or (line, sample) if it has one band. Special constants
        are NaN among reals, and masked among whole numbers. Without `scaled`, the values are the
        stored ones: not scaled, and with their special constants.

        >>> bytemap.open("picture.img").array("IMAGE", scaled=False)
        """
        opened = self._open(self._name(name, is_table=False))
        self._warn_of(opened)
        return opened.array(scaled)

    def write(
        self, table: Any, path: storage.Writable, name: str | None = None, overwrite: bool = False
    ) -> None:
        """Write a copy of a table's data file, with the values of `table` in place of its own.

        `table` has all the rows and any of the columns. `name` is as for `table`.

        >>> bytemap.open("tides.lbl").write({"STATION": ["007", "B13"]}, "edited.tab")
        """
        write_table(table, path, record=name, overwrite=overwrite, like=self)

    def schema_of(self, name: str | None = None) -> Schema:
        """The schema of one object's data file; without `name`, of all objects in the only one.

        If the data file is not there, the schema says just what the label does.
        """
        found = [self.described(each) for each in (self.objects if name is None else [name])]
        if len(found) == 1 and found[0].lacks_file and found[0].first_line is None:
            warn(f"{self.name}: {found[0].error}, so the schema is not compared with the data")
            return self._schema(found)
        return self._only_data_file(name).schema

    def _name(self, name: str | None, is_table: bool | None = None) -> str:
        """The object that a name means, which must be of the kind asked for."""
        kind = {None: "object", True: "table", False: "array"}[is_table]
        fitting = [
            each for each in self.objects if is_table in (None, self._objects[each].is_table)
        ]
        if name is None:
            fitting = [each for each in fitting if not self._objects[each].error] or fitting
            if len(fitting) == 1:
                return fitting[0]
            if fitting:
                choice = f"choose one by its name (--record): {', '.join(fitting)}"
                raise RequestError(f"{self.name} has {len(fitting)} {kind}s; {choice}")
            others = f"; it has {', '.join(self.objects)}" if self.objects else ""
            raise RequestError(f"{self.name} describes no {kind}{others}")
        alike = [
            own
            for own, each in self._objects.items()
            if str(name).lower() in (own.lower(), each.alias.lower() or None)
        ]
        if name not in self._objects and len(alike) != 1:
            raise RequestError(
                f"{self.name} has no {kind} {name!r}; {suggestion(str(name), fitting)}"
            )
        name = name if name in self._objects else alike[0]
        if is_table not in (None, self._objects[name].is_table):
            advice = "array(), or convert it to NetCDF" if is_table else "table()"
            raise RequestError(f"{self.name}: {name} is no {kind}; read it with {advice}")
        return name

    def _content(self, path: Path | None) -> memoryview:
        own = super().data
        if path is not None and path not in self._contents:
            self._contents[path] = storage.read(path)
        return own if path is None else self._contents[path]

    def _open(self, name: str) -> OpenedObject:
        found = self._objects[name]
        with self._lock:
            if name in self._opened:
                return self._opened[name]
            if found.error is not None:
                raise self._refusal(found, found.error)
            start = (found.first_line or 0, found.layout.offset)
            is_last = all(
                (each.first_line or 0, each.layout.offset) <= start
                for each in self._objects.values()
                if each.path == found.path and each.error is None
            )
            try:
                fitted = fit_rows(found, self._content(found.path), is_last, self.lenient)
            except Error as error:
                raise self._refusal(found, error) from None
            for _, column in columns_in(fitted.layout):
                for warning in column.warnings:
                    subject = f"column {shown(column.name)}" if found.is_table else "it"
                    fitted = fitted.noting(f"{subject} {warning}")
            self._opened[name] = OpenedObject(fitted, self._data_file, self.lenient)
            return self._opened[name]

    def _refusal(self, found: DataObject, cause: Error) -> Error:
        if isinstance(cause, FileError | FormatError):
            return type(cause)(f"{self.name}: {found.name} cannot be read: {cause}")
        return ParseError(f"{found.name} cannot be read: {cause}", file=self.name)

    def _schema(self, objects: Sequence[DataObject]) -> Schema:
        about = self._description
        text = schema_text(objects, about.format, about.title, Path(self.name).name)
        try:
            return schema_from_text(text)
        except SchemaError as error:
            cause = error.faults[0].message if error.faults else str(error)
            problem = ParseError(f"its description makes no valid schema: {cause}")
            raise self._refusal(objects[0], problem) from None

    def _data_file(self, objects: Sequence[DataObject], lenient: bool) -> File:
        path = objects[0].path
        return File(self._content(path), self._schema(objects), str(path or self.name), lenient)

    def _settled(self, name: str) -> OpenedObject:
        with self._lock:
            (opened := self._open(name)).settle()
        return opened

    def _warn_of(self, opened: OpenedObject) -> None:
        """Give each warning about the values once."""
        for each in opened.found.disagreements:
            message = f"{self.name}: {opened.found.name}: {each.message}"
            if each.affects_values and message not in self._warned:
                self._warned.add(message)
                warn(message)

    def _with_origin(self, table: Table, opened: OpenedObject) -> Table:
        label = {LABEL_KEY: os.path.abspath(self.name)}
        stored = Path(self.name).name if os.path.isabs(self.name) else Path(self.name).as_posix()
        table.origin = _LabelOrigin(
            self._description.format, opened.found.name, label, stored_path=stored
        )
        return table

    # What follows makes a product serve wherever a `File` does.

    @property
    def format(self) -> registry.Format:
        return registry.FORMATS["product"]

    def _identity(self) -> dict[str, Any]:
        about = self._description
        return {"format": about.format, "title": about.title, "size": len(super().data)}

    @functools.cached_property
    def _first_data_file(self) -> File:
        return self._data_files(None)[0]

    @functools.cached_property
    def schema(self) -> Schema:  # type: ignore[override]
        return self._first_data_file.schema

    @property
    def data(self) -> memoryview:
        return self._first_data_file.data

    @property
    def faults(self) -> list[ParseError]:
        return super().faults + [each for own in self._opened.values() for each in own.faults]

    def record_counts(self) -> dict[str, int]:
        """How many rows the label gives each table."""
        tables = (each for each in self._objects.values() if each.is_table and not each.error)
        return {
            each.name: (self._open(each.name).found if each.is_open_ended else each).rows.shape[0]
            for each in tables
        }

    def _data_files(self, record: str | None) -> list[File]:
        if record is not None:
            self._warn_of(opened := self._settled(self._name(record)))
            return [opened.file]
        errors: list[Error] = []
        readable = list(self._readable(errors.append))
        if not readable:
            raise errors[0] if errors else RequestError(f"{self.name} describes no table or array")
        for error in errors:
            warn(str(error))
        for opened in readable:
            self._warn_of(opened)
        return self._by_file(readable)

    def _only_data_file(self, record: str | None) -> File:
        first, *others = self._data_files(record)
        if others:
            raise RequestError(
                f"{self.name} describes {len(others) + 1} data files; choose one by the name of an "
                f"object in it: {', '.join(self.objects)}"
            )
        return first

    def _readable(self, refused: Callable[[Error], None]) -> Iterator[OpenedObject]:
        for name in self.objects:
            try:
                opened = self._settled(name)
                opened.file  # noqa: B018 - its schema may be refused
            except Error as error:
                refused(error)
            else:
                yield opened

    def _by_file(self, objects: Sequence[OpenedObject]) -> list[File]:
        groups: dict[Path | None, list[OpenedObject]] = {}
        for each in objects:
            groups.setdefault(each.found.path, []).append(each)
        return [
            own[0].file
            if len(own) == 1
            else self._data_file([each.found for each in own], self.lenient)
            for own in groups.values()
        ]

    def _outputs(self, form: str) -> tuple[list[str | None], list[str]]:
        """What a folder's conversion writes, a file for each; and the objects that it leaves out.

        None means the whole product, or in NetCDF all its arrays.
        """
        tables: list[str | None] = [each for each in self.objects if self._objects[each].is_table]
        arrays = [each for each in self.objects if each not in tables]
        if form in registry.TABLE_FORMS:
            return tables, arrays
        if form == "netcdf":
            return ([None, *tables] if arrays else tables), []
        paths = {each.path for each in self._objects.values() if not each.error}
        return ([None] if self.objects and len(paths) <= 1 else list(self.objects)), []

    def _table_file(self, record: str | None) -> tuple[File, str | None]:
        return self._data_files(self._name(record, is_table=True))[0], None

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
        *,
        ragged: bool = False,
    ) -> list[Callable[[], Table]]:
        self._warn_of(opened := self._settled(self._name(record, is_table=True)))

        def read(piece: Callable[[], Table]) -> Table:
            return self._with_origin(piece(), opened)

        pieces = opened.file._partitions(None, stored_names(opened.found, columns), rows)
        return [functools.partial(read, each) for each in pieces]

    def _write_edited(self, table: Table, record: str | None, stream: BinaryIO) -> None:
        opened = self._settled(self._name(record, is_table=True))
        file, path = opened.file, opened.found.path
        write_edited(opened, table, stream)
        if (size := stream.seek(0, os.SEEK_END)) != len(file.data):
            sizes = f"the copy has {size} bytes, and {file.name} has {len(file.data)}"
            if any(each.path == path and each.size for each in self._description.files) or (
                sum(each.path == path for each in self._objects.values()) > 1
            ):
                warn(f"{sizes}; a label for the copy needs other sizes or offsets")

    def check(self, report: Report) -> None:
        """Compare the label with the data, and rebuild each data file from its values."""

        def say(message: str, is_error: bool) -> None:
            report(Diagnostic(ParseError(message, file=self.name), not is_error))

        def refused(error: Error) -> None:
            # A compressed image is no error of the product's.
            message = str(error).removeprefix(f"{self.name}: ")
            say(message, not isinstance(error, FormatError))

        for warning in self._description.warnings:
            report(Diagnostic(warning, is_warning=True))
        for facts in self._description.files:
            self._compare_file(facts, say)
        readable = list(self._readable(refused))
        for opened in readable:
            for each in opened.found.disagreements:
                say(f"{opened.found.name}: {each.message}", each.is_error)
        for file in self._by_file(readable):
            # Padding and objects that are not read follow the last field, and need no warning.
            check_layout(file, lambda each: None if each.is_warning else report(each))

    def _compare_file(self, facts: FileFacts, say: Callable[[str, bool], None]) -> None:
        name = Path(facts.path or self.name).name
        stored = super().data if facts.path is None else storage.load(facts.path).data
        assert stored is not None
        # The label may be that of a compressed file, or of what the file holds.
        is_packed = facts.path is not None and storage.unpacked_name(facts.path) != facts.path
        forms = [self._content(facts.path), stored] if is_packed else [stored]
        if facts.size is not None and facts.size not in map(len, forms):
            stated = f"the label gives {name} {amount(facts.size, 'byte')} ({facts.size_source})"
            say(f"{stated}, but it has {len(forms[0])}", facts.is_size_exact)
        if facts.md5:
            sums = [hashlib.md5(each, usedforsecurity=False).hexdigest() for each in forms]
            if facts.md5.lower() not in sums:
                stated = f"the label gives {name} the MD5 checksum {facts.md5}"
                say(f"{stated}, but it has {sums[0]}", True)

    def close(self) -> None:
        super().close()
        self._opened, self._contents = {}, {}

    def __repr__(self) -> str:
        return f"<Product {self.name!r}, {self._description.format}: {', '.join(self.objects)}>"
