"""Dates, states, magnitudes and covariances from DASTCOM's fields.

`bodies` is one record, a list of records, a table, or any other mapping of labels to values or
columns. The bodies make the first axis of a result. Motion is two-body motion about the Sun.

`jd` is Julian dates in TDB, or any dates that `to_et` takes. astropy quantities are converted.
"""

from __future__ import annotations

import functools
import itertools
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.kepler import states_from_elements
from bytemap.compute.quantities import in_unit, julian_dates
from bytemap.compute.vectors import Floats, as_floats, as_vectors, lengths
from bytemap.errors import RequestError, shown
from bytemap.fields.calendar import JULIAN_DAY_OF_1970, date_from_days, days_from_date
from bytemap.fields.codec import Array
from bytemap.formats.dastcom.record import CUT_MARK, current_fields

GM_SUN = 2.9591220828411951e-4
"""In au^3/d^2. The schema's computed fields use the same."""
OBLIQUITIES = {"2000": 84381.448 / 3600, "1950": 84404.8362512 / 3600}
"""In degrees, by EQUNOX: those with which JPL turned its equatorial orbits into elements."""

# TP is rounded to half of 4.7e-10 d. A TPFRAC that departs from it by much more is no refinement.
_MOST_REFINEMENT = 1e-8

LAWS = ("total", "nuclear", "H-G")

# Each of the H-G system's two phase functions is exp(-a tan(phase / 2) ** b).
_PHASE_FUNCTIONS = ((3.33, 0.63), (1.87, 1.22))
# Older records, and DASTCOM3 and 4, give these only in a comment.
_IN_COMMENTS = {"K1": "k1", "K2": "k2", "PHCOF": r"phase coef\.?"}
_ABSOLUTE = ("M1", "M2", "H")
_UNKNOWN = 99

ELEMENTS = ("EC", "QR", "TP", "OM", "W", "IN")
UNNAMED = "?"

_COMMENTS = ("COMNT1", "COMNT2", "COMNT3", "COMNT4")

_FIRST_GREGORIAN = 15821015
_FIRST_GREGORIAN_JD = 2299160.5
_JD_OF_DAY_0 = JULIAN_DAY_OF_1970 - 0.5
# From 2000 to 2003 the Julian calendar is the Gregorian one, 13 days later. It repeats in 4 years.
_JULIAN_LAG, _DAYS_IN_4_YEARS = 13, 1461

Bodies = Any


def states(bodies: Bodies, jd: Any, frame: str = "ecliptic", *, paired: bool = False) -> Floats:
    """Position (au) and velocity (au/d) at Julian dates in TDB: shape (*bodies, *jd, 6).

    `frame` is `ecliptic` or `equatorial`, of the equinox in EQUNOX. With `paired`, `jd` broadcasts
    against the bodies instead, so that each may have its own. Missing elements give NaN.
    Where QR is missing A is used, and where TP is missing MA and EPOCH are.
    Example: `states(database.table(), [2460000.5, 2460100.5], "equatorial")`.
    """
    if frame not in ("ecliptic", "equatorial"):
        raise RequestError(f"frame is ecliptic or equatorial, not {shown(frame)}")
    jd = julian_dates(jd)
    axes = 0 if paired else jd.ndim
    ec, tilt, node, w = (_numbers(bodies, label, axes) for label in ("EC", "IN", "OM", "W"))
    if not (_has(bodies, "QR") or _has(bodies, "A")):
        raise RequestError("this needs the field QR or A, which the records or columns lack")
    qr, axis = (_numbers(bodies, label, axes, required=False) for label in ("QR", "A"))
    qr = np.where(qr > 0, qr, axis * (1 - ec))
    try:
        np.broadcast_shapes(jd.shape, qr.shape)
    except ValueError:
        raise RequestError(
            f"dates of shape {jd.shape} cannot be paired with bodies of shape {qr.shape}"
        ) from None
    elapsed = _since_perihelion(bodies, jd, axes, qr, ec)
    ecliptic = states_from_elements(GM_SUN, qr, ec, tilt, node, w, elapsed)
    return ecliptic if frame == "ecliptic" else _to_equator(ecliptic, _obliquity(bodies, axes))


def _to_equator(vectors: Floats, obliquity: ArrayLike) -> Floats:
    """Ecliptic vectors or states, turned about x by an obliquity in degrees."""
    angle = np.radians(obliquity)[..., None]
    y, z = vectors[..., 1::3], vectors[..., 2::3]
    turned = vectors.copy()
    turned[..., 1::3] = y * np.cos(angle) - z * np.sin(angle)
    turned[..., 2::3] = y * np.sin(angle) + z * np.cos(angle)
    return turned


def _since_perihelion(bodies: Bodies, jd: Floats, axes: int, qr: Floats, ec: Floats) -> Floats:
    """Days since perihelion: from TP, or else from the mean anomaly MA at EPOCH."""
    if not (_has(bodies, "TP") or (_has(bodies, "MA") and _has(bodies, "EPOCH"))):
        raise RequestError(
            "this needs the field TP, or MA and EPOCH, which the records or columns lack"
        )
    perihelion, fraction, anomaly, epoch = (
        _numbers(bodies, label, axes, required=False) for label in ("TP", "TPFRAC", "MA", "EPOCH")
    )
    refinement = fraction - perihelion % 1
    refinement -= np.round(refinement)
    elapsed = (jd - perihelion) - np.where(np.abs(refinement) < _MOST_REFINEMENT, refinement, 0)
    # A database that was written without TP stores 0.
    if not (lacks_tp := np.isnan(perihelion) | ((perihelion == 0) & (epoch > 0))).any():
        return elapsed
    with np.errstate(all="ignore"):
        days_a_radian = np.sqrt(np.abs(qr / np.where(ec == 1, np.nan, 1 - ec)) ** 3 / GM_SUN)
    return np.where(lacks_tp, jd - epoch + np.radians(anomaly) * days_a_radian, elapsed)


def _obliquity(bodies: Bodies, axes: int) -> Floats:
    equinox = _texts(bodies, "EQUNOX", axes)
    known = [equinox == name for name in OBLIQUITIES]
    if (unknown := ~np.any(known, axis=0)).any():
        found = shown(str(equinox[unknown][0]))
        raise RequestError(f"equatorial states need an EQUNOX of 2000 or 1950, not {found}")
    return np.select(known, list(OBLIQUITIES.values()))


def magnitude(
    bodies: Bodies,
    sun_distance: ArrayLike,
    observer_distance: ArrayLike,
    phase_angle: ArrayLike,
    law: str | None = None,
    *,
    default_slope: float | None = None,
) -> Floats:
    """The magnitude at distances in au and a phase angle in degrees; NaN if it is not known.

    The first axis of those three arguments is the bodies'. With no `law`, each body takes the first
    of these that it has parameters for. r is the distance from the Sun, and d from the observer.

        total     M1 + 5 log d + K1 log r
        nuclear   M2 + 5 log d + K2 log r + PHCOF phase
        H-G       H  + 5 log(d r) - 2.5 log((1 - G) phi1 + G phi2)

    `default_slope` replaces a missing G. Example: `magnitude(body, 2.5, 1.6, 12.0)`.
    """
    if law not in (None, *LAWS):
        raise RequestError(f"law is one of {', '.join(LAWS)}, not {shown(law)}")
    if not any(_has(bodies, label) for label in _ABSOLUTE):
        raise RequestError("a magnitude needs H and G, M1 and K1, or M2 and K2 among the columns")
    absolute = [_numbers(bodies, label, required=False) for label in _ABSOLUTE]
    geometry = [
        in_unit(sun_distance, "au"),
        in_unit(observer_distance, "au"),
        in_unit(phase_angle, "deg"),
    ]
    body_shape = np.broadcast_shapes(*(each.shape for each in absolute))
    axes = max(max(each.ndim for each in geometry) - len(body_shape), 0)
    try:
        sun, observer, phase, _ = np.broadcast_arrays(*geometry, np.empty(body_shape + (1,) * axes))
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in geometry)
        raise RequestError(f"shapes {shapes} do not fit bodies of shape {body_shape}") from None

    result = np.full(sun.shape, np.nan)
    with np.errstate(all="ignore"):
        for each in [law] if law else LAWS:
            if each == "H-G":
                at_one_au = _by_h_and_g(bodies, sun, phase, axes, default_slope)
            else:
                at_one_au = _by_comet_law(bodies, sun, phase, axes, each == "total")
            result = np.where(np.isnan(result), at_one_au + 5 * np.log10(observer), result)
    return result[()]


def apparent_magnitude(
    bodies: Bodies,
    jd: Any,
    observer: ArrayLike | None = None,
    law: str | None = None,
    *,
    default_slope: float | None = None,
) -> Floats:
    """The magnitude at Julian dates in TDB, by two-body motion: shape (*bodies, *jd).

    `observer` is a heliocentric ecliptic position in au, shape (3,) or (*jd, 3); by default the
    Earth's. Light time is ignored.
    """
    jd = julian_dates(jd)
    position = states(bodies, jd)[..., :3]
    place = (
        _earth_position(jd)
        if observer is None
        else as_vectors(in_unit(observer, "au"), 3, "observer")
    )
    if place.shape[:-1] not in ((), np.shape(jd)):
        raise RequestError(f"observer has shape (3,) or {(*np.shape(jd), 3)}, not {place.shape}")
    sight = position - place
    phase = np.arctan2(lengths(np.cross(position, sight)), np.vecdot(position, sight))
    geometry = lengths(position), lengths(sight), np.degrees(phase)
    return magnitude(bodies, *geometry, law, default_slope=default_slope)


def _earth_position(jd: Floats) -> Floats:
    import erfa

    # The bare function does not warn outside 1900-2100, where it is good enough for a magnitude.
    with np.errstate(invalid="ignore"):
        heliocentric, _, _ = erfa.ufunc.epv00(jd, 0.0)
    return _to_equator(np.array(heliocentric["p"]), -OBLIQUITIES["2000"])


def _by_h_and_g(
    bodies: Bodies, sun: Floats, phase: Floats, axes: int, default_slope: float | None
) -> Floats:
    absolute, slope = (_numbers(bodies, label, axes, required=False) for label in ("H", "G"))
    if default_slope is not None:
        slope = np.where(np.isnan(slope), in_unit(default_slope), slope)
    tangent = np.tan(np.radians(np.abs(phase)) / 2)
    first, second = (np.exp(-a * tangent**b) for a, b in _PHASE_FUNCTIONS)
    dimming = -2.5 * np.log10((1 - slope) * first + slope * second)
    return as_floats(absolute + 5 * np.log10(sun) + dimming)


def _by_comet_law(bodies: Bodies, sun: Floats, phase: Floats, axes: int, is_total: bool) -> Floats:
    labels = ("M1", "K1") if is_total else ("M2", "K2")
    absolute, slope = (_comet_parameter(bodies, label, axes) for label in labels)
    magnitudes = absolute + slope * np.log10(sun)
    if is_total:
        return magnitudes
    return magnitudes + np.nan_to_num(_comet_parameter(bodies, "PHCOF", axes)) * np.abs(phase)


def _comet_parameter(bodies: Bodies, label: str, axes: int) -> Floats:
    """A comet's parameter. The database has 0 for one that was not determined."""
    values = _numbers(bodies, label, axes, required=False)
    values = np.where((values == 0) | (values == _UNKNOWN), np.nan, values)
    if label not in _IN_COMMENTS:
        return values
    first, second = (_texts(bodies, each, axes) for each in ("COMNT3", "COMNT4"))
    values, first, second = np.broadcast_arrays(values, first, second)
    values = values.copy()
    stated = re.compile(rf"(?i)\b{_IN_COMMENTS[label]} *= *([-+]?(?:\d+\.?\d*|\.\d+))")
    for place in np.argwhere(np.isnan(values) & ((first != "") | (second != ""))):
        if found := stated.search(f"{first[tuple(place)]} {second[tuple(place)]}"):
            values[tuple(place)] = float(found[1])
    return values


class Covariance(NamedTuple):
    """`matrix` is in au, days and radians, and `names` has the parameter of each row.

    For n bodies, `names` is a list of n tuples, and `matrix` has the shape (n, k, k) of the
    largest, with NaN where a body has fewer parameters or none.
    """

    names: Any
    matrix: Floats


def covariance(bodies: Bodies) -> Covariance:
    """The covariance of the six elements, and of the further parameters that ESTL names."""
    if isinstance(bodies, list | tuple):
        bodies = _as_columns(bodies)
    lengths = np.nan_to_num(_numbers(bodies, "LSRC"))
    vectors = _numbers(bodies, "SRC")
    sizes = _sizes(lengths, vectors.shape[-1])
    largest = int(sizes.max(initial=0))

    # The lower triangle by rows is, transposed, the upper one by columns.
    columns, rows = np.tril_indices(largest)
    root = np.zeros((*sizes.shape, largest, largest))
    in_use = np.arange(len(rows)) < lengths[..., None]
    root[..., rows, columns] = np.where(in_use, vectors[..., : len(rows)], 0)
    matrix = root @ root.mT
    absent = np.arange(largest) >= sizes[..., None]
    matrix[absent[..., None] | absent[..., None, :]] = np.nan

    parts = np.broadcast_arrays(sizes, *(_texts(bodies, label) for label in ("ESTL", *_COMMENTS)))
    each_body = zip(*(part.ravel().tolist() for part in parts), strict=True)
    names = [_names(size, listed, comments) for size, listed, *comments in each_body]
    return Covariance(names if sizes.ndim else names[0], matrix)


def _as_columns(records: Any) -> dict[str, Any]:
    """Records as columns. Asteroids and comets differ in the length of SRC."""
    vectors = [_numbers(record, "SRC") for record in records]
    columns: dict[str, Any] = {label: _texts(records, label) for label in ("ESTL", *_COMMENTS)}
    columns["LSRC"] = _numbers(records, "LSRC")
    columns["SRC"] = np.zeros((len(vectors), max(map(len, vectors), default=0)))
    for row, vector in zip(columns["SRC"], vectors, strict=True):
        row[: len(vector)] = vector
    return columns


def _sizes(lengths: Floats, room: int) -> Any:
    sizes = np.round((np.sqrt(8 * np.abs(lengths) + 1) - 1) / 2).astype(int)
    if (wrong := (sizes * (sizes + 1) // 2 != lengths) | (lengths > room)).any():
        raise RequestError(
            f"LSRC is {lengths[wrong][0]:g}, but must be n(n+1)/2 and fit the {room} items of SRC"
        )
    return sizes


def _names(size: int, listed: str, comments: list[str]) -> tuple[str, ...]:
    if size <= len(ELEMENTS):
        return ELEMENTS[:size]
    if listed.endswith(CUT_MARK):
        listed = listed.removesuffix(CUT_MARK)
        whole = re.search(rf"{re.escape(listed)}[\w,]*", " ".join(comments), re.IGNORECASE)
        if whole and whole[0].upper() != listed.upper():
            listed = whole[0]
        else:
            listed = " ".join(itertools.takewhile(_can_be_fitted, _parameters(listed)))
    return (*ELEMENTS, *_parameters(listed), *[UNNAMED] * size)[:size]


@functools.lru_cache(256)
def _parameters(listed: str) -> list[str]:
    """The labels in a list, which may have no separators."""
    labels = "|".join(sorted(filter(_can_be_fitted, current_fields()), key=len, reverse=True))
    found = []
    for word in re.findall(r"\w+", listed.upper()):
        is_labels = re.fullmatch(f"(?:{labels})+", word)
        found += re.findall(labels, word) if is_labels else [word]
    return found


def _can_be_fitted(label: str) -> bool:
    storage = getattr(current_fields().get(label), "storage", None)
    return storage is not None and storage.type == "float32" and len(label) > 1


class Date(NamedTuple):
    """`fraction` is that of the day. Each part is None or masked for a date that does not exist."""

    year: Any
    month: Any
    day: Any
    fraction: Any


def calendar_date(packed: ArrayLike) -> Date:
    """The parts of dates packed as YYYYMMDD.ffff, like CALEPO: `calendar_date(20230225.5)`.

    The sign is the year's, there is a year 0, and dates before 15 October 1582 are Julian.
    """
    packed = in_unit(packed)
    absent = np.isnan(julian_date(packed))
    parts = [np.ma.MaskedArray(part, absent) for part in _unpacked(packed)]
    if not packed.ndim:
        return Date(*(part.tolist() for part in parts))
    return Date(*(part if absent.any() else part.data for part in parts))


def julian_date(packed: ArrayLike) -> Floats:
    """The Julian dates of packed dates; NaN for a day that does not exist."""
    packed = in_unit(packed)
    year, month, day, fraction = _unpacked(packed)
    cycles, year_in_cycle = np.divmod(year - 2000, 4)
    old = days_from_date(2000 + year_in_cycle, month, day) + cycles * _DAYS_IN_4_YEARS + _JULIAN_LAG
    days = np.where(packed >= _FIRST_GREGORIAN, days_from_date(year, month, day), old)
    midnight = days + _JD_OF_DAY_0
    return np.where(packed_date(midnight) == np.trunc(packed), midnight + fraction, np.nan)[()]


def packed_date(jd: Any) -> Floats:
    """Julian dates as packed dates: `packed_date(2460000.5)` is 20230225.0."""
    jd = julian_dates(jd)
    days, fraction = _whole_and_fraction(jd - _JD_OF_DAY_0)
    cycles, day_in_cycle = np.divmod(days - _JULIAN_LAG - days_from_date(2000), _DAYS_IN_4_YEARS)
    is_old = jd < _FIRST_GREGORIAN_JD
    year, month, day = date_from_days(np.where(is_old, days_from_date(2000) + day_in_cycle, days))
    year = year + np.where(is_old, 4 * cycles, 0)
    size = np.abs(year) * 10000 + month * 100 + day + fraction
    return as_floats(np.where(year < 0, -size, size))[()]


def _unpacked(packed: Floats) -> tuple[Array, Array, Array, Floats]:
    digits, fraction = _whole_and_fraction(np.abs(packed))
    year = np.where(packed < 0, -1, 1) * (digits // 10000)
    return year, digits // 100 % 100, digits % 100, fraction


def _whole_and_fraction(values: Floats) -> tuple[Array, Floats]:
    """The fraction is NaN for a value that is not finite, or too large for a date."""
    whole, fraction = np.divmod(np.where(np.abs(values) < 1e15, values, np.nan), 1)
    return np.nan_to_num(whole).astype(np.int64), fraction


def _has(bodies: Bodies, label: str) -> bool:
    """Whether there is such a field, even if its values are missing."""
    if isinstance(bodies, list | tuple):
        return not bodies or any(_has(each, label) for each in bodies)
    return _key_of(bodies, label) is not None


def _numbers(bodies: Bodies, label: str, dimensions: int = 0, *, required: bool = True) -> Floats:
    """A field in its own unit, with NaN where it is missing, and `dimensions` more axes."""
    if required and not _has(bodies, label):
        raise RequestError(f"this needs the field {label}, which the records or columns lack")
    values, unit = _field(bodies, label), current_fields()[label].unit
    numbers = julian_dates(values) if label in ("TP", "EPOCH") else in_unit(values, unit)
    return numbers[(..., *[None] * dimensions)]


def _texts(bodies: Bodies, label: str, dimensions: int = 0) -> Array:
    """A text field that is empty where it is missing."""
    values = _field(bodies, label)
    values = np.ma.filled(values, "") if isinstance(values, np.ndarray) else np.asarray(values)
    if values.dtype.kind == "O":
        values = np.where(np.equal(values, np.asarray(None)), "", values)
    return np.asarray(values, str)[(..., *[None] * dimensions)]


def _field(bodies: Bodies, label: str) -> Any:
    if isinstance(bodies, list | tuple):
        return [_field(each, label) for each in bodies]
    return None if (key := _key_of(bodies, label)) is None else bodies[key]


def _key_of(bodies: Bodies, label: str) -> str | None:
    """The label or alias under which a record or table has a field."""
    if not hasattr(bodies, "keys"):
        raise RequestError(f"found {shown(bodies)}, expected a record, a list of them or a table")
    # In an astropy table, `in` looks among the rows.
    keys = bodies.colnames if hasattr(bodies, "colnames") else bodies
    alias = dict(current_fields()[label].notes).get("alias", label)
    return next((key for key in (label, alias) if key in keys), None)
