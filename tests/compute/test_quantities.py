"""Dates and astropy quantities as arguments for stations, observations and targets."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.table import QTable

import bytemap
from bytemap.compute import geodesy, observations
from bytemap.compute.targets import Orbit, locate

DATE = np.datetime64("1985-08-08")


def test_stations():
    place = EarthLocation.from_geodetic(-5 * u.hourangle, 0.5 * u.rad, 2 * u.km)
    uvw = u.Quantity(place.geocentric).to("km")
    wgs84 = geodesy.Ellipsoid(6378.137 * u.km, 1 / 298.257223563)
    ours = geodesy.to_rectangular(0.5 * u.rad, -5 * u.hourangle, 2 * u.km, ellipsoid=wgs84)
    assert ours == pytest.approx(uvw.to_value("m"), abs=1e-6)
    assert geodesy.to_geodetic(uvw, 0.1 * u.km, wgs84) == pytest.approx(
        (np.degrees(0.5), -75, 1900)
    )
    assert geodesy.shift_datum(0, 0, 0, [1, 0, 0] * u.km).height == pytest.approx(1000)


def test_observations(samples):
    rate = observations.doppler_range_rate(100 * u.MHz, 99_999_000 * u.Hz, 3e5 * u.km / u.s)
    assert rate == pytest.approx(3000)
    deck = bytemap.open(samples / "sample_deck.txt")
    ranges = QTable(deck.table("range").to_astropy())
    ranges["range"] = ranges["range"].to("km")
    assert observations.ranges(ranges) == pytest.approx([1523456.789 + 3.25], abs=1e-6)


def test_orbits_about_the_earth():
    state = [7e6 * u.m, 0, 0, 0, 7500 * u.m / u.s, 0]
    assert Orbit.from_state(DATE, state, "J2000").state == pytest.approx([7000, 0, 0, 0, 7.5, 0])
    orbit = Orbit.from_elements(DATE, [7e6 * u.m, 0, 0, 0, 0, np.pi / 2 * u.rad], "J2000")
    assert orbit.states(DATE)[:3] == pytest.approx([0, 7000, 0], abs=1e-8)


@pytest.mark.parametrize(
    "call",
    [
        lambda _: geodesy.to_rectangular(DATE, 0),
        lambda _: geodesy.to_rectangular(0, 5 * u.m),
        lambda _: geodesy.to_rectangular(0, 0, 5 * u.m, ellipsoid=geodesy.Ellipsoid(6378, 0)),
        lambda _: observations.azimuth_elevation(0.5 * u.deg, 0),
        lambda at: observations.to_j2000(
            bytemap.open(at / "sample_deck.txt").table("optical"), DATE
        ),
        lambda at: locate(bytemap.open(at / "sample_targets.cat")[20], 2446000 * u.d),
        lambda at: locate(bytemap.open(at / "sample_targets.cat")[20], [[1, 2] * u.h]),
        lambda _: Orbit.from_state(DATE, [7000, 0, 0, 0, 7.5, 0] * u.km),
        lambda _: Orbit.from_elements(5 * u.d, [7000, 0, 0, 0, 0, 0]),
    ],
)
def test_what_cannot_be_converted_is_refused(call, samples):
    with pytest.raises(bytemap.RequestError, match=r"expected (plain )?numbers|not a time"):
        call(samples)
