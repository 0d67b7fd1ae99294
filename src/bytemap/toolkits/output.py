"""Text out. Results go to standard output, messages to standard error.

Everything passes through here, so a file's text cannot put control sequences into a terminal.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bytemap.errors import ParseError, printable


def say(text: str = "") -> None:
    """Write a result."""
    sys.stdout.write(printable(text) + "\n")


def complain(text: str) -> None:
    """Write a message."""
    sys.stdout.flush()
    sys.stderr.write(printable(text) + "\n")


def report_losses(faults: Iterable[ParseError]) -> None:
    """Say what lenient reading lost."""
    for fault in faults:
        complain(f"lost: {fault}")


def say_json(value: Any) -> None:
    """Write plain data as strict JSON."""
    from bytemap.io.json import text as json_text

    say("".join(json_text.pieces(value)))


def say_summary(summary: Mapping[str, Any]) -> None:
    """Write plain data as aligned lines of names and values."""
    for line in _summary_lines(summary, ""):
        say(line.rstrip())


def say_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write aligned columns."""
    for line in _table_lines(headings, rows):
        say(line)


def _summary_lines(summary: Mapping[str, Any], indent: str) -> Iterator[str]:
    width = max(map(len, map(str, summary)), default=0) + 1
    for key, value in summary.items():
        label = f"{indent}{f'{key}:':<{width}}"
        if isinstance(value, Mapping) and value:
            yield label
            yield from _summary_lines(value, indent + "  ")
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            yield label
            yield from (
                f"{indent}  {line}"
                for line in _table_lines(list(value[0]), (list(row.values()) for row in value))
            )
        elif isinstance(value, list | tuple) and any(
            isinstance(item, str) and " " in item for item in value
        ):
            yield label
            yield from (f"{indent}  {_cell(item)}" for item in value)
        else:
            yield f"{label} {_cell(value)}"


def _table_lines(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    cells = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple | Mapping):
        return ", ".join(map(_cell, value)) or "none"
    return "-" if value is None else printable(str(value)).replace("\n", "\\n")
