"""An opened DAF: an SPK, a CK, a binary PCK, or arrays of any other kind."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from bytemap import storage
from bytemap.errors import Error, FormatError, ParseError, RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.files.checking import Report
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.formats.daf.contents import Contents, DafArray
from bytemap.formats.daf.layout import comments_in, sizes
from bytemap.formats.daf.segments import SEGMENT_SHAPE, PointingSegment, Segment
from bytemap.formats.daf.validation import diagnostics
from bytemap.tables.table import Table

if TYPE_CHECKING:
    from bytemap.formats.daf.element_table import Elements
    from bytemap.formats.daf.sfdu import Sfdu

ELEMENT = "element"

_PCK_SHAPE = (2, 5)
_ROWS_A_PIECE = 1 << 15


class DafFile(File):
    """A file in a text form opens as the binary file that it stands for, and `data` is that."""

    _views = (ELEMENT,)

    form = "binary"
    """How it is stored: binary, decimal, transfer or SFDU."""
    sfdus: Sequence[Sfdu] = ()
    """The labels around each SPK, if the form is SFDU."""
    text_size: int | None = None
    """The bytes of a file in a text form."""
    text_warnings: Sequence[ParseError] = ()

    @property
    def byte_order(self) -> ByteOrder:
        order: ByteOrder = self.tree["byte_order"]
        return order

    @functools.cached_property
    def arrays(self) -> tuple[DafArray, ...]:
        """In file order. Their elements view the file, in its byte order."""
        arrays = []
        for record in filter(None, self.tree.get("summary_records") or ()):
            named = zip(record["names"] or (), record["summaries"] or (), strict=False)
            arrays += [_array(name, summary) for name, summary in named if _is_whole(summary)]
        return tuple(arrays)

    @property
    def comments(self) -> str:
        """The text of the reserved records. Each line ends in `\\n`."""
        return comments_in(self.tree.get("comment_records") or ())

    @property
    def contents(self) -> Contents:
        header = self.header
        named = (header[name] for name in ("id_word", "nd", "ni", "internal_name"))
        id_word, nd, ni, internal_name = named
        return Contents(id_word, nd, ni, internal_name, self.comments, self.arrays)

    @property
    def header(self) -> dict[str, Any]:
        """The fields of the file record. Even lenient reading cannot do without them."""
        header: dict[str, Any] | None = self.tree.get("file_record")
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
        if shape != SEGMENT_SHAPE:
            return "PCK" if shape == _PCK_SHAPE else None
        return "CK" if self.arrays and _holds_pointing(self.arrays[0]) else "SPK"

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The arrays of an SPK."""
        return tuple(Segment.of(array, self.name, number) for number, array in self._as("SPK"))

    @property
    def pointing_segments(self) -> tuple[PointingSegment, ...]:
        """The arrays of a CK."""
        return tuple(PointingSegment.of(each, self.name, number) for number, each in self._as("CK"))

    def _as(self, kind: str) -> list[tuple[int, DafArray]]:
        if self.kind != kind:
            raise FormatError(f"{self.name} is of kind {self.kind or 'unknown'}, not {kind}")
        nd, ni = self.header["nd"], self.header["ni"]
        if (nd, ni) != SEGMENT_SHAPE:
            raise ParseError(
                found=f"ND and NI of {(nd, ni)}",
                expected=f"{SEGMENT_SHAPE} in any {kind}",
                file=self.name,
                path=("file_record",),
            )
        return list(enumerate(self.arrays, 1))

    def table(self, record: str | None = None, columns: Sequence[str] | None = None) -> Table:
        """Unless `record` or `columns` mean stored records, the arrays with a row an element."""
        if (elements := self._elements(record, columns)) is None:
            return super().table(record, columns)
        return elements.table(0, len(elements))

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        rows: int | None = None,
    ) -> list[Callable[[], Table]]:
        if (elements := self._elements(record, columns)) is None:
            return super()._partitions(record, columns, rows)
        step = rows or _ROWS_A_PIECE
        starts = range(0, len(elements) or 1, step)
        return [functools.partial(elements.table, start, start + step) for start in starts]

    def _elements(self, record: str | None, columns: Sequence[str] | None) -> Elements | None:
        from bytemap.formats.daf.element_table import Elements

        stored = self.schema.model.records["summary_record"].by_name.keys()
        is_meant = (
            record == ELEMENT
            if record
            else stored.isdisjoint([columns] if isinstance(columns, str) else columns or ())
        )
        return Elements(self, columns) if is_meant else None

    def _lossless_tree(self, byte_order: str | None) -> dict[str, Any]:
        """In the other order it is no copy, so it gets the whole last record that SPICE needs."""
        tree = super()._lossless_tree(byte_order)
        if tree["byte_order"] != self.byte_order:
            tree.pop("_short", None)
        return tree

    def _validate(self, report: Report) -> None:
        for diagnostic in diagnostics(self):
            report(diagnostic)

    def close(self) -> None:
        super().close()
        vars(self).pop("arrays", None)


def open_daf(source: storage.FilePath | File) -> DafFile:
    """A DAF in any form, from its path or as it was opened."""
    file = source if isinstance(source, File) else open_file(source)
    if not isinstance(file, DafFile):
        raise FormatError(f"{file.name} is in the format {file.schema.name}, not a DAF")
    return file


def _array(name: str, summary: dict[str, Any]) -> DafArray:
    doubles, integers = (tuple(summary[part].tolist()) for part in ("doubles", "integers"))
    elements, begin, end = summary["elements"], summary["begin"], summary["end"]
    return DafArray(name or "", doubles, integers, elements, begin, end)


def _is_whole(summary: dict[str, Any] | None) -> bool:
    """Lenient reading leaves None for what it lost."""
    return summary is not None and all(value is not None for value in summary.values())


def _holds_pointing(array: DafArray) -> bool:
    """Where an SPK has its type, a CK has a flag of 0 or 1. Only the layout can settle a 1."""
    as_spk = Segment.of(array, "", 1)
    if as_spk.type != 1:
        return as_spk.type == 0
    return not _fits(as_spk) and _fits(PointingSegment.of(array, "", 1))


def _fits(segment: Segment | PointingSegment) -> bool:
    try:
        segment.fields()
    except Error:
        return False
    return True
