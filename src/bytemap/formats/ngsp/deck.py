"""An opened deck of NGSP cards."""

from __future__ import annotations

import numpy as np

from bytemap.engine.records import Records
from bytemap.errors import ParseError
from bytemap.fields.codec import Array
from bytemap.files.building import TableBuilder
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.formats.ngsp.observations import as_cards, as_observations
from bytemap.tables.table import Table

_LONGEST_UNIT_VECTOR = 1.000001
"""Two cosines that were rounded to six places can reach this."""
_LARGEST = {"range": 1e10, "range_rate": 1e6}
"""In m and m/s, far beyond any satellite's. Digits punched too far left give more."""


class Deck(File):
    """Optical, range, range-rate and Minitrack cards, in any order."""

    def observations(self, kind: str | None = None) -> Table:
        """The cards of one kind: `optical`, `range`, `range_rate` or `minitrack`.

        Example: `deck.observations("range")`. `kind` may be left out if the deck has only one.
        `write_table` accepts the result.
        """
        return as_observations(self.table(kind))

    def _validate(self, report: Report) -> None:
        """Warn of measurements that fit a card but are physically impossible."""
        first = 0
        for cards in self.chunks("cards", ["range", "range_rate", "cos_alpha", "cos_beta"]):
            negative = first + np.flatnonzero(cards["range"] < 0)
            self._warn(report, negative, "range", "the range is negative")
            for name, most in _LARGEST.items():
                huge = first + np.flatnonzero(np.abs(cards[name]) > most)
                self._warn(
                    report, huge, name, "it is too large; blanks after a digit read as zeros"
                )
            length = np.hypot(cards["cos_alpha"], cards["cos_beta"])
            too_long = first + np.flatnonzero(length > _LONGEST_UNIT_VECTOR)
            self._warn(report, too_long, "cos_beta", "no direction has these two cosines")
            first += len(cards)

    def _warn(self, report: Report, indices: Array, field: str, message: str) -> None:
        rows: Records = self["cards"]
        for index in indices.tolist():
            place = rows.locate(index, field)._asdict()
            error = ParseError(message, file=self.name, path=("cards", index, field), **place)
            report(Diagnostic(error, is_warning=True))


class CardTableBuilder(TableBuilder):
    """Takes a table of observations as well as one of cards."""

    def stored_columns(self, table: Table, first_row: int) -> Table:
        return as_cards(table, first_row)
