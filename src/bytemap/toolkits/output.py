"""Text output. Results go to standard output, messages to standard error.

Everything passes through here, so a file's text cannot put control sequences into a terminal.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bytemap.errors import ParseError, printable
from bytemap.tables.printing import aligned, full_cells, one_line
from bytemap.tables.table import Table

_ROWS_AT_ONCE = 1000
_CLOSED_PIPE = 141


def say(text: str = "") -> None:
    """Write a result."""
    sys.stdout.write(printable(text) + "\n")


def complain(text: str) -> None:
    """Write a message."""
    sys.stdout.flush()
    sys.stderr.write(printable(text) + "\n")


@contextlib.contextmanager
def unfinished_if_cut() -> Iterator[None]:
    """For a command whose exit status is a verdict: a reader that leaves early must not get 0."""
    try:
        yield
    except BrokenPipeError:
        raise SystemExit(_CLOSED_PIPE) from None


def report_losses(errors: Iterable[ParseError]) -> None:
    """Say what lenient reading lost."""
    for error in errors:
        complain(f"lost: {error}")


def say_json(value: Any) -> None:
    """Write plain data as strict JSON."""
    from bytemap.io.json import text as json_text

    say("".join(json_text.pieces(value)))


def say_summary(summary: Mapping[str, Any], indent: str = "") -> None:
    """Write plain data as lines of names and values."""
    width = max(map(len, map(str, summary)), default=0) + 1
    for key, value in summary.items():
        label, items = f"{indent}{key}:", value if isinstance(value, list | tuple) else ()
        if isinstance(value, Mapping) and value:
            say(label)
            say_summary(value, indent + "  ")
        elif items and isinstance(items[0], Mapping):
            say(label)
            say_table(list(items[0]), (row.values() for row in items), indent + "  ")
        elif any(isinstance(item, str) and " " in item for item in items):
            say("\n".join([label, *(f"{indent}  {_cell(item)}".rstrip() for item in items)]))
        else:
            say(f"{label:<{len(indent) + width}} {_cell(value)}".rstrip())


def say_table(headings: Sequence[str], rows: Iterable[Iterable[Any]], indent: str = "") -> None:
    """Write rows of plain values as aligned columns."""
    for line in aligned([headings, *(list(map(_cell, row)) for row in rows)]):
        say(indent + line)


def say_tables(pieces: Iterable[Table], formats: Mapping[str, str] | None = None) -> None:
    """Write every row of a table that comes in pieces, as aligned columns.

    A column that has a number format, as in `{"x": "18.6f"}`, is right-aligned and shows its unit.
    """
    pieces, formats = iter(pieces), formats or {}
    first = next(pieces, Table({}))

    def rows() -> Iterator[Sequence[str]]:
        units = {name: first.info[name].unit for name in first if name in formats}
        yield [one_line(f"{name} ({units[name]})" if units.get(name) else name) for name in first]
        for table in itertools.chain([first], pieces):
            for start in range(0, len(table), _ROWS_AT_ONCE):
                part = table[start : start + _ROWS_AT_ONCE]
                yield from zip(*(full_cells(part[n], formats.get(n)) for n in part), strict=True)

    for line in aligned(rows(), [index for index, name in enumerate(first) if name in formats]):
        say(line)


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple | Mapping):
        return ", ".join(map(_cell, value)) or "none"
    return "-" if value is None else one_line(str(value))
