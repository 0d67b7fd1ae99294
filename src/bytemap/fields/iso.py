"""Times as ISO 8601 text, to and from microseconds since 1970. Years run from 1 to 9999.

A date is `YYYY-MM-DD` or `YYYY-DDD`. A time of day may follow after a T or a blank, cut short
anywhere after the hour, and a Z may end it. Decimals past the sixth are dropped. Second 60 is the
start of the next minute, since NumPy and Python have no leap seconds.
"""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np

from bytemap.fields.calendar import date_exists, days_from_date
from bytemap.fields.codec import Array, Mask
from bytemap.fields.digits import by_position, joined_digits

SECOND = 10**6
DAY = 86400 * SECOND
FIRST, END = days_from_date(1) * DAY, days_from_date(10000) * DAY
"""The first time that text can give, and the one after the last."""
EPOCH = datetime.datetime(1970, 1, 1)
MICROSECOND = datetime.timedelta(microseconds=1)
FIRST_DAY = "1970-01-01T"
"""Put before a time of day, this makes it a time."""

_TIME = re.compile(
    r"(\d{4})-(?:(\d\d)-(\d\d)|(\d{3}))(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d*))?)?)?)?Z?",
    re.ASCII,
)
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?Z?", re.ASCII)
_FULL = "0000-00-00T00:00:00.000000"
_ZERO = ord("0")


def day_of_year_exists(year: Any, day: Any) -> Any:
    """Whether a year has this day, counting from 1."""
    return (day >= 1) & (day <= days_from_date(year + 1) - days_from_date(year))


def clock(hours: Any, minutes: Any, microseconds: Any) -> tuple[Any, Any]:
    """Microseconds since midnight, and whether a clock can show this."""
    exists = (hours >= 0) & (hours < 24) & (minutes >= 0) & (minutes < 60)
    exists = exists & (microseconds >= 0) & (microseconds < 61 * SECOND)
    return (hours * 60 + minutes) * 60 * SECOND + microseconds, exists


def parse_time(text: str) -> int | None:
    """The time in a text, which may have blanks around it. None if it holds none."""
    if (match := _TIME.fullmatch(text.strip(" "))) is None:
        return None
    year, month, day, ordinal, hours, minutes, seconds = map(int, match.groups("0")[:7])
    exists = day_of_year_exists(year, ordinal) if match[4] else date_exists(year, month, day)
    fraction = int((match[8] or "")[:6].ljust(6, "0"))
    of_day, is_clock = clock(hours, minutes, seconds * SECOND + fraction)
    time: int = days_from_date(year, month or 1, day or ordinal) * DAY + of_day
    return time if exists and is_clock and FIRST <= time < END else None


def completed_date(text: str) -> str:
    """`YYYY` or `YYYY-MM` as its first day; any other text as it is.

    Only text that is known to be a date may be completed: any four digits would pass for a year.
    """
    match = _YEAR_OR_MONTH.fullmatch(text)
    return f"{match[1]}-{match[2] or '01'}-01" if match else text


def parse_times(texts: Array) -> tuple[Array, Mask]:
    """`parse_time` for a flat array: the times, and the mask of the texts that hold one."""
    texts = np.strings.strip(texts, " ")
    lengths = np.strings.str_len(texts) - np.strings.endswith(texts, "Z")
    width = max(texts.itemsize // 4 + 2, len(_FULL))
    points = texts.astype(f"U{width}").view(np.uint32).reshape(len(texts), width)
    characters = np.ascontiguousarray(np.minimum(points, 255).astype(np.uint8).T)

    # Rewrite YYYY-DDD as YYYY-0D-DD, so that all rows have their parts in the same places.
    is_ordinal = characters[7] != ord("-")
    if is_ordinal.any():
        moved = characters[[0, 1, 2, 3, 4, 5, 5, 4, *range(6, width - 2)]]
        moved[5] = _ZERO
        characters, lengths = np.where(is_ordinal, moved, characters), lengths + 2 * is_ordinal
    characters[10, characters[10] == ord(" ")] = ord("T")

    valid = np.isin(lengths, (10, 13, 16)) | (lengths >= 19)
    digits = characters - np.uint8(_ZERO)
    for place, wanted in enumerate(_FULL.ljust(width, "0")):
        absent = lengths <= place
        valid &= absent | (
            digits[place] < 10 if wanted == "0" else characters[place] == ord(wanted)
        )
        digits[place] *= ~absent

    def number(start: int, stop: int) -> Array:
        total: Array = digits[start].astype(np.int64)
        for place in range(start + 1, stop):
            total = total * 10 + digits[place]
        return total

    year, month, day = number(0, 4), number(5, 7), number(8, 10)
    exists = date_exists(year, month, day)
    if is_ordinal.any():
        month, day = np.where(is_ordinal, 1, month), np.where(is_ordinal, month * 100 + day, day)
        exists = np.where(is_ordinal, day_of_year_exists(year, day), exists)
    seconds = number(17, 19) * SECOND + number(20, 26)
    of_day, is_clock = clock(number(11, 13), number(14, 16), seconds)
    times = days_from_date(year, month, day) * DAY + of_day
    return times, valid & exists & is_clock & (times >= FIRST) & (times < END)


def parse_aligned_times(cells: Array) -> tuple[Array, Mask] | None:
    """As `parse_times` for rows of characters, if all have the form of the first; else None."""
    first = "".join(map(chr, cells[0].tolist())) if len(cells) else ""
    start = len(first) - len(first.lstrip(" "))
    if (match := _TIME.fullmatch(first, start, len(first.rstrip(" ")))) is None:
        return None
    characters = by_position(cells)
    # Less the first row's form, a digit is 0 to 9, and any other character is 0.
    form = np.where(characters[:, :1] - np.uint8(_ZERO) < 10, np.uint8(_ZERO), characters[:, :1])
    digits = characters - form
    if (digits.max(axis=1) > 9 * (form[:, 0] == _ZERO)).any():
        return None

    def number(group: int) -> Array:
        own = digits[slice(*match.span(group))][:6]
        return joined_digits(own).astype(np.int32) if len(own) else np.zeros(len(cells), np.int32)

    year, month, day, ordinal, hours, minutes, seconds, fraction = map(number, range(1, 9))
    # Neighbouring rows share few years and months, so each is looked up and not computed.
    earliest, latest = int(year.min()), int(year.max())
    years = np.arange(earliest, latest + 2)
    if match[4]:
        firsts, period, day, exists = days_from_date(years), year - earliest, ordinal, year >= 1
    else:
        firsts = days_from_date(years[:, None], np.arange(1, 13), 1).reshape(-1)
        period = (year - earliest) * 12 + month.clip(1, 12) - 1
        exists = (year >= 1) & (month >= 1) & (month <= 12)
    exists &= (day >= 1) & (day <= np.diff(firsts).take(period))
    exists &= (hours < 24) & (minutes < 60) & (seconds < 61)
    whole = (firsts.take(period) + (day - 1)) * 86400 + ((hours * 60 + minutes) * 60 + seconds)
    times = whole * SECOND + fraction * 10 ** max(6 - len(match[8] or ""), 0)
    return times, exists & (times < END)


def time_text(time: int) -> str:
    """A time as `YYYY-MM-DDTHH:MM:SS.FFFFFF`."""
    return (EPOCH + time * MICROSECOND).isoformat("T", "microseconds")


def clock_text(time: int) -> str:
    """Microseconds since midnight as `HH:MM:SS.FFFFFF`. A leap second starts at 24:00:00."""
    text = time_text(time)[len(FIRST_DAY) :]
    return text if time < DAY else "24" + text[2:]


def duration(text: str) -> datetime.timedelta:
    """The time since midnight of a time of day as `clock_text` writes it. Raises ValueError."""
    days, text = (1, "00" + text[2:]) if text.startswith("24:00:00") else (0, text)
    time = datetime.datetime.combine(EPOCH, datetime.time.fromisoformat(text))
    return time - EPOCH + datetime.timedelta(days)
