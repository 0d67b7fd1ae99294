"""CSV and TSV: written in one plain form, and read as spreadsheets save them.

Output is UTF-8, with one row of headings and a cell for each item of an array. Text is always
quoted, so empty text is `""` and a missing value is nothing at all. Text that a spreadsheet would
run as a formula gets a guard apostrophe in front.

On input, the row of headings is the one near the top that names the most fields, under whichever
separator. That finds the separator too, and skips a title.
"""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap.engine.delimited import QUOTE, SplitLines
from bytemap.engine.text_form import EncodedText, lines_of
from bytemap.errors import FormatError, ParseError, RequestError, amount, shown
from bytemap.fields.columns import cells_of
from bytemap.fields.text import BLANK
from bytemap.files.recognition import HEAD_LINES
from bytemap.io.forms import Request
from bytemap.io.tabular.candidates import Candidates
from bytemap.io.tabular.sheet import EMPTY_TEXT, Sheet, SheetPiece, cell_blocks, rows_in_block
from bytemap.tables.spelling import Style, guarded, unguarded
from bytemap.tables.table import Origin, Table

# A file of one column has no separator to show, and a tab is the one least likely in its cells.
_SEPARATORS = "\t,;|"
_LINE_END = re.compile(r"\r\n?|\n")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN_HEADING = re.compile(r"\w[\w.\[\]-]*")


class _Header(NamedTuple):
    line: int
    separator: str
    is_spaced: bool
    """Whether blanks follow the separators, and so are not part of the text."""
    cells: list[str]


class _Passage(NamedTuple):
    text: str
    lines: Sequence[int]
    """The line on which each row starts."""
    rows: list[list[str]]


class _Unread:
    """The rest of a text, to be taken by the line or by the passage."""

    def __init__(self, passages: Iterator[str]) -> None:
        self._passages, self._begun = passages, lines_of("")

    def passage(self) -> str:
        """Some whole lines; nothing at the end."""
        return self._begun.read() or next(self._passages, "")

    def lines(self) -> Iterator[str]:
        yield from iter(self._begun.readline, "")
        for passage in self._passages:
            self._begun = lines_of(passage)
            yield from iter(self._begun.readline, "")


class CsvSheet(Sheet):
    """Every cell is text, until a schema gives its column a type."""

    has_guards = True
    separator = ","
    """For writing. On reading it is detected."""

    def __init__(self, data: memoryview, request: Request, candidates: Candidates) -> None:
        self._name = str(request.source)
        if data[:4] in _WORKBOOKS:
            raise FormatError(f"{self._name} is a workbook or a ZIP archive; save it as CSV")
        self._text = EncodedText(data, self._name, request.encoding)
        self._header = self._find_header(candidates)
        self.headings = [unguarded(cell.strip()) for cell in self._header.cells]
        self.decimal_mark = "," if self._header.separator == ";" else "."

    @classmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, origin: Origin | None) -> None:
        for number, table in enumerate(tables):
            if number == 0:
                stream.write(f"{cls.separator.join(_headings(table))}\n".encode())
            for cells in cell_blocks(table, Style("", _quoted)):
                for row in _rows_without_values(cells, len(table)):
                    _mark_as_record(cells, row, table)
                lines = map(cls.separator.join, zip(*cells, strict=True))
                stream.write(("\n".join(lines) + "\n").encode())

    def blocks(self) -> Iterator[SheetPiece]:
        """All below the headings."""
        unread, line = _Unread(self._text.passages()), self._header.line + 1
        for _ in itertools.islice(unread.lines(), self._header.line):
            pass
        while text := unread.passage():
            if (split := self._plain_lines(text)) is not None:
                taken = len(split.firsts)
                yield SheetPiece((), range(line, line + taken), split)
            else:
                # A quoted cell may go on past these lines.
                lines = lines_of(text).readlines()
                piece, taken = self._piece(itertools.chain(lines, unread.lines()), len(lines), line)
                yield from self._blocks_of(piece)
            line += taken

    def _plain_lines(self, text: str) -> SplitLines | None:
        """The cells of some lines, or None if any of them needs the general reader."""
        if not text.isascii() or "'" in text:
            return None
        separator, width = self._header.separator, len(self.headings)
        characters = cells_of(text if text.endswith(("\n", "\r")) else text + "\n")
        before, is_quote = characters[:-1], characters[1:] == QUOTE
        if (is_quote & ((before == QUOTE) | (before == BLANK))).any():
            return None
        stops = np.flatnonzero((characters < BLANK) & (characters != ord(separator)))
        is_feed, is_return = (characters[stops] == ord(end) for end in "\n\r")
        if not (is_feed | is_return).all():
            return None
        starts = np.append(0, stops[:-1] + 1)
        is_line = (starts < stops) | ~(is_feed & np.roll(is_return, 1)) | (stops == 0)
        starts, stops = starts[is_line], stops[is_line]
        sizes = stops - starts
        # An empty row is skipped, and cells are padded to the longest.
        if sizes.min() < width or sizes.max() > 4 * sizes.mean():
            return None
        split = SplitLines(characters, starts, stops, separator)
        is_plain = not (split.has_padding or split.irregular.any())
        return split if is_plain and (split.counts == width).all() else None

    def _blocks_of(self, piece: _Passage) -> Iterator[SheetPiece]:
        lines, rows = self._records(piece)
        step = rows_in_block(max(map(len, map(",".join, rows)), default=0))
        for start in range(0, len(rows), step):
            cells = np.array(rows[start : start + step], object)
            yield SheetPiece(list(cells.T), lines[start : start + step])

    def _find_header(self, candidates: Candidates) -> _Header:
        filled = ((n, line) for n, line in enumerate(self._text.lines(), 1) if line.strip())
        head = list(itertools.islice(filled, HEAD_LINES))
        if not head:
            raise FormatError(f"{self._name} is empty; a table starts with a row of headings")
        splits = [_split(*line, separator) for line in head for separator in _SEPARATORS]
        header = max(splits, key=lambda each: candidates.recognised(each.cells))
        if not candidates.recognised(header.cells):
            raise FormatError(
                f"{self._name} has no row of headings that names the fields of a record: it starts "
                f"{shown(head[0][1].strip())}; add the headings, or name the format with --schema"
            )
        for above in splits:
            if above.line < header.line and above.separator == header.separator:
                self._refuse_data(above, header)
        return header

    def _refuse_data(self, row: _Header, header: _Header) -> None:
        """A sort can move the headings below some data, which must not be skipped as a title."""
        filled = [cell for cell in row.cells if cell.strip()]
        numbers = sum(bool(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", cell)) for cell in filled)
        if numbers > 1 or (numbers and len(filled) >= min(len(header.cells), 3)):
            message = f"this looks like data, but the headings are on line {header.line}"
            raise ParseError(message, file=self._name, line=row.line)

    def _piece(self, lines: Iterator[str], count: int, first_line: int) -> tuple[_Passage, int]:
        """The next `count` rows, and how many lines they took."""
        source, echo = itertools.tee(lines)
        reader = self._reader(source)
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, count))
        except csv.Error as error:
            message = f"a quote is not closed, or a cell is too long: {error}"
            line = first_line + sum(map(_lines_in, rows))
            raise ParseError(message, file=self._name, line=line) from None
        text = "".join(itertools.islice(echo, reader.line_num))
        starts: Sequence[int] = range(first_line, first_line + len(rows))
        if reader.line_num > len(rows):
            starts = list(itertools.accumulate(map(_lines_in, rows[:-1]), initial=first_line))
        return _Passage(text, starts, rows), reader.line_num

    def _reader(self, lines: Iterable[str]) -> Any:
        header = self._header
        return csv.reader(
            lines, delimiter=header.separator, skipinitialspace=header.is_spaced, strict=True
        )

    def _records(self, piece: _Passage) -> tuple[Sequence[int], list[list[str]]]:
        """The rows that are not empty, each with a cell for each heading, and their lines."""
        lines, rows = piece.lines, self._with_empty_text(piece)
        contents = list(map("".join, rows))
        if "'" in piece.text:
            pairs = zip(rows, contents, strict=True)
            rows = [list(map(unguarded, row)) if "'" in text else row for row, text in pairs]
        if not self.is_all_text:
            contents = list(map(str.strip, contents))
        if not all(contents):
            lines = list(itertools.compress(lines, contents))
            rows = list(itertools.compress(rows, contents))
        if set(map(len, rows)) != {len(self.headings)}:
            rows = list(map(self._fitted, rows, lines))
        return lines, rows

    def _with_empty_text(self, piece: _Passage) -> list[list[str]]:
        """Python's reader does not tell `""` from an empty cell, so read again where it matters."""
        if not (self.keeps_empty_text and '""' in piece.text):
            return piece.rows
        blanks = " *" if self._header.is_spaced else ""
        quoted = rf'(?<![^{self._header.separator}\r\n]){blanks}"((?:[^"]++|"")*+)"'
        marked, count = re.subn(quoted, lambda cell: f'"{cell[1] or EMPTY_TEXT}"', piece.text)
        # Where even numbers are quoted, quotes say nothing.
        if count == sum(map(len, piece.rows)) and not self.is_all_text:
            return piece.rows
        return list(self._reader(lines_of(marked)))

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self.headings)
        if len(row) < width or "".join(row[width:]).strip():
            raise ParseError(
                "a cell that holds the separator needs quotes" if len(row) > width else "",
                found=amount(len(row), "cell"),
                expected=f"{width}, one for each heading",
                file=self._name,
                line=line,
            )
        return row[:width]


class TsvSheet(CsvSheet):
    separator = "\t"


def _lines_in(row: list[str]) -> int:
    return 1 + len(_LINE_END.findall(" ".join(row)))


def _split(number: int, line: str, separator: str) -> _Header:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = []
    while cells and not cells[-1].strip():
        cells.pop()
    return _Header(number, separator, f"{separator} " in line, cells)


def _headings(table: Table) -> Iterator[str]:
    for name, column in table.items():
        for place in np.ndindex(column.shape[1:]):
            heading = name + "".join(f"[{index}]" for index in place)
            yield heading if _PLAIN_HEADING.fullmatch(heading) else _quoted(heading)


def _quoted(text: str) -> str:
    if text[:1].isalnum() and '"' not in text:
        return f'"{text}"'
    return '"' + guarded(text).replace('"', '""') + '"'


def _rows_without_values(cells: list[list[str]], most: int) -> Sequence[int]:
    rows: Sequence[int] = range(len(cells[0]) if cells else most)
    for column in cells:
        rows = [row for row in rows if column[row] in ("", '""')]
        if not rows:
            break
    return rows


def _mark_as_record(cells: list[list[str]], row: int, table: Table) -> None:
    """Readers skip an empty row, so one of its missing numbers is spelled out."""
    kinds = [column.dtype.kind for column in table.values() for _ in np.ndindex(column.shape[1:])]
    numbers = [index for index, kind in enumerate(kinds) if kind not in "UVO"]
    if numbers:
        cells[numbers[0]][row] = "NaN"
    elif not any(column[row] for column in cells):
        raise RequestError(
            "in CSV, a row of nothing but missing text cannot be told from an empty row; "
            "use JSON Lines or Parquet"
        )
