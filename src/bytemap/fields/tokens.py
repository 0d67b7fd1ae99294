"""The values of lists and templates. Their width is free, so they have no column form."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.fields.binary import as_truth, integer_range, integer_within
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Decoded, Encoded, Wrapper, as_real
from bytemap.fields.columns import plain
from bytemap.fields.fortran import parse_logical, parse_real, sign_of

_INTEGER = re.compile(r"[+-]?[0-9]{1,200}")
_HEX_INTEGER = re.compile(r"[+-]?[0-9A-Fa-f]{1,200}")
_HEX_REAL = re.compile(r"([-+]?)([0-9A-Fa-f]{1,200})\^([-+]?[0-9A-Fa-f]{1,8})")
# A fraction that starts with a 1 needs this many digits for the 53 bits of a double.
_HEX_DIGITS = 14
_LINE_ENDS = re.compile(r"[\r\n]")


class _TokenCodec(Codec):
    """The empty token is a null, and decodes to None."""

    size = 0
    textual = True

    def decode_column(self, cells: Cells) -> Decoded:
        return Decoded(np.zeros(len(cells), self.dtype), slow=np.ones(len(cells), bool))

    def encode_column(self, values: Array) -> Encoded:
        return Encoded(np.zeros((len(values), 0), np.uint8), np.ones(len(values), bool))


class IntegerToken(_TokenCodec):
    """A whole number within the range of an integer of `bits` bits."""

    def __init__(self, bits: int, signed: bool, radix: int) -> None:
        self._range, self._radix = integer_range(bits, signed), radix
        self.dtype = np.dtype(np.int64 if signed else np.uint64)

    def decode(self, raw: str) -> int | None:
        if raw and not (_HEX_INTEGER if self._radix == 16 else _INTEGER).fullmatch(raw):
            hexadecimal = "a hexadecimal whole number, such as -7D64"
            raise CodecError(hexadecimal if self._radix == 16 else "a whole number")
        return integer_within(int(raw, self._radix), *self._range) if raw else None

    def encode(self, value: Any) -> str:
        style = "X" if self._radix == 16 else "d"
        return "" if value is None else format(integer_within(value, *self._range), style)


class RealToken(_TokenCodec):
    """A real, written with so many `digits`, or else with the fewest that give it back."""

    dtype = np.dtype(np.float64)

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

    def encode(self, value: Any) -> str:
        if not math.isfinite(number := _real_or_nan(value)):
            return ""
        if self._style is not None:
            return format(number, self._style)
        digits, letter, exponent = repr(number).upper().partition("E")
        return (digits.removesuffix("0") if "." in digits else digits + ".") + letter + exponent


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


class TextToken(_TokenCodec):
    """Text in quotes, or a bare word. As in Fortran, it is cut to `limit` characters on reading."""

    dtype = np.dtype(str)

    def __init__(self, limit: int | None) -> None:
        self._limit = limit

    def decode(self, raw: str) -> str | None:
        return unquoted(raw)[: self._limit].rstrip(" ") if raw else None

    def encode(self, value: Any) -> str:
        if value is None:
            return ""
        if not isinstance(value, str) or _LINE_ENDS.search(value):
            raise CodecError("text on one line")
        if self._limit is not None and len(value.rstrip(" ")) > self._limit:
            raise CodecError(f"at most {self._limit} characters, not {len(value)}")
        return "'" + value.replace("'", "''") + "'"


class BareText(_TokenCodec):
    """Text as it is, with no quotes."""

    dtype = np.dtype(str)

    def decode(self, raw: str) -> str:
        return raw

    def decode_each(self, raws: Sequence[str]) -> list[Any]:
        return list(raws)

    def encode(self, value: Any) -> str:
        if not isinstance(value, str) or _LINE_ENDS.search(value):
            raise CodecError("text on one line")
        return value.rstrip(" ")


class Quoted(Wrapper):
    """A number between apostrophes."""

    def decode(self, raw: str) -> Any:
        if raw and not (raw[0] == raw[-1] == "'" and raw[1:-1].strip(" ")):
            raise CodecError("a number between apostrophes")
        return self.inner.decode(raw[1:-1].strip(" "))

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
