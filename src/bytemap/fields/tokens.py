"""The values of lists and templates, whose width is free.

A column of them is decoded from cells of any width, padded with blanks; text starts in the first
cell. They are encoded one at a time.
"""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.fields.binary import as_truth, integer_range, integer_within
from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.columns import plain
from bytemap.fields.digits import (
    MAX_NUMBER_WIDTH,
    MINUS,
    PLUS,
    by_position,
    integer_pattern,
    integer_text,
    scan_integers,
    whole_number,
)
from bytemap.fields.fortran import Boolean, FortranLogical, parse_logical
from bytemap.fields.real_reading import RealStyle, is_non_finite, parse_real, scan_reals
from bytemap.fields.reals import (
    infinity_text,
    sign_of,
)
from bytemap.fields.text import BLANK, Characters

_HEX_REAL = re.compile(r"([-+]?)([0-9A-Fa-f]{1,200})\^([-+]?[0-9A-Fa-f]{1,8})")
_HEX_REALS = re.compile(f"^{_HEX_REAL.pattern}$", re.MULTILINE)
# A fraction that starts with a 1 needs this many digits for the 53 bits of a double.
_HEX_DIGITS = 14
_QUOTED_WORDS = re.compile(r"^'([^'\s]+)'$", re.MULTILINE)
_QUOTED_TEXTS = re.compile(r"^'([^'\r\n]*)'$", re.MULTILINE)
_FORTRAN_EXPONENT = re.compile(r"[0-9.][-+]|[EeDdQq] ")
_LINE_ENDS = re.compile(r"[\r\n]")


class _TokenCodec(Codec):
    """The empty token is a null, and decodes to None."""

    size = 0
    textual = True

    def decode_column(self, cells: Cells) -> Decoded:
        if not cells.shape[1]:
            cells = np.full((len(cells), 1), BLANK, np.uint8)
        if cells.shape[1] <= MAX_NUMBER_WIDTH or self.dtype.kind == "U":
            return self._decode_cells(cells)
        return _TokenCodec._decode_cells(self, cells)

    def _decode_cells(self, cells: Cells) -> Decoded:
        return Decoded(np.zeros(len(cells), self.dtype), slow=np.ones(len(cells), bool))

    def encode_column(self, values: Array) -> Encoded:
        return Encoded(np.zeros((len(values), 0), np.uint8), np.ones(len(values), bool))


class IntegerToken(_TokenCodec):
    """A whole number within the range of an integer of `bits` bits."""

    def __init__(self, bits: int, signed: bool, radix: int) -> None:
        self._range, self._radix = integer_range(bits, signed), radix
        self._match = integer_pattern(radix, blanks_after_sign=False).fullmatch
        self.dtype = np.dtype(np.int64 if signed else np.uint64)

    def decode(self, raw: str) -> int | None:
        if raw and not self._match(raw):
            raise CodecError(whole_number(self._radix))
        return integer_within(int(raw, self._radix), *self._range) if raw else None

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        if raws and all(map(self._match, raws)):
            values = [int(raw, self._radix) for raw in raws]
            if self._range[0] <= min(values) and max(values) <= self._range[1]:
                return values
        return super().decode_each(raws)

    def encode(self, value: Any) -> str:
        if type(value) is int and self._radix == 10 and self._range[0] <= value <= self._range[1]:
            return str(value)
        if value is None:
            return ""
        return integer_text(integer_within(value, *self._range), self._radix)

    def _decode_cells(self, cells: Cells) -> Decoded:
        characters = by_position(cells)
        values, missing, slow = scan_integers(characters, self._radix)
        low, high = self._range
        slow = either(slow, values < low, values > high)
        if (signs := (characters[:-1] == MINUS) | (characters[:-1] == PLUS)).any():
            slow = either(slow, (signs & (characters[1:] == BLANK)).any(axis=0))
        return Decoded(values.view(self.dtype), missing, slow)


class RealToken(_TokenCodec):
    """A real, written with so many `digits`, or else with the fewest that give it back."""

    dtype = np.dtype(np.float64)
    _is_delimited = False

    def __init__(self, digits: int | None = None) -> None:
        self._style = None if digits is None else f"#.{digits - 1}E"

    def decode(self, raw: str) -> float | None:
        return parse_real(raw) if raw else None

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        # Beyond Fortran's forms, Python takes underscores, other scripts' digits, NaN and infinity.
        text = " ".join(raws).upper().replace("D", "E")
        with contextlib.suppress(ValueError):
            values = list(map(float, text.split(" ")))
            is_plain = len(values) == len(raws) and text.isascii() and "_" not in text
            if is_plain and math.isfinite(sum(values)):
                return values
        return super().decode_each(raws)

    def _decode_cells(self, cells: Cells) -> Decoded:
        style = RealStyle("F", "F", cells.shape[1], 0, point="free")
        return scan_reals(cells, style, self._is_delimited)

    def encode(self, value: Any) -> str:
        if type(value) is float and self._style is None and 1e-4 <= abs(value) < 1e16:
            return repr(value).removesuffix("0")
        if not math.isfinite(number := _real_or_nan(value)):
            return ""
        if self._style is not None:
            return format(number, self._style)
        digits, letter, exponent = repr(number).upper().partition("E")
        return (digits.removesuffix("0") if "." in digits else digits + ".") + letter + exponent


class RealCell(RealToken):
    """A real in delimited text. It may be NaN or infinite. `1-3` is not Fortran's `1E-3` there."""

    _is_delimited = True

    def decode(self, raw: str) -> float | None:
        if _FORTRAN_EXPONENT.search(raw):
            raise CodecError("a number")
        return float(raw) if is_non_finite(raw) else super().decode(raw)

    def encode(self, value: Any) -> str:
        is_infinite = value is not None and math.isinf(number := as_real(value))
        return infinity_text(number) if is_infinite else super().encode(value)


class HexRealToken(_TokenCodec):
    """`M^E`, for the hexadecimal fraction 0.M times 16 to the power E. It is exact."""

    dtype = np.dtype(np.float64)

    def decode(self, raw: str) -> float | None:
        if match := _HEX_REAL.fullmatch(raw):
            try:
                return float.fromhex(f"{match[1]}0.{match[2]}p{4 * int(match[3], 16)}")
            except OverflowError:
                raise CodecError("a number within the range of a float") from None
        if raw:
            raise CodecError("a hexadecimal real, such as -FF^2")
        return None

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        parts = _HEX_REALS.findall("\n".join(raws))
        with contextlib.suppress(OverflowError):
            if len(parts) == len(raws):
                return [
                    float.fromhex(f"{sign}0.{digits}p{4 * int(power, 16)}")
                    for sign, digits, power in parts
                ]
        return super().decode_each(raws)

    def encode(self, value: Any) -> str:
        if not math.isfinite(number := _real_or_nan(value)):
            return ""
        exponent = -(-math.frexp(number)[1] // 4)
        digits = int(math.ldexp(abs(number), 4 * (_HEX_DIGITS - exponent)))
        return f"{sign_of(number)}{f'{digits:X}'.rstrip('0') or 0}^{exponent:X}"


def _real_or_nan(value: Any) -> float:
    number = value if type(value) is float else math.nan if value is None else as_real(value)
    if math.isinf(number):
        raise CodecError("a finite number")
    return number


class LogicalToken(_TokenCodec):
    """T or F."""

    dtype = np.dtype(bool)

    def decode(self, raw: str) -> bool | None:
        return parse_logical(raw) if raw else None

    def encode(self, value: Any) -> str:
        return "" if value is None else "FT"[as_truth(value)]

    def _decode_cells(self, cells: Cells) -> Decoded:
        return FortranLogical(cells.shape[1]).decode_column(cells)


class LogicalCell(LogicalToken):
    """A logical value in a delimited record, which may be 1 or 0."""

    def decode(self, raw: str) -> bool | None:
        return raw == "1" if raw in ("0", "1") else super().decode(raw)

    def _decode_cells(self, cells: Cells) -> Decoded:
        return Boolean(cells.shape[1]).decode_column(cells)


class BooleanToken(LogicalCell):
    """A logical value that is written as 1 or 0."""

    def encode(self, value: Any) -> str:
        return "" if value is None else "01"[as_truth(value)]


class TextToken(_TokenCodec):
    """Text in quotes, or a bare word. As in Fortran, it is cut to `limit` characters on reading."""

    dtype = np.dtype(str)

    def __init__(self, limit: int | None) -> None:
        self._limit = limit

    def decode(self, raw: str) -> str | None:
        return unquoted(raw)[: self._limit].rstrip(" ") if raw else None

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        text = "\n".join(raws)
        inner = _QUOTED_TEXTS.findall(text)
        if len(inner) == len(raws) == text.count("\n") + 1:
            return [each[: self._limit].rstrip(" ") for each in inner]
        return super().decode_each(raws)

    def encode(self, value: Any) -> str:
        if value is None:
            return ""
        if not isinstance(value, str) or _LINE_ENDS.search(value):
            raise CodecError("text on one line")
        if self._limit is not None and len(value.rstrip(" ")) > self._limit:
            raise CodecError(f"at most {self._limit} characters, not {len(value)}")
        return "'" + value.replace("'", "''") + "'"

    def _decode_cells(self, cells: Cells) -> Decoded:
        texts = _texts(cells)
        lengths = np.strings.str_len(texts)
        is_quoted = (cells[:, 0] == ord("'")) | (cells[:, 0] == ord('"'))
        points = np.array(cells, np.uint32)
        if is_quoted.any():
            points[np.flatnonzero(is_quoted), lengths[is_quoted] - 1] = BLANK
            points[is_quoted, :-1] = points[is_quoted, 1:]
            points[is_quoted, -1] = BLANK
        needs_unquoting = ((points == cells[:, :1]) | (points < BLANK)).any(axis=1)
        values = _texts(points[:, : self._limit]).astype(texts.dtype)
        return Decoded(values, lengths == 0, is_quoted & needs_unquoting)


class BareText(_TokenCodec):
    """Text as it is, with no quotes."""

    dtype = np.dtype(str)
    is_verbatim = True

    def __init__(self, takes_line_ends: bool = False) -> None:
        self._takes_line_ends = takes_line_ends

    def decode(self, raw: str) -> str:
        return raw

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        return list(raws)

    def _decode_cells(self, cells: Cells) -> Decoded:
        return Decoded(_texts(cells))

    def encode(self, value: Any) -> str:
        if not isinstance(value, str) or (_LINE_ENDS.search(value) and not self._takes_line_ends):
            raise CodecError("text" if self._takes_line_ends else "text on one line")
        return value.rstrip(" ")


def _texts(cells: Cells) -> Array:
    return Characters(cells.shape[1], terminator="").decode_column(cells).values


class Quoted(Wrapper):
    """A number between apostrophes."""

    def decode_column(self, cells: Cells) -> Decoded:
        is_quote, written = cells == ord("'"), cells != BLANK
        quotes = np.cumsum(is_quote, axis=1)
        outside = (written & ~is_quote & (quotes != 1)).any(axis=1)
        values, missing, slow = self.inner.decode_column(np.where(is_quote, BLANK, cells))
        is_plain = (is_quote.sum(axis=1) == 2) & ~outside & (written.sum(axis=1) > 2)
        return Decoded(values, missing, either(slow, ~is_plain & written.any(axis=1)))

    def decode(self, raw: str) -> Any:
        if raw and not (raw[0] == raw[-1] == "'" and raw[1:-1].strip(" ")):
            raise CodecError("a number between apostrophes")
        return self.inner.decode(raw[1:-1].strip(" "))

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        if len(inner := _QUOTED_WORDS.findall("\n".join(raws))) == len(raws):
            return self.inner.decode_each(inner)
        return super().decode_each(raws)

    def encode(self, value: Any) -> str:
        return f"'{token}'" if (token := self.inner.encode(value)) else ""


class Terminated(Wrapper):
    """A list of values, each followed by a mark. On reading, the last may lack it."""

    def __init__(self, inner: Codec, mark: str) -> None:
        super().__init__(inner)
        self._mark = mark
        self._trim = str.rstrip if inner.dtype.kind == "U" else str.strip

    def decode(self, raw: str) -> list[Any]:
        items = raw.removesuffix(self._mark).split(self._mark) if raw else []
        return self.inner.decode_each(list(map(self._trim, items)))

    def encode(self, value: Any) -> str:
        if not isinstance(value, list | tuple | np.ndarray):
            raise CodecError("a list")
        tokens = [self.inner.encode(plain(item)) for item in value]
        raw = "".join(token + self._mark for token in tokens)
        if raw.split(self._mark)[:-1] != tokens or list(map(self._trim, tokens)) != tokens:
            raise CodecError(f"items that hold no {self._mark!r}")
        return raw


def unquoted(token: str) -> str:
    """A token's text without its quotes. A line end inside quotes is not part of it."""
    quote = token[:1]
    if quote not in ("'", '"'):
        return token
    return _LINE_ENDS.sub("", token[1:-1]).replace(quote * 2, quote)
