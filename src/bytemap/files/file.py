"""An opened file of any format."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, ClassVar, NamedTuple, Self

from bytemap import registry
from bytemap.engine import lists
from bytemap.engine.gap_bytes import has_gap_bytes, keeps_gaps, with_gaps
from bytemap.engine.list_field import ListFound
from bytemap.engine.nesting import OUTLINE_KEY, Nesting, Outline
from bytemap.engine.records import RecordIndex, Records
from bytemap.engine.schema import Schema
from bytemap.engine.source import ParseOptions
from bytemap.engine.tabulation import ColumnForm, TableReader, count_types
from bytemap.errors import FileError, ParseError, RequestError, TreePath, suggestion
from bytemap.files.checking import Diagnostic, Report, check_layout
from bytemap.tables.table import Origin, Table

_QUICK_OUTLINE = 2000
"""The outline of more records than this is too slow to find for every data frame."""


class PartitionPlace(NamedTuple):
    """All that another process needs to read a piece of a table of records that vary in size."""

    path: TreePath
    places: RecordIndex
    record: str | None
    kind: str | None
    forms: Mapping[str, ColumnForm]
    ragged: bool


@dataclasses.dataclass(frozen=True)
class Partition:
    """Reads a piece of a table of records that vary in size."""

    read: Callable[[], Table]
    place: PartitionPlace

    def __call__(self) -> Table:
        return self.read()


class File:
    """A file and its schema. Nothing is parsed until it is asked for.

    Arrays and records taken from it stay valid after it is closed, and threads may share it.
    In lenient reading, `faults` grows as invalid parts are met.
    """

    _views: ClassVar[tuple[str, ...]] = ()
    """Tables that a format computes, which a message may suggest."""
    _edits_in_place: ClassVar[bool] = False
    """Whether a table is written by `_write_edited`, and not built from its values alone."""

    def __init__(
        self, data: memoryview, schema: Schema, name: str = "", lenient: bool = False
    ) -> None:
        self._data: memoryview | None = data
        self.schema, self.name, self.lenient = schema, name, lenient
        self._faults: dict[str, ParseError] = {}

    @property
    def data(self) -> memoryview:
        """The file's bytes, unpacked if it was compressed."""
        if self._data is None:
            raise FileError(f"{self.name}: the file is closed")
        return self._data

    @property
    def format(self) -> registry.Format:
        """The code that belongs to the file's format."""
        return registry.format_of(self.schema)

    def _identity(self) -> dict[str, Any]:
        """The format's name, a title, and the file's size."""
        return {"format": self.schema.name, "title": self.schema.title, "size": len(self.data)}

    def _data_files(self, record: str | None) -> list[File]:
        """The files whose bytes a schema describes. A label stands for its data files.

        `record` chooses one of a label's objects.
        """
        return [self]

    def _only_data_file(self, record: str | None) -> File:
        """As `_data_files`, where there must be just one."""
        return self

    def _table_file(self, record: str | None) -> tuple[File, str | None]:
        """The one of `_data_files` that holds a table, and the table's name there."""
        return self, record

    def _write_edited(self, table: Table, record: str | None, stream: BinaryIO) -> None:
        """Write a copy of the file that holds a table, with the values of `table` in it."""
        raise NotImplementedError

    @property
    def faults(self) -> list[ParseError]:
        """What lenient reading has lost so far."""
        return list(self._faults.values())

    def _report_error(self, fault: ParseError) -> None:
        """Raise a fault, or in lenient reading remember it."""
        if not self.lenient:
            raise fault
        self._faults.setdefault(str(fault), fault)

    @functools.cached_property
    def tree(self) -> dict[str, Any]:
        """The file's fields, with no `_` keys.

        A list of fixed-size records is a sequence that parses each on demand, and an array of plain
        numbers is a read-only view of the file, in the file's byte order.
        """
        tree: dict[str, Any] = lists.with_plain_lists(self._lazy_tree)
        return tree

    @functools.cached_property
    def _lazy_tree(self) -> dict[str, Any]:
        """As `tree`, but every list of records is `Records`, so that memory stays bounded."""
        return self.read(lossless=False)

    @property
    def _tables_tree(self) -> dict[str, Any]:
        """The tree whose lists are the file's tables."""
        return self._lazy_tree

    @functools.cached_property
    def _tree_with_gaps(self) -> dict[str, Any]:
        """`_tables_tree`, with the bytes that its single records keep between their fields."""
        if not keeps_gaps([self.schema.program.file], in_lists=False):
            return self._tables_tree
        return with_gaps(self._tables_tree, self.read())

    def read(self, **manner: Any) -> dict[str, Any]:
        """Parse the file anew, lazily and with its `_` keys. `manner` replaces `ParseOptions`."""
        on_error = self._report_error if self.lenient else None
        options = ParseOptions(self.name or None, lazy=True, on_error=on_error)
        return self.schema.program.parse(self.data, dataclasses.replace(options, **manner))

    def __getitem__(self, name: Any) -> Any:
        if name not in self.tree:
            raise RequestError(
                f"{self.name} has no field {name!r}; {suggestion(str(name), self.tree)}"
            )
        return self.tree[name]

    def __contains__(self, name: object) -> bool:
        return name in self.tree

    def record_counts(self) -> dict[str, int]:
        """How many records there are of each type, not counting those inside other records."""
        counts: dict[str, int] = {}
        for _, records in lists.lists_in(self._tables_tree):
            for kind, count in count_types(records).items():
                counts[kind] = counts.get(kind, 0) + count
        return counts

    def table(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        *,
        ragged: bool = False,
    ) -> Table:
        """Records as columns. Only the columns asked for are decoded.

        `record` names a record type, or the field that holds a list of several types. With
        `ragged`, lists of varying length are not padded.

        >>> bytemap.open("events.bin", "events.yaml").table("hit", ["event.run", "energy"])
        """
        records, only = self._find_list(record)
        return self._labelled(TableReader(records, only, columns, ragged).read(), records, only)

    def chunks(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
        *,
        ragged: bool = False,
    ) -> Iterator[Table]:
        """The same table in pieces of at most `rows` rows, and always at least one piece."""
        for read in self._partitions(record, columns, rows, ragged=ragged):
            table = read()
            step = rows or len(table) or 1
            if len(table) <= step:
                yield table
            else:
                yield from (table[start : start + step] for start in range(0, len(table), step))

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
        *,
        ragged: bool = False,
    ) -> list[Callable[[], Table]]:
        """Readers of a table's pieces, to call in any order. Each covers `rows` records."""
        records, only = self._find_list(record)
        reader = TableReader(records, only, columns, ragged)
        parts, forms = reader.plan(rows)
        outline = Outline(records, only) if isinstance(only, Nesting) else None

        def read(part: Records) -> Table:
            return self._labelled(reader.read(part, forms), records, only, outline)

        if records.is_fixed and not forms:
            return [functools.partial(read, part) for part in parts]
        kind = only if isinstance(only, str) else None
        return [
            Partition(
                functools.partial(read, part),
                PartitionPlace(records.path, part.places, record, kind, forms, ragged),
            )
            for part in parts
        ]

    def _read_partition(self, place: PartitionPlace, columns: Sequence[str] | None) -> Table:
        """A piece that another process has found, without indexing the whole list again."""
        try:
            self.read(lossless=False, resume=(place.path, place.places))
        except ListFound as found:
            only = lists.find_nesting(self.schema.program.file, place.record) or place.kind
            return TableReader(found.records, only, columns, place.ragged).read(None, place.forms)
        raise FileError(f"{self.name} has changed since it was split into partitions")

    def _find_list(self, record: str | None) -> tuple[Records, str | Nesting | None]:
        """The list that holds a table, and which records of it or in it are the rows."""
        file = self.schema.program.file
        try:
            if nesting := lists.find_nesting(file, record):
                return lists.find_list(self._tables_tree, ".".join(nesting.path))[1], nesting
            others = (
                [*self._views, *filter(None, (each.kind for each in lists.nestings(file)))]
                if record
                else []
            )
            return lists.find_list(self._tables_tree, record, others)[1:]
        except RequestError as error:
            raise RequestError(f"{self.name}: {error}") from None

    def _labelled(
        self,
        table: Table,
        records: Records,
        only: str | Nesting | None,
        outline: Outline | None = None,
    ) -> Table:
        path = next(path for path, each in lists.lists_in(self._tables_tree) if each is records)
        context = lists.without(self._tree_with_gaps, path)
        if isinstance(only, Nesting):
            context[OUTLINE_KEY] = Outline(records, only) if outline is None else outline
            only = only.name
        own = None if self.schema.is_bundled else self.schema
        table.origin = Origin(
            self.schema.name,
            only or ".".join(path),
            context,
            os.path.abspath(own.model.path) if own and own.model.path else None,
            loaded_schema=own,
            is_costly=OUTLINE_KEY in context and len(records) > _QUICK_OUTLINE,
        )
        table.faults = self.faults
        return table

    def _loses_gap_bytes(self, record: str) -> bool:
        """Whether bytes that belong to no field lie in a table's records, or between blocks."""
        if record in self._views:
            return False
        has_blocks = any(field.at for field in self.schema.program.file.fields)
        if has_blocks and self.read().get("_gaps"):
            return True
        with contextlib.suppress(RequestError):
            records, only = self._find_list(record)
            return has_gap_bytes(records, only if isinstance(only, str) else None)
        return False

    def _lossless_tree(self, byte_order: str | None) -> dict[str, Any]:
        """The lossless tree that builds this file in a byte order, or with None in its own.

        A format replaces this if some of its numbers lie inside bytes that its schema cannot open.
        """
        tree = self.read()
        return tree if byte_order is None else tree | {"byte_order": byte_order}

    def check(self, report: Report) -> None:
        """Parse, validate, rebuild and compare. Every error and warning goes to `report`."""
        if not check_layout(self, report):
            return
        try:
            self._validate(report)
        except ParseError as error:
            report(Diagnostic(error))

    def _validate(self, report: Report) -> None:
        """Apply the rules of the format that its schema cannot say. The file is known to parse."""

    def close(self) -> None:
        """Let go of the file. Its memory map lasts as long as something views it."""
        self._data = None
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                del vars(self)[name]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}, {self.schema.name}>"
