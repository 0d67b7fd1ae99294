"""States against CSPICE, dates against real records, and covariances and magnitudes by hand."""

import datetime
import json
import re

import numpy as np
import pytest
import spiceypy
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

import bytemap
from bytemap.compute import orbits
from bytemap.formats.dastcom.writing import write_database
from tests.support.dastcom import write_set

GM = 2.9591220828411951e-4


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return bytemap.open(write_set(tmp_path_factory.mktemp("orbits")))


def conics(body, jd):
    angles = np.radians([body["IN"], body["OM"], body["W"]])
    return spiceypy.conics(np.array([body["QR"], body["EC"], *angles, 0, body["TP"], GM]), jd)


def relative_error(states, expected):
    vectors = np.reshape(expected, (-1, 3))
    difference = np.reshape(states, (-1, 3)) - vectors
    return np.max(np.linalg.norm(difference, axis=1) / np.linalg.norm(vectors, axis=1))


def test_states_of_real_orbits_equal_conics(shared):
    listed = json.loads((shared / "reference/dastcom_horizons_elements.json").read_text())
    for body in (each["stored"] for each in listed["objects"]):
        dates = body["TP"] + np.array([-40000, -300, -0.01, 0, 1, 77, 9000])
        expected = [conics(body, jd) for jd in dates]
        assert relative_error(orbits.states(body, dates), expected) < 1e-11


def test_states_over_bodies_and_times(database):
    dates = 2458000.5 + np.array([[0, 10, 100], [-5, -50, -5000]])
    states = orbits.states(database.table(), dates)
    assert states.shape == (9, 2, 3, 6)
    expected = [[conics(record, jd) for jd in dates.flat] for record in database]
    assert relative_error(states, expected) < 1e-12
    assert np.array_equal(orbits.states(list(database), dates), states)
    assert orbits.states(database[1], 2458000.5).shape == (6,)
    own = 2458000.5 + np.arange(9)
    expected = [conics(record, jd) for record, jd in zip(database, own, strict=True)]
    assert relative_error(orbits.states(database.table(), own, paired=True), expected) < 1e-12


@pytest.mark.parametrize(("equinox", "frame"), [("2000", "J2000"), ("1950", "B1950")])
def test_equatorial_states_take_the_obliquity_of_their_equinox(database, equinox, frame):
    body = dict(database[2]) | {"EQUNOX": equinox}
    expected = spiceypy.sxform(f"ECLIP{frame}", frame, 0) @ conics(body, 2459000.5)
    # CSPICE has the obliquity of 1950 to a thousandth of an arcsecond.
    limit = 1e-13 if equinox == "2000" else 2e-9
    assert relative_error(orbits.states(body, 2459000.5, "equatorial"), expected) < limit


def test_tpfrac_refines_tp_only_if_it_agrees(database):
    body = dict(database[2]) | {"TP": 2458000.0, "IN": 0, "OM": 0, "W": 0}
    for fraction, shift in ((1e-10, 1e-10), (1 - 2**-33, -(2**-33)), (0.4, 0), (None, 0)):
        state = orbits.states(body | {"TPFRAC": fraction}, 2458000.0)
        assert -state[1] / state[4] == pytest.approx(shift, rel=1e-9, abs=0)


def test_what_cannot_be_worked_out_is_said(database):
    for call, message in (
        (lambda: orbits.states(database.table(columns=["QR"]), 0), "needs the field EC"),
        (lambda: orbits.states(database, 0), "expected a record"),
        (lambda: orbits.states(database[1], 0, "galactic"), "ecliptic or equatorial"),
        (lambda: orbits.states(dict(database[1], EQUNOX=""), 0, "equatorial"), "EQUNOX of 2000"),
        (lambda: orbits.states(database.table(), [1, 2], paired=True), "cannot be paired"),
        (lambda: orbits.covariance(dict(database[1], LSRC=22)), "LSRC is 22"),
        (lambda: orbits.covariance(dict(database[1], LSRC=55)), "LSRC is 55"),
        (lambda: orbits.magnitude(database.table(), [1, 2], 1, 0), "do not fit"),
        (lambda: orbits.magnitude({"EC": 1}, 1, 1, 0), "needs H and G"),
    ):
        with pytest.raises(bytemap.RequestError, match=message):
            call()


def test_the_sign_is_the_years_and_old_dates_are_julian():
    assert orbits.calendar_date(-2390607.0) == (-239, 6, 7, 0.0)
    assert orbits.calendar_date(None) == orbits.calendar_date(20230229) == (None,) * 4
    assert orbits.calendar_date([19860205.25, 0]).day.tolist() == [5, None]
    packed = [-47120101.5, -2390607.0, -10101.75, 101.0, 15000229, 15821004, 15821015, 20000101.5]
    dates = [0, 1633920.5, 1720693.25, 1721057.5, 2268991.5, 2299159.5, 2299160.5, 2451545]
    assert orbits.julian_date(packed).tolist() == dates
    assert orbits.packed_date(dates).tolist() == packed
    assert np.isnan(orbits.julian_date([15821010, 19000229, 20001301, np.nan, np.inf])).all()


def test_gregorian_days_equal_those_of_numpy():
    days = np.arange("1582-10-15", "2500", dtype="M8[D]")[::7]
    packed = np.strings.replace(days.astype(str), "-", "").astype(float)
    assert np.array_equal(orbits.julian_date(packed), days.astype(int) + 2440587.5)


def test_the_epochs_of_halley(shared):
    text = (shared / "corpus/dastcom/halley_rows_2020.txt").read_text()
    epochs, packed = np.array(re.findall(r" (\d{7}\.5) +(-?\d+\.0) ", text), float).T
    assert len(epochs) == 34
    assert np.array_equal(orbits.julian_date(packed), epochs)


def test_covariance_is_the_root_times_its_transpose():
    body = {"LSRC": 6, "SRC": [1, 2, 3, 4, 5, 6, 99]}
    names, matrix = orbits.covariance(body)
    assert names == ("EC", "QR", "TP")
    assert matrix.tolist() == [[21, 26, 24], [26, 34, 30], [24, 30, 36]]


def test_a_real_covariance_comes_back_through_a_file(shared, tmp_path):
    answer = json.loads((shared / "corpus/dastcom/sbdb_67P.json").read_text())
    wanted = np.array(answer["orbit"]["covariance"]["data"], float)
    root = np.linalg.cholesky(wanted[::-1, ::-1])[::-1, ::-1]
    vector = [root[row, column] for column in range(10) for row in range(column + 1)]
    columns = {"LSRC": [55, 21, 0], "SRC": np.array([vector] * 3), "ESTL": ["A1,A2,A3,DT", "", ""]}
    bytemap.write_table(columns, tmp_path / "comets", "dastcom5", "comet")
    file = bytemap.open(tmp_path / "comets")
    for bodies in (file.table(), list(file)):
        names, matrices = orbits.covariance(bodies)
        assert names[0] == ("EC", "QR", "TP", "OM", "W", "IN", "A1", "A2", "A3", "DT")
        np.testing.assert_allclose(matrices[0], wanted, rtol=1e-9)
        assert (~np.isnan(matrices)).sum(axis=(1, 2)).tolist() == [100, 36, 0]
    assert orbits.covariance(file[90000003]).matrix.shape == (0, 0)


@pytest.mark.parametrize(
    ("listed", "comment", "expected"),
    [
        ("A2 AMRAT", "", ("A2", "AMRAT", "?")),
        ("a1A2dt", "", ("A1", "A2", "DT")),
        ("A1,A2,A+", "est=A1,A2,AMRAT; more", ("A1", "A2", "AMRAT")),
        ("A1,A2,A+", "", ("A1", "A2", "?")),
    ],
)
def test_the_names_of_further_parameters(listed, comment, expected):
    body = {"LSRC": 45, "SRC": np.ones(45), "ESTL": listed, "COMNT2": comment}
    assert orbits.covariance(body).names[6:] == expected


def test_the_laws_of_magnitude():
    asteroid = {"H": 3.0, "G": 0.15}
    assert orbits.magnitude(asteroid, 10, 10, 0) == pytest.approx(13)
    # At 90 degrees the tangent is 1, which leaves -2.5 log(0.85 e^-3.33 + 0.15 e^-1.87).
    assert orbits.magnitude(asteroid, 1, 1, [90, 20]) == pytest.approx([6.1787, 4.0], abs=5e-4)
    comet = {"M1": 5.0, "K1": 8.0, "M2": 13.0, "K2": 5.0, "PHCOF": 0.03}
    assert orbits.magnitude(comet, 10, 100, 20) == pytest.approx(23)
    assert orbits.magnitude(comet, 10, 100, 20, "nuclear") == pytest.approx(28.6)
    assert orbits.magnitude(comet | {"M1": 0}, 10, 100, 20) == pytest.approx(28.6)
    assert orbits.magnitude({"M1": 5, "K1": 0, "COMNT4": "k1=4.5;"}, 10, 1, 0) == pytest.approx(9.5)
    assert np.isnan(orbits.magnitude({"H": 3.0, "G": None}, 1, 1, 0))
    assert orbits.magnitude({"H": 3.0}, 1, 1, 20, default_slope=0.15) == pytest.approx(4, abs=5e-4)
    mixed = orbits.magnitude([asteroid, comet], [[10, 1], [10, 1]], 10, 0)
    assert mixed == pytest.approx(np.array([[13, 8], [18, 10]]))


def test_apparent_magnitude_from_the_earth_or_elsewhere(database):
    # On 2000 January 1.5 the Earth is 0.9833 au from the Sun, at longitude 100.38.
    opposite = {
        "QR": 3.0,
        "EC": 0,
        "IN": 0,
        "OM": 0,
        "W": 100.378,
        "TP": 2451545,
        "H": 5,
        "G": 0.15,
    }
    expected = 5 + 5 * np.log10(3 * (3 - 0.9833))
    assert orbits.apparent_magnitude(opposite, 2451545) == pytest.approx(expected, abs=2e-3)
    from_sun = orbits.apparent_magnitude(opposite, [2451545, 2452000], observer=[0, 0, 0])
    assert from_sun == pytest.approx([5 + 10 * np.log10(3)] * 2)
    magnitudes = orbits.apparent_magnitude(database.table(), [2458000.5, 2458100.5])
    assert (
        np.isnan(magnitudes).all(axis=1).tolist() == [False, False, True, False, False] + [True] * 4
    )


def test_states_come_round_in_the_period_that_the_schema_derives(database):
    record = database[2]
    now, later = orbits.states(record, [0, record["PER"] * 365.25])
    assert relative_error(later, now) < 1e-11


NEW_YEAR = Time("2024-01-01", scale="utc").tdb.jd


@pytest.mark.parametrize(
    "date",
    [
        np.datetime64("2024-01-01"),
        np.array(["2024-01-01"], "datetime64[ns]"),
        datetime.date(2024, 1, 1),
        [datetime.datetime(2024, 1, 1), NEW_YEAR],
        ["2024-01-01T00:00", str(NEW_YEAR)],
        Time("2024-01-01"),
        Time(["2024-01-01"]).tt,
        NEW_YEAR * 24 * u.h,
    ],
    ids=str,
)
def test_a_date_of_any_kind_is_that_date(database, date):
    body = database[1]
    for state in orbits.states(body, date).reshape(-1, 6):
        assert relative_error(state, conics(body, NEW_YEAR)) < 1e-10
    expected = orbits.apparent_magnitude(body, NEW_YEAR)
    assert np.allclose(orbits.apparent_magnitude(body, date), expected, rtol=1e-9)
    assert np.allclose(orbits.packed_date(date), 20240101 + 69.184 / 86400, rtol=0, atol=1e-7)


def test_a_missing_date_gives_nan(database):
    dates = np.ma.array(np.array(["2024", "NaT", "2024"], "datetime64[D]"), mask=[0, 0, 1])
    assert np.isnan(orbits.states(database[1], dates)[:, 0]).tolist() == [False, True, True]


def test_quantities_are_converted(database):
    body, table = database[1], QTable(database.table().to_astropy())
    table["QR"], table["IN"] = table["QR"].to("km"), table["IN"].to("rad")
    expected = [conics(record, NEW_YEAR) for record in database]
    assert relative_error(orbits.states(table, NEW_YEAR), expected) < 1e-12
    given = orbits.magnitude(body, (2 * u.au).to("km"), [1.5 * u.au], 0.25 * u.rad)
    assert given == pytest.approx(orbits.magnitude(body, 2, 1.5, np.degrees(0.25)))
    given = orbits.apparent_magnitude(body, NEW_YEAR, ([1, 0, 0] * u.au).to("m"))
    assert given == pytest.approx(orbits.apparent_magnitude(body, NEW_YEAR, [1, 0, 0]))


@pytest.mark.parametrize(
    "call",
    [
        lambda body: orbits.states(body, np.timedelta64(5, "D")),
        lambda body: orbits.states(body, 5 * u.km),
        lambda body: orbits.states(dict(body) | {"EC": 0.1 * u.deg}, NEW_YEAR),
        lambda body: orbits.magnitude(body, np.datetime64("2024"), 1, 1),
        lambda _: orbits.julian_date(np.datetime64("2024-01-01")),
        lambda _: orbits.calendar_date(Time("2024-01-01")),
    ],
)
def test_a_date_or_quantity_of_the_wrong_kind_is_refused(database, call):
    with pytest.raises(bytemap.RequestError):
        call(database[1])


@pytest.mark.parametrize(("axis", "eccentricity"), [(2.5, 0.2), (-1.25, 1.2)])
def test_elements_with_an_axis_or_a_mean_anomaly(axis, eccentricity, tmp_path):
    nearest, epoch = axis * (1 - eccentricity), 2460000.5
    elements = np.array([nearest, eccentricity, *np.radians([10, 80, 70, 200]), epoch, GM])
    expected = spiceypy.conics(elements, NEW_YEAR)
    shape = {"EC": eccentricity, "IN": 10, "OM": 80, "W": 70, "MA": 200}
    for rest in (
        {"A": axis, "EPOCH": epoch},
        {"QR": nearest, "TP": None, "EPOCH": Time(epoch, format="jd", scale="tdb")},
    ):
        assert relative_error(orbits.states(shape | rest, NEW_YEAR), expected) < 1e-10
    row = shape | {"A": axis, "EPOCH": epoch}
    write_database({label: [value] for label, value in row.items()}, tmp_path / "set")
    stored = bytemap.open(tmp_path / "set")[1]
    assert relative_error(orbits.states(stored, NEW_YEAR), expected) < 1e-10
    with pytest.raises(bytemap.RequestError, match="TP, or MA and EPOCH"):
        orbits.states(shape | {"A": axis}, NEW_YEAR)


def test_the_byte_maps_other_labels_for_a_comets_magnitudes(tmp_path, run):
    aliases = {"MT": 5.5, "MN": 13.0, "MTS": 8.0, "MNS": 5.0, "MNP": 0.25}
    write_database(
        {"ZONE": [1, 3], "QR": [1, 1], **{k: [None, v] for k, v in aliases.items()}}, tmp_path / "a"
    )
    database = bytemap.open(tmp_path / "a")
    comet, table = database[90000001], database.table(columns=list(aliases), where="mt > 5")
    assert [comet[label] for label in ("M1", "M2", "K1", "K2", "PHCOF")] == list(aliases.values())
    assert {label: comet[label.lower()] for label in aliases} == table[0] == aliases
    assert (database[1]["MT"], database[1].unit("MT")) == (None, "mag")
    assert orbits.magnitude(table, 10, 1, 0) == [13.5]
    shown = run("dxlook", input=f"DB {tmp_path / 'a'}\nFIELDS MT,mnp\n90000001\n1\n").stdout
    assert shown == "MT      = 5.5 mag\nMNP     = 0.25 mag/deg\nMT      = n.a.\nMNP     = n.a.\n"
    (tmp_path / "b.csv").write_text("COMNAM,MT\nNemo,5.5\n")
    run(
        "convert",
        tmp_path / "b.csv",
        tmp_path / "b.dat",
        "--schema",
        "dastcom5",
        "--record",
        "comet",
    )
    assert bytemap.open(tmp_path / "b.dat")[90000001]["M1"] == 5.5
    write_database(database, tmp_path / "c", numbers="legacy")
    run("convert", tmp_path / "c", tmp_path / "old", "--to", "dastcom3")
    old = bytemap.open(tmp_path / "old")
    assert (old[900001]["MT"], old[900001]["MTS"], old.table("comet", ["MN"])["MN"]) == (
        5.5,
        None,
        13,
    )
