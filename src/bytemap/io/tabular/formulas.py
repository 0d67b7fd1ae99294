"""Keeps a spreadsheet from running text as a formula.

Such text gets an apostrophe in front. So does text that would read as guarded already, which makes
the step reversible.
"""

from __future__ import annotations

import re

# The last four are the full-width signs, which spreadsheets take as well in East Asian locales.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def guarded(text: str) -> str:
    """Text that is safe in a cell."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
