"""Angles that are packed into the decimal digits of one number."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Raw,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.meaning import encode_reals


class Angle(Wrapper):
    """Degrees, minutes and seconds, read as degrees. The sign belongs to the whole angle."""

    def __init__(
        self, inner: Codec, pattern: str, parts: re.Match[str], shift: int, carry: bool
    ) -> None:
        super().__init__(inner, np.float64)
        self._pattern, self._shift, self._carry = pattern, shift, carry
        places = 10 ** len(parts["fraction"])
        # A minute, counted in the last digit: as it is packed, and as it is meant.
        self._packed_minute = places * (100 if parts["seconds"] else 1)
        self._minute = places * (60 if parts["seconds"] else 1)

    def _unpack(self, size: Any) -> tuple[Any, Any]:
        minutes, rest = divmod(
            size if self._shift == 1 else self._shifted(size), self._packed_minute
        )
        degrees, minutes = divmod(minutes, 100)
        angle = ((degrees * 60 + minutes) * self._minute + rest) / (60 * self._minute)
        return angle, ((minutes >= 60) | (rest >= self._minute)) & (not self._carry)

    def _shifted(self, size: Any) -> Any:
        # Snapping removes the error of the multiplication, and keeps any further digits.
        return (size * self._shift * 1024 + 0.5) // 1 / 1024

    def _pack(self, size: Any) -> Any:
        # Rounding before the split keeps 60 out of the minutes and seconds.
        places = 7 if self.inner.dtype.kind == "f" and self._shift == 1 else 0
        minutes, rest = np.divmod(np.round(size * 60 * self._minute, places), self._minute)
        degrees, minutes = np.divmod(minutes, 60)
        packed = (degrees * 100 + minutes) * self._packed_minute + rest
        return np.round(packed, places) / self._shift

    def decode(self, raw: Raw) -> float | None:
        stored = self.inner.decode(raw)
        if stored is None:
            return None
        angle, impossible = self._unpack(abs(float(stored)))
        if impossible or not math.isfinite(angle):
            raise CodecError(f"an angle as {self._pattern}, with minutes and seconds below 60")
        return math.copysign(angle, stored)

    def encode(self, value: Any) -> Raw:
        angle = math.nan if value is None else as_real(value)
        if math.isnan(angle):
            return self.inner.encode(None)
        if abs(angle) > 1e15:
            raise CodecError(f"an angle that fits {self._pattern}")
        return self.inner.encode(math.copysign(self._pack(abs(angle)), angle))

    def decode_column(self, cells: Cells) -> Decoded:
        stored, missing, doubtful = self.inner.decode_column(cells)
        small = stored.dtype.kind != "f" and np.abs(stored.astype(float)).max(initial=0) < 2**40
        angle, impossible = self._unpack(np.abs(stored.astype(np.int64 if small else np.float64)))
        impossible |= ~np.isfinite(angle)
        impossible = impossible if missing is None else impossible & ~missing
        return Decoded(np.copysign(angle, stored), missing, either(doubtful, impossible))

    def encode_column(self, values: Array) -> Encoded:
        cells, doubtful = encode_reals(self.inner, np.copysign(self._pack(np.abs(values)), values))
        return Encoded(cells, either(doubtful, ~(np.abs(values) <= 1e15)))
