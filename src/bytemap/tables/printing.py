"""Tables for people to read. `aligned` is the one function that lines up columns.

Names, units and values come from files, so control characters and markup in them are escaped.
"""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

import numpy as np

from bytemap.errors import amount, printable
from bytemap.fields.codec import Array
from bytemap.tables.metadata import Info
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import Column, RaggedArray
from bytemap.tables.spelling import Style, spelled

_ROWS_AT_ONCE = 1000
_EDGE_ROWS = 5
_WIDEST_CELL = 40
_MOST_ITEMS = 8
_MOST_HTML_COLUMNS = 100
_GAP = "  "
_MORE = "..."
_PREVIEW_STYLE = Style("--", str)


def aligned(rows: Iterable[Sequence[str]], right: Container[int] = ()) -> Iterator[str]:
    """A line for each row of cells. `right` holds the indices of the right-aligned columns.

    Rows are taken in batches, so output starts at once. A column widens if later rows need it to.
    """
    rows, widths = iter(rows), dict[int, int]()
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        columns = []
        for index, cells in enumerate(zip(*batch, strict=True)):
            used = list(map(len if "".join(cells).isascii() else _width, cells))
            widths[index] = width = max(widths.get(index, 0), *used)
            lengths = (width - each + len(cell) for cell, each in zip(cells, used, strict=True))
            columns.append(list(map(str.rjust if index in right else str.ljust, cells, lengths)))
        yield from (_GAP.join(row).rstrip() for row in zip(*columns, strict=True))


def one_line(text: str) -> str:
    """Text with its control characters and line ends escaped."""
    return printable(text).replace("\n", "\\n")


def full_cells(column: Column, number_format: str | None = None) -> list[str]:
    """Each row of a column in full. `number_format` is as for `format`, such as `18.6f`."""
    if isinstance(column, RaggedArray):
        return [f"[{','.join(full_cells(row, number_format))}]" for row in column]
    if number_format is not None:
        return ["-" if each is None else format(each, number_format) for each in column.tolist()]
    cells: list[str] = spelled(column, Style("-", lambda text: one_line(text) or "-")).tolist()
    return cells if column.ndim == 1 else [",".join(np.ravel(row)) for row in cells]


def preview(table: Mapping[str, Array], info: Info) -> str:
    """The first and last rows, in as many columns as the terminal has room for."""
    room = shutil.get_terminal_size((100, 24)).columns
    has_units = any(each.unit for each in info.values())
    columns: list[list[str]] = []
    for name, column in table.items():
        headings = [name, info[name].unit] if has_units else [name]
        cells = [*map(_shortened, headings), *_edge_cells(column)]
        room -= max(map(_width, cells))
        if columns and room < 0:
            break
        columns.append(cells)
        room -= len(_GAP)
    numbers = [n for n, c in enumerate(table.values()) if _holds_numbers(c)]
    lines = aligned(zip(*columns, strict=True), numbers)
    return "\n".join([*lines, f"[{_size(table, len(columns))}]"])


def html_preview(table: Mapping[str, Array], info: Info) -> str:
    """The same for a notebook. A column's description is the tooltip of its name."""
    from html import escape

    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    names = list(table)[:_MOST_HTML_COLUMNS]
    headings = "".join(
        f'<th title="{escape(printable(info[name].doc))}">{escape(_shortened(name))}</th>'
        for name in names
    )
    units = [_shortened(info[name].unit) for name in names]
    body = zip(*(_edge_cells(table[name]) for name in names), strict=True)
    # Without these classes, a notebook would typeset the text between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">\n<table>\n'
        f"<thead>\n<tr>{headings}</tr>\n{row(units, 'th') if any(units) else ''}</thead>\n"
        f"<tbody>\n{''.join(row(cells, 'td') for cells in body)}</tbody>\n"
        f"</table>\n<p>{_size(table, len(names))}</p>\n</div>"
    )


def _holds_numbers(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "iuf"


def _size(table: Mapping[str, Array], columns_shown: int) -> str:
    rows, hidden = max(map(len, table.values()), default=0), len(table) - columns_shown
    size = f"{amount(rows, 'row')}, {amount(len(table), 'column')}"
    return f"{size}, {hidden} not shown" if hidden else size


def _edge_cells(column: Column) -> list[str]:
    if len(column) > 2 * _EDGE_ROWS:
        return [*_edge_cells(column[:_EDGE_ROWS]), _MORE, *_edge_cells(column[-_EDGE_ROWS:])]
    if isinstance(column, RaggedArray):
        return [_shortened(_list(row, len(row))) for row in column]
    if column.ndim > 2:
        return [f"[{' x '.join(map(str, column.shape[1:]))}]"] * len(column)
    cells = spelled(column, _PREVIEW_STYLE) if column.ndim == 1 else map(_list, column)
    return list(map(_shortened, cells))


def _list(row: Column, length: int | None = None) -> str:
    """The first items of a row. Without a `length`, missing items at its end are padding."""
    if isinstance(row, RaggedArray) or row.ndim > 1:
        length, items = len(row), [_list(each, len(each)) for each in row[:_MOST_ITEMS]]
    else:
        if length is None:
            length = int(np.flatnonzero(~missing_in(row)).max(initial=-1)) + 1
        items = spelled(row[: min(length, _MOST_ITEMS)], _PREVIEW_STYLE).tolist()
    while len(items) > 1 and len(", ".join(items)) > _WIDEST_CELL - len(f"[, {_MORE}]"):
        items.pop()
    return f"[{', '.join([*items, _MORE] if len(items) < length else items)}]"


def _shortened(text: str) -> str:
    text = one_line(text[: _WIDEST_CELL + 1])
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - len(_MORE)] + _MORE


def _width(text: str) -> int:
    """In a terminal, an East Asian character takes two places and an accent none."""
    import unicodedata

    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(bool(unicodedata.combining(each)) for each in text)
