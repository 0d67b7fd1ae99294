"""Whether a file's first bytes are those of a schema's format."""

from __future__ import annotations

import contextlib
import enum
from typing import Any

import numpy as np

from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.peek import Peek
from bytemap.engine.lists import lists_in
from bytemap.engine.program import Program
from bytemap.engine.source import LimitError, ParseOptions, Source
from bytemap.errors import Error, ParseError
from bytemap.fields.binary import ByteOrder
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Record

_TEXT_HEAD = 1 << 16
FIRST_LINES = 50
_FIRST_RECORDS = 20


class Match(enum.IntEnum):
    """How well a file fits a schema."""

    NONE = 0
    PLAUSIBLE = 1
    """The schema has no mark to look for, but the file parses."""
    MARKED = 2
    """The file meets the schema's `recognise`, or has its constants."""


def match(program: Program, data: memoryview, lines: int = FIRST_LINES) -> Match:
    """Look at the start of a file. Damage further on does not matter.

    In text, any of the first `lines` may be the record that fits.
    """
    model = program.model
    if model.file is None or not len(data) or str(model.recognise) == "false":
        return Match.NONE
    with contextlib.suppress(Error, LimitError):
        return (
            _match_text(program, data, lines)
            if model.file.is_text
            else _match_binary(program, data)
        )
    return Match.NONE


def _match_binary(program: Program, data: memoryview) -> Match:
    source = program.source(data, ParseOptions(lazy=True, lossless=False), program.file)
    order = program.byte_order(source)
    candidates = program.first_records(source, order)
    if program.model.recognise is not None:
        return (
            Match.MARKED
            if any(_is_recognised(program, each, order) for each in candidates)
            else Match.NONE
        )
    if marked := [each for each in candidates if _constants(each.layout.record)]:
        found = any(
            all(
                each[name] is not None
                for name in _constants(each.layout.record)
                if name in each.layout.slots
            )
            for each in marked
        )
        return Match.MARKED if found else Match.NONE
    warnings: list[ParseError] = []
    tree = program.parse(data, ParseOptions(lazy=True, lossless=False, on_warning=warnings.append))
    leftovers = any(not warning.path for warning in warnings)
    for _, records in lists_in(tree):
        list(records[:_FIRST_RECORDS])
    return Match.NONE if leftovers else Match.PLAUSIBLE


def _match_text(program: Program, data: memoryview, lines: int) -> Match:
    """Any of the first lines will do, since titles and faulty lines are common."""
    source, model = _head_of_text(program, data), program.model
    root = program.node(program.file, {"byte_order": model.byte_order})
    # Free text before the records fits any file, so the fields after it have to tell.
    for field in program.file.fields[: None if model.recognise is None else 1]:
        with contextlib.suppress(ExpressionError):
            choice = Choice(root, field, With(root.constants, index=0))
            if found := _match_lines(program, choice, source, lines):
                return found
    if model.recognise is None and len(program.file.fields) > 1 and len(data) <= _TEXT_HEAD:
        return Match.PLAUSIBLE if _has_number(program.parse(data, source.options)) else Match.NONE
    return Match.NONE


def _match_lines(program: Program, choice: Choice, source: Source, lines: int) -> Match:
    for start in range(min(source.end, lines)):
        try:
            node = choice.pick(source.fork(start), ())
            item = node.read(source.fork(start), ())
            if program.model.recognise is None:
                if _constants(node.record):
                    return Match.MARKED
                if _has_number(item):
                    return Match.PLAUSIBLE
            elif _is_recognised(program, item, program.model.byte_order):
                return Match.MARKED
        except ParseError as error:
            # The frames refer to the error, and that cycle would keep the file mapped.
            error.__traceback__ = None
    return Match.NONE


def _has_number(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_number, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float | np.ndarray)


def _head_of_text(program: Program, data: memoryview) -> Source:
    # The cut may fall inside a character of up to four bytes.
    for size in range(_TEXT_HEAD, _TEXT_HEAD + 3):
        with contextlib.suppress(ParseError):
            source = program.source(data[:size], ParseOptions(lossless=False), program.file)
            if size >= len(data) or data[size] & 0xC0 != 0x80:
                return source
    return program.source(data[: _TEXT_HEAD + 4], ParseOptions(lossless=False), program.file)


def _is_recognised(program: Program, first: Any, order: ByteOrder) -> bool:
    field, condition = program.file.fields[0], program.model.recognise
    assert condition is not None
    is_whole_file = isinstance(first, Peek) and not field.cases
    with contextlib.suppress(Error):
        return condition.holds(first if is_whole_file else {field.name: first, "byte_order": order})
    return False


def _constants(record: Record) -> list[str]:
    stored = (field for field in record.fields if field.condition is None and not field.repeated)
    return [field.name for field in stored if field.storage and field.storage.const is not None]
