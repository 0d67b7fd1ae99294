"""Dates and times as people write them for SPICE, in the proleptic Gregorian calendar.

A text is taken apart in three steps: the words that may stand anywhere (scale, zone, weekday,
A.M. or P.M.), then the time of day, then the date. A form is accepted only if it is unambiguous,
so a year needs three digits or an era, and a numeric date starts with its year.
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
_MINUTES_IN_DAY = 24 * 60
_FARTHEST_ZONE = 14
_SCALES = {"UTC": "UTC", "Z": "UTC", "TDB": "TDB", "ET": "TDB", "TT": "TT", "TDT": "TT"}
_US_ZONES = {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}

# The patterns are left to `re` to compile on first use, since most programs read no date.
_ZONE = r"UTC ?[+-]\d\d?(?::\d\d?)?|" + "|".join(_US_ZONES)
_WEEKDAY = r"(?:MON|TUES?|WED(?:NES)?|THU(?:RS?)?|FRI|SAT(?:UR)?|SUN)(?:DAY)?\.?,?"
_ERA = r"\(?(?<![A-Z])(A\.?D|B\.?C)(?![A-Z])\.?\)?"
_CLOCK = r"""(?x)
    (?<![\d.+]) (?P<hour>\d\d?)
    (?: :(?P<minute>\d\d?) (?::(?P<second>\d\d?))? | (?<=T\d\d) | (?<=T\d) )
    (?: \.(?P<fraction>\d*) | (?<=:\d\d:\d\d):(?P<thousandths>\d{3}) )?
    (?: \ ?(?P<zone>[+-]\d\d(?::?\d\d)?)$ )? (?![\d:.])"""
_PARTS = {
    "Y": r"(?P<year>(?:(?<![^ ])-)?\d{3,7})",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<name>[A-Z]{3,9})\.?",
    "D": r"(?P<day>\d\d?)",
    "J": r"(?P<day_of_year>\d{3}|\d\d?(?= ?(?:T|//|::))|(?<=-)\d\d?(?=/$))",
}
_SEPARATOR = r"(?:[ ,-]+?| ?/ ?|(?<=[A-Z.])|(?=[A-Z]))"
_BLANK_CLOCK = (
    r"(?:[ /-](?P<hour>\d\d?)"
    r"(?: (?P<minute>\d\d?)(?: (?P<second>\d\d?)(?:\.(?P<fraction>\d*))?)?)?)?"
)
_DATES = [
    _SEPARATOR.join(_PARTS[letter] for letter in order)
    + (_BLANK_CLOCK if "D" in order else "")
    + r"(?:T|[ ,/:-]*)"
    for order in ("YMD", "YJ", "YM", "YND", "DNY", "NDY", "YDN", "YN", "NY")
] + [r"(?P<day_of_year>\d{1,3})[ ,/-]+(?P<year>\d{4}) ?(?://|::)"]
_HINT = (
    "write it like one of 1990-08-14T18:00:00, 1990 AUG 14 18:00, 14 August 1990, "
    "1990-226//18:00, JD 2448118.25"
)

_Parts = dict[str, str]


class Moment(NamedTuple):
    """A date and a time of day, in the time scale UTC, TT or TDB."""

    midnight: float
    """The start of the day, in seconds from noon of 2000-01-01; every day counts 86400."""
    seconds: float
    """Since midnight. It reaches 86400 only in a leap second."""
    scale: str = "UTC"


def parse_moment(text: str, carry: bool = False) -> Moment:
    """Read a date, an optional time of day, and an optional time scale or zone.

    With `carry`, 24:00 and a second 60 run over into the next day or minute, as in a text kernel.
    """
    try:
        return _moment(" ".join(text.upper().split()), carry)
    except ValueError as reason:
        raise RequestError(f"cannot read the time {shown(text)}: {reason}") from None


def _moment(text: str, carry: bool) -> Moment:
    if len(text) > _LONGEST or not text.isascii():
        raise ValueError(_HINT)
    text, zone = _take(_ZONE, re.sub(r"JD(?=[A-Z])", "JD ", text))
    text, scale = _take("|".join(_SCALES), text)
    text, julian = _take("JE?D", text)
    if julian and not zone:
        return _julian(text, _SCALES.get(scale, "TDB" if julian == "JED" else "UTC"))
    text, half = _take(r"[AP]\.?M\.?", _take(_WEEKDAY, text)[0])
    parts = _date_and_clock(text)
    if julian or sum(map(bool, (zone, scale, parts.get("zone")))) > 1:
        raise ValueError("give one time scale or zone, and no zone with a Julian date")
    scale = _SCALES.get(scale, "UTC")
    minutes, seconds = _time_of_day(parts, half, carry)
    days, minutes = divmod(minutes - _minutes_ahead(zone or parts.get("zone")), _MINUTES_IN_DAY)
    if seconds >= 60 and not carry and (minutes != _MINUTES_IN_DAY - 1 or scale != "UTC"):
        raise ValueError("only the last minute of a UTC day can have a second 60")
    return Moment((days + _day(parts)) * DAY - DAY / 2, minutes * 60 + seconds, scale)


def _take(word: str, text: str) -> tuple[str, str]:
    """The text without a word, which may be in parentheses, and that word or nothing."""
    match = re.search(rf"\(?(?<![A-Z])({word})(?![A-Z])\)?", text)
    return (text, "") if match is None else (_without(match), match[1])


def _without(match: re.Match[str]) -> str:
    return " ".join(f"{match.string[: match.start()]} {match.string[match.end() :]}".split())


def _julian(text: str, scale: str) -> Moment:
    if (match := re.fullmatch(r"(-?\d{1,10})(\.\d*)?", text)) is None:
        raise ValueError(_HINT)
    whole, decimals = match.groups()
    fraction = float(f"0{decimals or ''}") * (-1 if whole.startswith("-") else 1)
    days, seconds = divmod((fraction + 0.5) * DAY, DAY)
    return Moment((int(whole) - J2000_JULIAN_DATE + days) * DAY - DAY / 2, seconds, scale)


def _date_and_clock(text: str) -> _Parts:
    """The named groups of the patterns that match, and `era`."""
    if (clock := re.search(_CLOCK, text)) is None:
        return _date(text)
    parts = _date(_without(clock).strip(" ,"))
    # In 2021-5 10:00 the 5 could be a month or a day, and in 2021-MAY-10:20:30 so could the 10.
    is_month = "day" not in parts and "day_of_year" not in parts
    if "hour" in parts or (is_month and ("month" in parts or text[clock.start() - 1] != " ")):
        raise ValueError(f"it is ambiguous; {_HINT}")
    return parts | _groups(clock)


def _date(text: str) -> _Parts:
    era = re.search(_ERA, text)
    spellings = [text]
    if era:
        # The number beside an era is the year, however short it is.
        beside = rf"(?<!\d)(\d\d?) ?{_ERA}|{_ERA} ?(\d\d?)(?!\d)"
        padded = re.sub(beside, lambda match: f"{match[1] or match[4]:0>4} ", text)
        spellings = [_without(era), " ".join(padded.split())]
    for spelling in spellings:
        for form in _DATES:
            if match := re.fullmatch(form, spelling):
                return _groups(match) | ({"era": era[1][0]} if era else {})
    if re.match(r"\d\d?[ ./-]+\d\d?[ ./-]+\d+", text):
        raise ValueError(f"the order of day, month and year is ambiguous; {_HINT}")
    if re.search("[A-Z]{3}", text) and re.fullmatch(r"\D*\d\d?\D+\d\d?\D*", text):
        raise ValueError(f"a year of two digits is ambiguous; {_HINT}")
    raise ValueError(_HINT)


def _groups(match: re.Match[str]) -> _Parts:
    return {name: text for name, text in match.groupdict().items() if text}


def _time_of_day(parts: _Parts, half: str, carry: bool) -> tuple[int, float]:
    """Minutes from midnight, and seconds. `half` is A.M., P.M. or nothing."""
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    decimals = parts.get("fraction", parts.get("thousandths", "0"))
    seconds = float(f"{parts.get('second', 0)}.{decimals}")
    if "second" not in parts:
        # The decimals are those of the minute or of the hour.
        more, seconds = divmod(seconds * (60 if "minute" in parts else 3600), 60)
        minute += int(more)
    if half:
        if not 1 <= hour <= 12:
            raise ValueError("with A.M. or P.M., the hour is 1 to 12")
        hour = hour % 12 + (12 if half.startswith("P") else 0)
    if not carry and (hour > 23 or minute > 59 or seconds >= 61):
        raise ValueError("there is no such time of day")
    return 60 * hour + minute, seconds


def _minutes_ahead(zone: str | None) -> int:
    """How far a zone's clocks are ahead of UTC."""
    match = re.search(r"([+-])(\d\d?):?(\d*)", zone or "")
    if match is None:
        return 60 * _US_ZONES.get(zone or "", 0)
    hours, minutes = int(match[2]), int(match[3] or 0)
    if hours > _FARTHEST_ZONE or minutes > 59:
        raise ValueError(f"there is no time zone {zone}")
    return (60 * hours + minutes) * (-1 if match[1] == "-" else 1)


def _day(parts: _Parts) -> int:
    """Days from 2000-01-01."""
    year = int(parts["year"])
    if "era" in parts and year < 1:
        raise ValueError("with A.D. or B.C., years count from 1")
    if parts.get("era") == "B":
        year = 1 - year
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
