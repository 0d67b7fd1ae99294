"""An opened DAF (an SPK, a CK, a binary PCK or any other), its checks, and its table."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from bytemap import storage
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.engine.tabulation import chosen, info_of
from bytemap.errors import FormatError, ParseError, RequestError, TreePath
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.fields.columns import stretches_in, with_missing
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.formats.daf.layout import ADDRESSES, HEADER, Contents, DafArray, comments_in, sizes
from bytemap.formats.daf.segments import BaseSegment, OrientationSegment, PointingSegment, Segment
from bytemap.tables.table import Origin, Table

if TYPE_CHECKING:
    from bytemap.formats.daf.sfdu import Sfdu

ELEMENT = "element"

_CK_TYPES = range(1, 7)
_CHUNK_ROWS = 1 << 15
_S = TypeVar("_S", bound=BaseSegment)
NEW_FILE: Mapping[str, Any] = {
    "byte_order": "little",
    "id_word": "NAIF/DAF",
    "internal_name": "",
    "comments": "",
    "nd": 0,
    "ni": ADDRESSES,
}
"""The table's context, with the values that a new file has if they are not given."""


class _Index(NamedTuple):
    byte_order: ByteOrder
    file_record: dict[str, Any] | None
    arrays: tuple[DafArray, ...]


class DafFile(File):
    """A DAF. One in a text form is converted when it is opened, so `data` is always binary."""

    _views = (ELEMENT,)

    form = "binary"
    """How it is stored: binary, decimal, transfer or SFDU."""
    sfdus: Sequence[Sfdu] = ()
    """The labels around each SPK, if the form is SFDU."""
    text_size: int | None = None
    """The size in bytes of a file in a text form."""
    text_warnings: Sequence[ParseError] = ()

    @functools.cached_property
    def _index(self) -> _Index:
        index = None if self.lenient else _plain_index(self.schema, self.data)
        return index or self._index_from_tree()

    def _index_from_tree(self) -> _Index:
        arrays = []
        for record in filter(None, self.tree.get("summary_records") or ()):
            named = zip(record["names"] or (), record["summaries"] or (), strict=False)
            for name, summary in named:
                # Lenient reading leaves None for what it could not read.
                if summary is not None and all(each is not None for each in summary.values()):
                    arrays.append(_array(name, summary, summary["elements"]))
        return _Index(self.tree["byte_order"], self.tree.get("file_record"), tuple(arrays))

    @property
    def byte_order(self) -> ByteOrder:
        return self._index.byte_order

    @property
    def arrays(self) -> tuple[DafArray, ...]:
        """In file order. Their elements view the file, in its byte order."""
        return self._index.arrays

    @property
    def comments(self) -> str:
        """The text of the reserved records. Each line ends in `\\n`."""
        return comments_in(self.tree.get("comment_records") or ())

    @property
    def contents(self) -> Contents:
        header = {name: self.header[name] for name in HEADER}
        return Contents(**header, comments=self.comments, arrays=self.arrays)

    @property
    def header(self) -> dict[str, Any]:
        """The fields of the file record. Even lenient reading cannot do without them."""
        header = self._index.file_record
        if header is None or None in (header["id_word"], header["nd"], header["ni"]):
            raise self.faults[0]
        return header

    def elements(self, first: int, last: int) -> Array:
        """The words at addresses `first` to `last`, both included and counting from 1."""
        word = sizes().word
        if not 1 <= first <= last <= len(self.data) // word:
            raise RequestError(
                f"{self.name} has addresses 1 to {len(self.data) // word}, not {first} to {last}"
            )
        data, count = self.data[(first - 1) * word : last * word], last - first + 1
        words = self.schema.read_record("words", data, self.byte_order, count=count)
        elements: Array = words["elements"]
        return elements

    @functools.cached_property
    def kind(self) -> str | None:
        """SPK, CK, PCK or whatever else the id word says.

        Old files do not say, so their arrays decide. Assign to this to overrule that.
        """
        id_word, shape = str(self.header["id_word"]), (self.header["nd"], self.header["ni"])
        if id_word.startswith("DAF/"):
            return id_word.removeprefix("DAF/")
        if shape != Segment.summary_shape():
            return "PCK" if shape == OrientationSegment.summary_shape() else None
        return "CK" if self.arrays and _holds_pointing(self.arrays[0]) else "SPK"

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The arrays of an SPK."""
        return self._segments(Segment)

    @property
    def pointing_segments(self) -> tuple[PointingSegment, ...]:
        """The arrays of a CK."""
        return self._segments(PointingSegment)

    @property
    def orientation_segments(self) -> tuple[OrientationSegment, ...]:
        """The arrays of a binary PCK."""
        return self._segments(OrientationSegment)

    def _segments(self, cls: type[_S]) -> tuple[_S, ...]:
        kind, shape = cls.schema_name.upper(), cls.summary_shape()
        if self.kind != kind:
            raise FormatError(f"{self.name} is of kind {self.kind or 'unknown'}, not {kind}")
        nd, ni = self.header["nd"], self.header["ni"]
        if (nd, ni) != shape:
            found, expected = f"ND and NI of {(nd, ni)}", f"{shape} in any {kind}"
            raise ParseError(found=found, expected=expected, file=self.name, path=("file_record",))
        return tuple(cls.from_array(each, self.name, n) for n, each in enumerate(self.arrays, 1))

    def table(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        *,
        ragged: bool = False,
    ) -> Table:
        """The arrays, with a row for each element, unless stored records are asked for."""
        if (elements := self._elements(record, columns)) is None:
            return super().table(record, columns, ragged=ragged)
        return elements.table(0, len(elements))

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
        *,
        ragged: bool = False,
    ) -> list[Callable[[], Table]]:
        if (elements := self._elements(record, columns)) is None:
            return super()._partitions(record, columns, rows, ragged=ragged)
        step = rows or _CHUNK_ROWS
        starts = range(0, len(elements) or 1, step)
        return [functools.partial(elements.table, start, start + step) for start in starts]

    def _elements(self, record: str | None, columns: Sequence[str] | None) -> Elements | None:
        stored = self.schema.model.records["summary_record"].by_name.keys()
        names = [columns] if isinstance(columns, str) else columns or ()
        is_wanted = record == ELEMENT if record else stored.isdisjoint(names)
        return Elements(self, columns) if is_wanted else None

    def _lossless_tree(self, byte_order: str | None) -> dict[str, Any]:
        """A change of byte order also pads a short last record, which SPICE would misread."""
        tree = super()._lossless_tree(byte_order)
        if tree["byte_order"] != self.byte_order:
            tree.pop("_short", None)
        return tree

    def _validate(self, report: Report) -> None:
        for warning in self.text_warnings:
            report(Diagnostic(warning, is_warning=True))
        _check_links(self, report)
        for cls in (Segment, PointingSegment, OrientationSegment):
            if self.kind == cls.schema_name.upper():
                for segment in self._segments(cls):
                    _check_segment(segment, report)

    def close(self) -> None:
        super().close()
        vars(self).pop("_index", None)


def open_daf(source: storage.FilePath | File) -> DafFile:
    """A DAF in any form, from its path or as it was opened."""
    file = source if isinstance(source, File) else open_file(source)
    if not isinstance(file, DafFile):
        raise FormatError(f"{file.name} is in the format {file.schema.name}, not a DAF")
    return file


def _plain_index(schema: Schema, data: memoryview) -> _Index | None:
    """The index from the file record and the summary records alone, or None if anything is odd.

    This takes a third less time than the tree, which counts when a mission has thousands of files.
    The tree decides about any irregular file, and words the errors.
    """
    size = sizes()
    orders: tuple[ByteOrder, ...] = ("little", "big")
    for order in orders:
        with contextlib.suppress(ParseError):
            header = schema.read_record("file_record", data[: size.record], order)
            count = len(data) // size.word
            words = schema.read_record("words", data[: count * size.word], order, count=count)
            shape, number = {"nd": header["nd"], "ni": header["ni"]}, header["first_summary"]
            arrays, previous = [], 0
            while number:
                if not (number > previous and number % 1 == 0):
                    return None
                stored = data[(int(number) - 1) * size.record :][: size.directory]
                directory = schema.read_record("directory", stored, order, **shape)
                for name, summary in zip(directory["names"], directory["summaries"], strict=True):
                    if not 1 <= summary["begin"] <= summary["end"] <= count:
                        return None
                    elements = words["elements"][summary["begin"] - 1 : summary["end"]]
                    arrays.append(_array(name, summary, elements))
                previous, number = number, directory["next"]
            return _Index(order, header, tuple(arrays))
    return None


def _array(name: str, summary: dict[str, Any], elements: Array) -> DafArray:
    doubles, integers = (tuple(summary[part].tolist()) for part in ("doubles", "integers"))
    return DafArray(name or "", doubles, integers, elements, summary["begin"], summary["end"])


def _holds_pointing(array: DafArray) -> bool:
    """Where an SPK has its type, a CK has a flag of 0 or 1. Only the layout can settle a 1."""
    as_spk = Segment.from_array(array)
    if as_spk.type != 1:
        return as_spk.type == 0
    as_ck = PointingSegment.from_array(array)
    return as_ck.type in _CK_TYPES and bool(_layout_error(as_spk)) and not _layout_error(as_ck)


def _layout_error(segment: BaseSegment) -> ParseError | None:
    """How a segment departs from the layout of its type. An unknown type is no error."""
    try:
        with contextlib.suppress(RequestError):
            segment.fields()
    except ParseError as error:
        return error
    return None


def _check_links(file: DafFile, report: Report) -> None:
    """A search backwards must meet the same records as one forwards."""

    def wrong(path: TreePath, found: float, expected: str, is_warning: bool) -> None:
        error = ParseError(found=f"{found:.15g}", expected=expected, file=file.name, path=path)
        report(Diagnostic(error, is_warning))

    header, records = file.header, file.tree["summary_records"]
    numbers = [0, header["first_summary"], *(int(record["next"]) for record in records[:-1])]
    for index, record in enumerate(records):
        if record["previous"] != numbers[index]:
            path = ("summary_records", index, "previous")
            wrong(path, record["previous"], str(numbers[index]), False)
    if (last := header["last_summary"]) != numbers[-1]:
        # A killed append can leave an empty record unlisted, which hides nothing.
        is_harmless = last == numbers[-2] != 0 and not records[-1]["count"]
        wrong(("file_record", "last_summary"), last, str(numbers[-1]), is_harmless)
    used = max((array.end for array in file.arrays), default=0)
    if (free := header["free_address"]) <= used:
        wrong(("file_record", "free_address"), free, f"an address past {used}", True)


def _check_segment(segment: BaseSegment, report: Report) -> None:
    if not segment.start <= segment.stop:
        found = f"an interval from {segment.start} to {segment.stop}"
        report(Diagnostic(ParseError(found=found, expected="its start first", file=segment.place)))
    if error := _layout_error(segment):
        report(Diagnostic(error))


class Elements:
    """The rows of the table of elements. An empty array has one, with no `index` and no `value`."""

    def __init__(self, file: DafFile, columns: Sequence[str] | None) -> None:
        self._file, self._arrays, contents = file, file.arrays, file.contents
        fields = bundled_schema("daf").model.records[ELEMENT].by_name
        self._info = {name: info_of(fields[name]) for name in chosen(list(fields), columns)}
        self._sizes = np.array([len(array.elements) for array in self._arrays], np.int64)
        self._starts = np.append(0, np.cumsum(np.maximum(self._sizes, 1)))
        shapes = {"doubles": (float, contents.nd), "integers": (np.int32, contents.ni - ADDRESSES)}
        self._summaries = {
            name: np.array([getattr(each, name) for each in self._arrays], dtype).reshape(
                len(self._arrays), width
            )
            for name, (dtype, width) in shapes.items()
        }
        self._summaries["name"] = np.array([array.name for array in self._arrays], str)
        header = vars(contents) | {"byte_order": file.byte_order}
        context = {name: header[name] for name in NEW_FILE}
        self._origin = Origin(file.schema.name, ELEMENT, context)

    def __len__(self) -> int:
        return int(self._starts[-1])

    def table(self, start: int, stop: int) -> Table:
        """The rows from `start` up to `stop`, counting from 0."""
        rows = np.arange(start, min(stop, len(self)))
        owners = np.searchsorted(self._starts, rows, "right") - 1
        columns = {name: self._column(name, rows, owners) for name in self._info}
        return Table(columns, self._info, self._origin, self._file.faults)

    def _column(self, name: str, rows: Array, owners: Array) -> Array:
        if name in self._summaries:
            return np.take(self._summaries[name], owners, axis=0)
        if name == "array":
            return (owners + 1).astype(np.int32)
        indices = (rows - self._starts[owners]).astype(np.int32)
        if name == "index":
            return with_missing(indices, self._sizes[owners] == 0)
        values = np.full(len(rows), np.nan)
        for part in stretches_in(owners):
            first = indices[part.start]
            elements = self._arrays[owners[part.start]].elements
            if len(elements):
                values[part] = elements[first : first + part.stop - part.start]
        return values
