"""An opened file of any format."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, ClassVar, Self

from bytemap import storage
from bytemap.compiler import runs
from bytemap.compiler.columns.gathered import gather_pieces
from bytemap.compiler.records.rows import Rows
from bytemap.compiler.records.shelving import Shelved
from bytemap.compiler.schema import Schema
from bytemap.compiler.source import Reading
from bytemap.errors import FileError, ParseError, RequestError, suggestion
from bytemap.formats.checking import Finding, Report, check_layout
from bytemap.tables.table import Origin, Table

_CHUNK_BYTES = 16 << 20
_CHUNK_ROWS = 1 << 15


class File:
    """A file and its schema. Nothing is parsed until it is asked for.

    Arrays and records taken from it stay valid after it is closed, and threads may share it.
    In lenient reading, `faults` grows as faulty parts are met.
    """

    extra_columns: ClassVar[tuple[str, ...]] = ()
    """Columns of a format's tables that are no field, and that it takes back when it builds."""
    views: ClassVar[tuple[str, ...]] = ()
    """Records of the schema that are not stored, but are rows of a table that the format makes."""

    def __init__(
        self, data: memoryview, schema: Schema, name: str = "", lenient: bool = False
    ) -> None:
        self._data: memoryview | None = data
        self.schema, self.name, self.lenient = schema, name, lenient
        self._faults: dict[str, ParseError] = {}

    @property
    def data(self) -> memoryview:
        """The file's bytes, unpacked if it was gzipped."""
        if self._data is None:
            raise FileError(f"{self.name}: the file is closed")
        return self._data

    @property
    def faults(self) -> list[ParseError]:
        """What lenient reading has lost so far."""
        return list(self._faults.values())

    def note_fault(self, fault: ParseError) -> None:
        """Raise a fault, or in lenient reading remember it."""
        if not self.lenient:
            raise fault
        self._faults.setdefault(str(fault), fault)

    @functools.cached_property
    def tree(self) -> dict[str, Any]:
        """The file's fields, with no `_` keys.

        A run of fixed-size records is a sequence that parses each on demand, and an array of plain
        numbers is a read-only view of the file, in the file's byte order.
        """
        return self.read(lossless=False, shelf=None)

    @functools.cached_property
    def _tables_tree(self) -> dict[str, Any]:
        """The tree whose runs are the tables. Unlike `tree`, it holds no long run in memory."""
        if "tree" not in vars(self):
            tree = self.read(lossless=False, shelf=(shelf := storage.Shelf()))
            if not shelf.is_empty:
                return tree
            self.tree = tree
        return self.tree

    def read(self, **manner: Any) -> dict[str, Any]:
        """Parse lazily. `manner` replaces fields of `Reading`."""
        on_fault = self.note_fault if self.lenient else None
        reading = Reading(self.name or None, lazy=True, on_fault=on_fault, shelf=storage.Shelf())
        return self.schema.program.parse(self.data, dataclasses.replace(reading, **manner))

    def __getitem__(self, name: Any) -> Any:
        if name not in self.tree:
            raise RequestError(
                f"{self.name} has no field {name!r}; {suggestion(str(name), self.tree)}"
            )
        return self.tree[name]

    def record_counts(self) -> dict[str, int]:
        """How many records there are of each kind that `table` can read."""
        counts: dict[str, int] = {}
        for _, run in runs.runs_in(self._tables_tree):
            for kind, count in runs.kinds_in(run).items():
                counts[kind] = counts.get(kind, 0) + count
        return counts

    def table(self, record: str | None = None, columns: Sequence[str] | None = None) -> Table:
        """Records as columns. Only the columns asked for are decoded.

        `record` names a kind of record, or the field that holds a run of several kinds.
        """
        path, run, kind = self._run(record)
        return self._labelled(runs.read_run(run, kind, columns), path, kind)

    def chunks(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
    ) -> Iterator[Table]:
        """The same table in pieces of at most `rows` rows, and always at least one piece."""
        for table in self._pieces(record, columns, rows):
            step = rows or len(table) or 1
            if len(table) <= step:
                yield table
            else:
                yield from (table[start : start + step] for start in range(0, len(table), step))

    def _pieces(
        self, record: str | None, columns: Sequence[str] | None, rows: int | None
    ) -> Iterator[Table]:
        if any(isinstance(run, Shelved) for _, run in runs.runs_in(self._tables_tree)):
            path, run, kind = self._run(record)
            if isinstance(run, Shelved):
                pieces = gather_pieces(run, kind, columns)
                return (self._labelled(each, path, kind) for each in pieces)
        return (read() for read in self.partitions(record, columns, rows))

    def partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
    ) -> list[Callable[[], Table]]:
        """Readers of a table's pieces, to call in any order. Records of varying size make one."""
        path, run, kind = self._run(record)
        if not isinstance(run, Rows):
            return [functools.partial(self.table, record, columns)]
        size = max(layout.size or 1 for _, layout in run.choice.layouts)
        step = rows or min(max(_CHUNK_BYTES // size, 1), _CHUNK_ROWS)

        def read(part: Rows) -> Table:
            return self._labelled(runs.read_run(part, kind, columns), path, kind)

        parts = (run[start : start + step] for start in range(0, len(run) or 1, step))
        return [functools.partial(read, part) for part in parts]

    def _run(self, record: str | None) -> tuple[runs.RunPath, runs.Run, str | None]:
        try:
            return runs.find_run(self._tables_tree, record, self.views)
        except RequestError as error:
            raise RequestError(f"{self.name}: {error}") from None

    def _labelled(self, table: Table, path: runs.RunPath, kind: str | None) -> Table:
        table.origin = Origin(
            self.schema.name, kind or ".".join(path), runs.without(self._tables_tree, path)
        )
        table.faults = self.faults
        return table

    def tree_in_order(self, byte_order: str | None) -> dict[str, Any]:
        """The lossless tree that builds this file in a byte order, or with None in its own.

        A format replaces this if some of its numbers lie inside bytes that its schema cannot open.
        """
        tree = self.read()
        return tree if byte_order is None else tree | {"byte_order": byte_order}

    @classmethod
    def columns_for(cls, schema: Schema, record: str | None, table: Table, first_row: int) -> Table:
        """A piece of a table as the schema's own columns. `first_row` counts from 0.

        A format replaces this if it offers tables in a friendlier form than its records have.
        """
        return table

    @classmethod
    def context_for(
        cls,
        schema: Schema,
        record: str | None,
        tables: Callable[[], Iterator[Table]],
        context: Mapping[str, Any],
    ) -> Mapping[str, Any]:
        """The other fields of a file that is to hold a table. `tables()` gives its pieces afresh.

        A format replaces this if its header depends on the rows in a way that no schema can say.
        """
        return context

    @classmethod
    def rows_for(
        cls, schema: Schema, record: str | None, tables: Iterator[Table], context: Mapping[str, Any]
    ) -> Iterator[Table]:
        """The rows to store for a table, given what `context_for` made of it.

        A format replaces this if it needs rows of its own between those of the table.
        """
        return tables

    @classmethod
    def build_view(
        cls, tables: Iterator[Table], stream: BinaryIO, context: Mapping[str, Any]
    ) -> None:
        """Build a file from the pieces of a table that is one of `views`."""
        raise NotImplementedError

    def check(self, report: Report) -> None:
        """Parse, validate, rebuild and compare. Every fault and warning goes to `report`."""
        if not check_layout(self, report):
            return
        try:
            self.validate(report)
        except ParseError as error:
            report(Finding(error))

    def validate(self, report: Report) -> None:
        """Apply the rules of the format that its schema cannot say. The file is known to parse."""

    def close(self) -> None:
        """Let go of the file. Its memory map lasts as long as something views it."""
        self._data = None
        for name in ("tree", "_tables_tree"):
            vars(self).pop(name, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}, {self.schema.name}>"
