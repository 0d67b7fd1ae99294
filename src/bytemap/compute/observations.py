"""Corrections and conversions for NGSP observations.

A function that takes a table takes `observations(kind)`, or the same cards from `read_table`. It
gives one result a row, and NaN where the card lacks a value that is needed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import earth_axes, vectors
from bytemap.compute.quantities import in_unit
from bytemap.compute.vectors import Floats, as_floats
from bytemap.formats.ngsp.observations import as_cards, card_fields, codes_in
from bytemap.tables.table import Table

SPEED_OF_LIGHT = 299_792_458.0
"""m/s."""

_ARCSECONDS_A_DEGREE = 3600
_ROUNDED_COSINES = 2e-6
"""How far past 1 the squares of two cosines of six places can add up."""

_X_AND_Y = 6
_BASE_FREQUENCY, _OBSERVED_FREQUENCY = 5, 6
_APPLIED, _NOT_APPLIED = 1, 2
_CATALOGUE_EPOCHS = {1: 1855.0, 2: 1875.0, 3: 1900.0, 4: 1950.0, 5: 1965.0}
_STANDARD, _JANUARY_0, _INSTANT, _ARBITRARY = 1, 2, 3, 4
_TRUE = 10
"""Added to the code of a mean equator or equinox, it gives that of the true one."""
_J2000 = np.datetime64("2000-01-01T12")
_LINK = ("launch_year", "launch_number", "piece", "network", "station", "frequency_pair")


def covariance_matrices(optical: Table) -> Floats:
    """The covariance of each card's two angles, shape (rows, 2, 2), in square degrees.

    For right ascension, the first angle is that times the cosine of the declination.
    """
    of_x_and_y = codes_in(optical, "coordinate_type") == _X_AND_Y

    def in_degrees(xy_name: str, name: str, power: int = 1) -> Floats:
        other = _column(optical, name) / _ARCSECONDS_A_DEGREE**power
        return np.where(of_x_and_y, _column(optical, xy_name), other)

    first, second = in_degrees("x_angle_sigma", "sigma_1"), in_degrees("y_angle_sigma", "sigma_2")
    mixed = in_degrees("xy_covariance", "covariance", power=2)
    return np.stack([first**2, mixed, mixed, second**2], axis=-1).reshape(-1, 2, 2)


def ranges(cards: Table, *, ionosphere: bool = True, subtract: bool = False) -> Floats:
    """Metres, all with the ionospheric correction or all without, whichever way each was punched.

    Applying a correction adds it, unless `subtract` is set.
    """
    flags = codes_in(cards, "ionosphere")
    as_wanted, opposite = (_APPLIED, _NOT_APPLIED) if ionosphere else (_NOT_APPLIED, _APPLIED)
    punched, change = _column(cards, "range"), _column(cards, "ionosphere_correction")
    changed = punched + change if ionosphere != subtract else punched - change
    cases = [(flags == as_wanted) | (change == 0), flags == opposite]
    return as_floats(np.select(cases, [punched, changed], np.nan))


def speed_of_light(cards: Table) -> Floats:
    """The value on each range-rate card in m/s, or today's where it is blank."""
    stated = _column(cards, "speed_of_light") * 1000
    return np.where(np.isnan(stated), SPEED_OF_LIGHT, stated)


def doppler_range_rate(
    base: ArrayLike, observed: ArrayLike, c: ArrayLike = SPEED_OF_LIGHT, *, two_way: bool = False
) -> Floats:
    """The first-order range rate, positive away, in the unit of `c` (m/s for a quantity)."""
    base, legs = in_unit(base, "Hz"), 2 if two_way else 1
    shift = (base - in_unit(observed, "Hz")) / np.where(base > 0, base, np.nan)
    return in_unit(c, "m/s") * shift / legs


def range_rates(cards: Table, *, two_way: bool = False) -> Floats:
    """m/s: as punched, or from an observed frequency. A base frequency's own row is NaN.

    The base is the last one above it of the same satellite, station and frequency pair.
    """
    kinds = codes_in(cards, "observation_type")
    observed = np.where(kinds == _OBSERVED_FREQUENCY, _column(cards, "frequency"), np.nan)
    bases = _last_bases(cards, kinds == _BASE_FREQUENCY)
    derived = doppler_range_rate(bases, observed, speed_of_light(cards), two_way=two_way)
    return np.where(kinds == _OBSERVED_FREQUENCY, derived, _column(cards, "range_rate"))


def _column(cards: Table, name: str) -> Floats:
    """A measurement in the unit that it has on a card."""
    return in_unit(cards[name], card_fields()[name].unit)


def _last_bases(cards: Table, is_base: ArrayLike) -> Floats:
    stored = as_cards(cards)
    links = np.nan_to_num([as_floats(stored[name]) for name in _LINK], nan=-1)
    order = np.lexsort(links)
    latest = np.maximum.accumulate(np.where(np.take(is_base, order), np.arange(len(order)), -1))
    usable = (latest >= 0) & (links[:, order] == links[:, order[latest]]).all(axis=0)
    bases = np.full(len(order), np.nan)
    bases[order[usable]] = _column(cards, "frequency")[order[latest[usable]]]
    return bases


def azimuth_elevation(cos_alpha: ArrayLike, cos_beta: ArrayLike) -> tuple[Floats, Floats]:
    """Degrees from north through east, and above the horizon. Alpha is from east, beta from north.

    Cosines that no direction has give NaN.
    """
    east, north = np.broadcast_arrays(in_unit(cos_alpha), in_unit(cos_beta))
    up_squared = 1 - east**2 - north**2
    up = np.sqrt(np.where(up_squared < -_ROUNDED_COSINES, np.nan, np.maximum(up_squared, 0)))
    return vectors.angles(np.stack([north, east, up], axis=-1))


def to_j2000(optical: Table, epoch: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """Right ascension and declination on the mean equator and equinox of J2000, in degrees.

    `epoch` is a Besselian year, for cards that leave theirs to the report or have none.
    """
    given = in_unit(epoch, "yr")
    pole = _axes(optical, "equator", given)[:, 2]
    equinox = _axes(optical, "equinox", given)[:, 0]
    # An equinox of another date lies off the equator; its foot on the equator is the origin.
    quarter_turn = vectors.unit(np.cross(pole, equinox))
    axes = np.stack([np.cross(quarter_turn, pole), quarter_turn, pole], axis=-2)
    seen = vectors.direction(_column(optical, "right_ascension"), _column(optical, "declination"))
    return vectors.angles(vectors.out_of(axes, seen))


def _axes(optical: Table, column: str, epoch: Floats) -> Floats:
    """The axes that each card's code of the equator or of the equinox means."""
    codes = codes_in(optical, column)
    is_true = codes > _TRUE
    et = _times_of(np.where(is_true, codes - _TRUE, codes), optical, epoch)
    axes = np.full((len(optical), 3, 3), np.nan)
    for rows, model in ((~is_true, earth_axes.mean_of_date), (is_true, earth_axes.true_of_date)):
        known = rows & np.isfinite(et)
        axes[known] = model(et[known])
    return axes


def _times_of(codes: ArrayLike, optical: Table, epoch: Floats) -> Floats:
    # The axes turn by 0.0001 arcsec in the minute that lies between any two time scales.
    time = np.ma.filled(optical["time"], np.datetime64("NaT")).astype("datetime64[us]")
    january_0 = time.astype("datetime64[Y]") - np.timedelta64(1, "D")
    catalogue = codes_in(optical, "catalogue_epoch")
    standard = np.select(
        [catalogue == code for code in _CATALOGUE_EPOCHS], list(_CATALOGUE_EPOCHS.values()), epoch
    )
    with np.errstate(invalid="ignore"):
        times = {
            _STANDARD: earth_axes.besselian_epoch(standard),
            _JANUARY_0: (january_0 - _J2000) / np.timedelta64(1, "s"),
            _INSTANT: (time - _J2000) / np.timedelta64(1, "s"),
            _ARBITRARY: earth_axes.besselian_epoch(epoch),
        }
    return np.select([np.equal(codes, code) for code in times], list(times.values()), np.nan)
