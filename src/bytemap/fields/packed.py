"""Dates, times of day and angles that are packed into the decimal digits of one number.

A pattern spells the digits: `YYDDD`, `YYMMDDHHMMSSFFFF`, `HHMMSS`, `DDDMMSS`. Each F is a decimal
place of the last part. A point in the pattern stands where the stored real has its point.
"""

from __future__ import annotations

import re

from bytemap.fields.angles import Angle
from bytemap.fields.codec import (
    Codec,
)
from bytemap.fields.moments import PackedTime

_CLOCK = r"(?P<clock>HH(?:MM(?:SS(?P<fraction>F{0,6}))?)?)"
_MOMENT = re.compile(rf"(?:(?P<year>Y{{2,4}})(?P<day>MMDD|DDD))?{_CLOCK}?")
_ANGLE = re.compile(r"D{1,3}MM(?P<seconds>SS)?(?P<fraction>F{0,9})")


def packed_codec(inner: Codec, pattern: str, first_year: int, carry: bool) -> Codec:
    """The codec for a pattern. A ValueError says what is wrong with it."""
    whole, _, decimals = pattern.upper().partition(".")
    if decimals and inner.dtype.kind != "f":
        raise ValueError("a packed pattern with a point needs a type of real numbers")
    if angle := _ANGLE.fullmatch(whole + decimals):
        return Angle(inner, pattern, angle, 10 ** len(decimals), carry)
    moment = _MOMENT.fullmatch(whole + decimals)
    if not whole or moment is None or len(whole + decimals) > 18:
        raise ValueError(f"{pattern!r} is no pattern such as YYDDD, YYMMDD, HHMMSS or DDDMMSS")
    return PackedTime(inner, pattern, moment, 10 ** len(decimals), first_year)
