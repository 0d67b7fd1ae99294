"""An opened file of any format."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

from bytemap import storage
from bytemap.engine import lists
from bytemap.engine.columns.gathered import gather_pieces
from bytemap.engine.interpreter.shelving import Shelved
from bytemap.engine.records import Records
from bytemap.engine.schema import Schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import FileError, ParseError, RequestError, suggestion
from bytemap.files.checking import Diagnostic, Report, check_layout
from bytemap.tables.table import Origin, Table

_CHUNK_BYTES = 16 << 20
_CHUNK_ROWS = 1 << 15


class File:
    """A file and its schema. Nothing is parsed until it is asked for.

    Arrays and records taken from it stay valid after it is closed, and threads may share it.
    In lenient reading, `faults` grows as invalid parts are met.
    """

    _views: ClassVar[tuple[str, ...]] = ()
    """Tables that a format computes, which a message may suggest."""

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

    def _report_error(self, fault: ParseError) -> None:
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
        """Parse lazily. `manner` replaces fields of `ParseOptions`."""
        on_error = self._report_error if self.lenient else None
        reading = ParseOptions(
            self.name or None, lazy=True, on_error=on_error, shelf=storage.Shelf()
        )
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
        for _, run in lists.lists_in(self._tables_tree):
            for kind, count in lists.kinds_in(run).items():
                counts[kind] = counts.get(kind, 0) + count
        return counts

    def table(self, record: str | None = None, columns: Sequence[str] | None = None) -> Table:
        """Records as columns. Only the columns asked for are decoded.

        `record` names a kind of record, or the field that holds a run of several kinds.
        """
        path, run, kind = self._run(record)
        return self._labelled(lists.read_list(run, kind, columns), path, kind)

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
        if any(isinstance(run, Shelved) for _, run in lists.lists_in(self._tables_tree)):
            path, run, kind = self._run(record)
            if isinstance(run, Shelved):
                pieces = gather_pieces(run, kind, columns)
                return (self._labelled(each, path, kind) for each in pieces)
        return (read() for read in self._partitions(record, columns, rows))

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
    ) -> list[Callable[[], Table]]:
        """Readers of a table's pieces, to call in any order. Records of varying size make one."""
        path, run, kind = self._run(record)
        if not isinstance(run, Records):
            return [functools.partial(self.table, record, columns)]
        size = max(layout.size or 1 for _, layout in run.choice.layouts)
        step = rows or min(max(_CHUNK_BYTES // size, 1), _CHUNK_ROWS)

        def read(part: Records) -> Table:
            return self._labelled(lists.read_list(part, kind, columns), path, kind)

        parts = (run[start : start + step] for start in range(0, len(run) or 1, step))
        return [functools.partial(read, part) for part in parts]

    def _run(self, record: str | None) -> tuple[lists.ListPath, lists.Run, str | None]:
        try:
            return lists.find_list(self._tables_tree, record, self._views)
        except RequestError as error:
            raise RequestError(f"{self.name}: {error}") from None

    def _labelled(self, table: Table, path: lists.ListPath, kind: str | None) -> Table:
        table.origin = Origin(
            self.schema.name, kind or ".".join(path), lists.without(self._tables_tree, path)
        )
        table.faults = self.faults
        return table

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
        for name in ("tree", "_tables_tree"):
            vars(self).pop(name, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}, {self.schema.name}>"
