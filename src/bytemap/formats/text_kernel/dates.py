"""Dates and times as people write them for SPICE, in the proleptic Gregorian calendar.

A form is accepted only if it is unambiguous, so a year needs at least three digits.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from bytemap.errors import RequestError, shown
from bytemap.fields.calendar import date_exists, date_from_days, days_from_date

DAY = 86400
J2000_JULIAN_DATE = 2451545
MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY"),
    *("AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)

_LONGEST = 100
_SCALES = {"UTC": "UTC", "Z": "UTC", "TDB": "TDB", "ET": "TDB", "TT": "TT", "TDT": "TT"}
_SCALE = re.compile(rf"(?<=[\d\s.)]) ?\(?({'|'.join(_SCALES)})\)?$")
_JULIAN = re.compile(r"(JD|JED) ?(UTC|TDB|TDT|TT)? ?(-?\d{1,10})(\.\d*)?")
_CLOCK = re.compile(
    r"""(?:(?<=\d)T|::|[\s/,-])(?P<hour>\d\d?)
        (?:(?<=T\d\d)|:(?P<minute>\d\d?)
            (?::(?P<second>\d\d?)(?:\.(?P<fraction>\d*)|:(?P<thousandths>\d{3}))?)?
            (?:(?P<zone_hour>[+-]\d\d):(?P<zone_minute>\d\d))?)$""",
    re.VERBOSE,
)
_PARTS = {
    "Y": r"(?P<year>-?\d{3,7})",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<name>[A-Z]{3,9})\.?",
    "D": r"(?P<day>\d\d?)",
    "J": r"(?P<day_of_year>\d{3}|\d\d?(?= ?//))",
}
# Left to `re` to compile on first use, since most programs that import this read no date.
_DATES = [
    "[ ,/-]+?".join(_PARTS[letter] for letter in order) + "(?:T|[ ,/:]*)"
    for order in ("YMD", "YJ", "YM", "YND", "DNY", "NDY", "YDN", "YN", "NY")
]
_EXAMPLES = "1990-08-14T18:00:00, 1990 AUG 14 18:00, 14 August 1990, 1990-226//18:00, JD 2448118.25"


class Moment(NamedTuple):
    """A date and a time of day, in the time scale UTC, TT or TDB."""

    midnight: float
    """The start of the day, in seconds from noon of 2000-01-01; every day counts 86400."""
    seconds: float
    """Since midnight. It reaches 86400 only in a leap second."""
    scale: str = "UTC"


def parse_moment(text: str) -> Moment:
    """Read a date, an optional time of day, and an optional time scale."""
    try:
        return _moment(" ".join(text.upper().split()))
    except ValueError as reason:
        raise RequestError(f"cannot read the time {shown(text)}: {reason}") from None


def _moment(text: str) -> Moment:
    if len(text) > _LONGEST or not text.isascii():
        raise ValueError(f"write it like one of {_EXAMPLES}")
    scale = None
    if match := _SCALE.search(text):
        text, scale = text[: match.start()].rstrip(), _SCALES[match[1]]
    if match := _JULIAN.fullmatch(text):
        return _julian(match, scale)
    if (clock := _CLOCK.search(text)) is None:
        return Moment(_day(text) * DAY - DAY / 2, 0.0, scale or "UTC")
    minutes, seconds = _time_of_day(clock)
    days, minutes = divmod(minutes, 24 * 60)
    if seconds >= 60 and (minutes != 24 * 60 - 1 or scale not in (None, "UTC")):
        raise ValueError("only the last minute of a UTC day can have a second 60")
    days += _day(text[: clock.start("hour")].rstrip("T-"))
    return Moment(days * DAY - DAY / 2, minutes * 60 + seconds, scale or "UTC")


def _julian(match: re.Match[str], scale: str | None) -> Moment:
    prefix, infix, whole, decimals = match.groups()
    fraction = float(f"0{decimals or ''}") * (-1 if whole.startswith("-") else 1)
    days, seconds = divmod((fraction + 0.5) * DAY, DAY)
    scale = scale or _SCALES.get(infix, "TDB" if prefix == "JED" else "UTC")
    return Moment((int(whole) - J2000_JULIAN_DATE + days) * DAY - DAY / 2, seconds, scale)


def _time_of_day(clock: re.Match[str]) -> tuple[int, float]:
    """Minutes from midnight at Greenwich, and seconds."""
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    seconds = float(f"{clock['second'] or 0}.{clock['fraction'] or clock['thousandths'] or 0}")
    if hour > 23 or minute > 59 or seconds >= 61:
        raise ValueError("there is no such time of day")
    zone = clock["zone_hour"] or "+0"
    ahead = 60 * int(zone) + int(zone[0] + (clock["zone_minute"] or "0"))
    return 60 * hour + minute - ahead, seconds


def _day(text: str) -> int:
    """Days from 2000-01-01."""
    match = next(filter(None, (re.fullmatch(form, text) for form in _DATES)), None)
    if match is None:
        raise ValueError(f"write it like one of {_EXAMPLES}")
    parts = match.groupdict()
    year = int(parts["year"])
    month = _month(parts["name"]) if "name" in parts else int(parts.get("month", 1))
    day, day_of_year = int(parts.get("day", 1)), int(parts.get("day_of_year", 1))
    days = days_from_date(year, month, day) + day_of_year - 1
    if not date_exists(year, month, day) or date_from_days(days)[0] != year:
        raise ValueError("the calendar has no such day")
    return int(days - days_from_date(2000))


def _month(name: str) -> int:
    for number, month in enumerate(MONTHS, 1):
        if month.startswith(name):
            return number
    raise ValueError(f"{name} is not a month")
