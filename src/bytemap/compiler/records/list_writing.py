"""Writing one list-directed record."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.compiler.draft import Draft, peek_extent, settle
from bytemap.compiler.records.leaves import usable_raw
from bytemap.compiler.records.list_form import Item, ListForm
from bytemap.compiler.records.scanner import Scanner
from bytemap.compiler.text_form import TextForm
from bytemap.errors import BuildError, TreePath, path_text, shown
from bytemap.fields.codec import Mismatch
from bytemap.fields.columns import plain
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field

_REPEAT = re.compile(r"([0-9]{1,18})\*(.*)", re.DOTALL)
_MOST_NULLS = 1 << 16


class ListWriting:
    """The text of a draft."""

    def __init__(self, form: ListForm, draft: Draft, text_form: TextForm) -> None:
        self._form, self._draft, self._text_form = form, draft, text_form
        self.fields = [field for field in form.record.fields if field.value is None]

    def settle_counts(self) -> None:
        draft = self._draft
        for field in self.fields:
            if field.count:
                path = (*draft.path, field.name)
                settle(field.count[0], draft, len(self._listed(field)), draft.sink, path, "items")

    def compose(self) -> str:
        """The record in its kept form, if that still reads back as its values.

        An edit can spoil the form, say by putting a null between blanks. Then only the remark is
        kept, and failing that nothing.
        """
        draft = self._draft
        gaps, raws = draft.hints("_gaps"), draft.hints("_raw")
        if not (gaps or raws) and (text := self._without_nulls()):
            return text
        try:
            items = list(self._items())
        except ExpressionError as error:
            raise draft.sink.error(draft.path, str(error)) from None
        if gaps or raws:
            for kept in ((gaps, raws), ({"end": gaps.get("end", "/")}, {})):
                text, tokens = self._spell(items, *kept)
                if self._scans_as(text, tokens):
                    return text
        return self._spell(items, {}, {})[0]

    def _without_nulls(self) -> str:
        """The usual form by a shorter way, if nothing is faulty and only the end is null."""
        form, newline, tokens = self._form, self._text_form.newline, list[str]()
        has_room = False
        with contextlib.suppress(Mismatch, ExpressionError):
            for field in self.fields:
                values, room = self._values(field)
                if has_room and values:
                    return ""
                tokens += map(form.codec(field, self._draft).encode, values)
                has_room |= room > 0
            if tokens and all(tokens):
                step = form.record.per_line or len(tokens)
                lines = (tokens[start : start + step] for start in range(0, len(tokens), step))
                within, between = form.usual_lead(1, ""), form.usual_lead(step, newline)
                text = form.usual_lead(0, newline) + between.join(map(within.join, lines))
                return text + "/" * (form.record.slash or has_room)
        return ""

    def _listed(self, field: Field) -> list[Any]:
        given = self._draft.get(field.name)
        if not isinstance(given, list | tuple | np.ndarray | None):
            raise self._error((field.name,), shown(given), "a list")
        if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iuf":
            return list(given.tolist())
        return [] if given is None else list(map(plain, given))

    def _values(self, field: Field) -> tuple[list[Any], int]:
        """A field's values, and how many more it has room for."""
        if not field.count and field.max_count is None:
            return [plain(self._draft.settled(field.name))], 0
        values = self._listed(field)
        if field.max_count is None:
            return values, 0
        if len(values) > (room := peek_extent(field.max_count, self._draft) or 0):
            raise self._error((field.name,), f"{len(values)} items", f"at most {room}")
        return values, min(room, _MOST_NULLS) - len(values)

    def _items(self) -> Iterator[Item]:
        for field in self.fields:
            codec, (values, room) = self._form.codec(field, self._draft), self._values(field)
            is_list = field.count or field.max_count is not None
            for index, value in enumerate(values + [None] * room):
                yield Item((field.name, index) if is_list else (field.name,), codec, value)

    def _spell(
        self, items: list[Item], gaps: Mapping[str, Any], raws: Mapping[str, Any]
    ) -> tuple[str, list[str]]:
        """The record's text, and the token that each item must be read from."""
        pieces: list[str] = []
        tokens: list[str] = []
        needed = 0  # the pieces up to the last that a slash could not stand in for
        while (number := len(tokens)) < len(items):
            path = items[number].path
            lead = self._form.usual_lead(number, self._text_form.newline)
            spelling, covered = self._spelling(items, number, raws.get(path_text(path)))
            pieces += [str(gaps.get(path_text(path), lead)), spelling]
            tokens += covered
            if covered[0] or any(map(self._form.is_counted, items[number : len(tokens)])):
                needed = len(pieces)
        if needed and not pieces[needed - 1]:
            end = ",/"  # only a comma after it shows a last null
        else:
            is_full = needed == len(pieces) > 0 and bool(tokens[-1])
            end = "" if is_full and not self._form.record.slash else "/"
        return "".join(pieces[:needed]) + str(gaps.get("end", end)), tokens

    def _spelling(self, items: list[Item], number: int, kept: Any) -> tuple[str, list[str]]:
        """How to write an item, and the tokens that this stands for: several, if it is a repeat."""
        if isinstance(kept, str):
            repeat = _REPEAT.fullmatch(kept)
            count, token = (int(repeat[1]), repeat[2]) if repeat else (1, kept)
            raws = [
                usable_raw(each.codec, token, each.value) for each in items[number : number + count]
            ]
            if raws and None not in raws:
                return kept, [token] * len(raws)
        item = items[number]
        try:
            token = item.codec.encode(item.value)
        except Mismatch as mismatch:
            raise self._error(item.path, shown(item.value), mismatch.expected) from None
        return token or self._form.null, [token]

    def _scans_as(self, text: str, tokens: list[str]) -> bool:
        """Whether a reader gets these tokens from `text`, and stops on its last line."""
        scanner = Scanner([text])
        with contextlib.suppress(Mismatch):
            scanned = (scanner.next() for _ in tokens)
            if [token.value if token else "" for token in scanned] == tokens:
                rest = text[scanner.stop :]
                return not any(mark in rest for mark in self._text_form.line_breaks)
        return False

    def _error(self, key: TreePath, found: str, expected: str) -> BuildError:
        return self._draft.sink.error((*self._draft.path, *key), found=found, expected=expected)
