import gzip
import json
import re

import numpy as np
import pytest

import bytemap
from tests.support import cards
from tests.support.cards import EVERY_CARD, changed, deck_of

CLEAN = "".join(f"{card}\n" for card in EVERY_CARD)
TRIMMED = "".join(f"{card.rstrip()}\n" for card in EVERY_CARD)
FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "trimmed": TRIMMED.encode(),
    "blank lines": ("\n" + CLEAN.replace("\n", "\n  \n")).encode(),
    "no final newline": CLEAN[:-1].encode(),
    "trimmed, no final newline": TRIMMED[:-1].encode(),
    "dos end": CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "no line ends": "".join(EVERY_CARD).encode(),
    "ebcdic": CLEAN.encode("cp037"),
    "ebcdic, no line ends": "".join(EVERY_CARD).encode("cp037"),
}


def every_observation(path, **options):
    deck = bytemap.open(path, **options)
    return {
        (kind, name): repr(column.tolist())
        for kind in ("optical", "range", "range_rate", "minitrack")
        for name, column in deck.observations(kind).items()
    }


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_every_form_gives_the_same_observations_and_rebuilds(data, pack, tmp_path):
    (tmp_path / "saved").write_bytes(pack(data))
    assert every_observation(tmp_path / "saved") == every_observation(
        deck_of(tmp_path, *EVERY_CARD)
    )
    schema = bytemap.load_schema("ngsp")
    assert schema.build(schema.parse(data)) == data


FAULTS = [
    (cards.EQUATORIAL, {16: "O"}, "station", "columns 15-18"),
    (cards.EQUATORIAL, {23: "29"}, "time", "columns 19-34"),
    (cards.RANGE, {25: "25"}, "time", "columns 19-34"),
    (cards.RANGE, {56: "13"}, "reduction_date", "columns 54-59"),
    (cards.EQUATORIAL, {35: "025"}, "right_ascension", "columns 35-44"),
    (cards.EQUATORIAL, {48: "60"}, "declination", "columns 45-53"),
    (cards.EQUATORIAL, {46: "91"}, "declination", "columns 45-53"),
    (cards.HORIZONTAL, {35: "360"}, "azimuth", "columns 35-44"),
    (cards.X_AND_Y, {36: "95"}, "x_angle", "columns 35-39"),
    (cards.RANGE, {48: "******"}, "range", "columns 35-53"),
    (cards.RANGE, {51: "E"}, "range", "columns 35-53"),
    (cards.RANGE, {71: "0015D0"}, "ionosphere_correction", "columns 71-76"),
    (cards.RANGE_RATE, {52: "-"}, "range_rate", "columns 35-53"),
    (cards.EQUATORIAL, {73: "E"}, "sigma_1", "columns 72-74"),
    (cards.MINITRACK, {39: "1.50000"}, "cos_alpha", "columns 38-45"),
    (cards.RANGE, {8: "0"}, "observation_type", "column 8"),
    (cards.BASE, {8: "7"}, "observation_type", "column 8"),
]


def test_check_lists_every_faulty_card(tmp_path, run):
    faulty = [changed(card, fields) for card, fields, _, _ in FAULTS]
    result = run("check", deck_of(tmp_path, cards.RANGE, *faulty, cards.RANGE))
    found = re.findall(r"^error: .*\.(\w+), line (\d+), (columns? [-\d]+)", result.stdout, re.M)
    assert found == [(case[2], str(line), case[3]) for line, case in enumerate(FAULTS, 2)]
    assert result.exit_code == 1


@pytest.mark.parametrize(("card", "fields", "field", "_"), FAULTS)
def test_observations_refuse_a_faulty_card(card, fields, field, _, tmp_path):
    path = deck_of(tmp_path, card, changed(card, fields))
    with pytest.raises(bytemap.ParseError) as caught:
        bytemap.open(path).observations()
    assert (caught.value.line, caught.value.field) == (2, field)


@pytest.mark.parametrize(
    ("card", "fields", "place"),
    [
        (cards.EQUATORIAL, {66: "42"}, "instrument, line 3, columns 66-67"),
        (cards.RANGE, {35: "-"}, "range, line 3, columns 35-53: the range is negative"),
        (cards.MINITRACK, {47: ".900000"}, "cos_beta, line 3, columns 46-53: no direction"),
    ],
)
def test_what_is_only_unlikely_is_a_warning(card, fields, place, tmp_path, run):
    result = run("check", deck_of(tmp_path, card, "", changed(card, fields)))
    assert re.fullmatch(f"warning: .*{place}.*\n.*ngsp, ok\n", result.stdout)
    assert result.exit_code == 0


@pytest.mark.parametrize(
    "title", ["GEOS 1 OBSERVATIONS, FEBRUARY 1966", "# from tape 12", "TAPE 12 OF 1966", "DECK 12"]
)
def test_a_title_is_named_and_passed_over_if_lenient(title, tmp_path, run):
    clean = every_observation(deck_of(tmp_path, *EVERY_CARD))
    path = deck_of(tmp_path, title, *EVERY_CARD)
    assert re.search("line 1.*a title or a comment", run("check", path).stdout)
    with pytest.raises(bytemap.ParseError, match="a title or a comment"):
        every_observation(path)
    assert every_observation(path, lenient=True) == clean


def test_info(tmp_path, run):
    later = changed(cards.RANGE, {1: "68002", 19: "68", 31: "0000"})
    summary = json.loads(run("info", "--json", deck_of(tmp_path, *EVERY_CARD, later)).stdout)
    assert summary["records"] == {"optical": 3, "range": 2, "range_rate": 3, "minitrack": 1}
    assert summary["first"] == "1966-02-28T23:59:58.9876"
    assert summary["last"] == "1968-02-28T23:59:58.0000"
    assert summary["satellites"] == ["1965-089A", "1968-002A"]
    assert summary["stations"] == ["AMS 9004", "SAO 9004", "STADAN 9004"]


def test_an_empty_deck_has_a_summary_but_no_plot(tmp_path, run):
    path = deck_of(tmp_path)
    assert json.loads(run("info", "--json", "--schema", "ngsp", path).stdout)["first"] is None
    result = run("plot", "--schema", "ngsp", path, "-o", tmp_path / "deck.png")
    assert (result.exit_code, "no card with a time" in result.stderr) == (1, True)


def test_the_plot_has_a_panel_a_measurement_and_a_colour_a_station(tmp_path):
    from bytemap.toolkits.plot import figure_of

    others = [changed(cards.RANGE, {15: f"{station:04}"}) for station in range(12)]
    figure = figure_of(bytemap.open(deck_of(tmp_path, cards.MINITRACK, *others)))
    assert [axes.get_title() for axes in figure.axes] == ["cos alpha", "cos beta", "range (m)"]
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert (len(labels), labels[:2]) == (10, ["other stations", "AMS 0000"])
    assert figure.axes[2].lines[1].get_ydata().tolist() == [2345678.901]


@pytest.mark.parametrize(
    ("card", "fields", "name", "value"),
    [
        (cards.RANGE, {35: "         1523456   "}, "range", 1523456),
        (cards.RANGE, {35: "00000000015234567  "}, "range", 1523456.7),
        (cards.RANGE, {65: " 12   "}, "range_sigma", 12),
        (cards.RANGE, {71: "  12  "}, "ionosphere_correction", 12),
        (cards.RANGE, {9: "2  "}, "time_sigma", 2),
        (cards.RANGE_RATE, {35: "           -4321   "}, "range_rate", -4321),
        (cards.RANGE_RATE, {67: "25 "}, "speed_of_light", 299792.5),
        (cards.RANGE_RATE, {75: "03 "}, "sigma", 0.03),
        (cards.BASE, {35: "       162000000   "}, "frequency", 162e6),
        (cards.X_AND_Y, {35: "-12  "}, "x_angle", -12),
        (cards.X_AND_Y, {45: "+ 45 "}, "y_angle", 4.5),
        (cards.X_AND_Y, {72: "1  "}, "x_angle_sigma", 1),
        (cards.EQUATORIAL, {75: "15 "}, "sigma_2", 1.5),
        (cards.EQUATORIAL, {78: "-3 "}, "covariance", -3),
    ],
)
def test_decimals_that_were_left_blank_are_zeros(card, fields, name, value, tmp_path, run):
    path = deck_of(tmp_path, changed(card, fields))
    schema, data = bytemap.load_schema("ngsp"), path.read_bytes()
    assert bytemap.open(path).table()[name].tolist() == [value]
    assert schema.parse(data)["cards"][0][name] == value
    assert schema.build(schema.parse(data)) == data
    assert run("check", path).stdout == f"{path}: ngsp, ok\n"


def test_a_range_that_was_punched_at_the_left_is_a_warning(tmp_path, run):
    result = run("check", deck_of(tmp_path, changed(cards.RANGE, {35: "1523456".ljust(19)})))
    assert re.search(
        "warning: .*columns 35-53: .*blanks after a digit read as zeros", result.stdout
    )


@pytest.mark.parametrize(
    ("fields", "name", "value"),
    [
        ({19: "7206302359600000"}, "time", np.datetime64("1972-07-01T00:00:00")),
        ({19: "7212312359602500"}, "time", np.datetime64("1973-01-01T00:00:00.25")),
        ({35: "0051260000"}, "right_ascension", 15 * (5 + 13 / 60)),
        ({35: "0055960000"}, "right_ascension", 90),
        ({45: "-00296000"}, "declination", -0.5),
        ({45: "+89596000"}, "declination", 90),
    ],
)
@pytest.mark.parametrize("copies", [1, 300])
def test_sixty_seconds_carry_and_are_rebuilt(fields, name, value, copies, tmp_path, run):
    path = deck_of(tmp_path, *[changed(cards.EQUATORIAL, fields)] * copies)
    expected = value if name == "time" else pytest.approx(value, abs=1e-12)
    assert bytemap.open(path).observations()[name][-1] == expected
    assert run("check", path).stdout == f"{path}: ngsp, ok\n"
    run("convert", path, tmp_path / "dump.json")
    run("convert", tmp_path / "dump.json", tmp_path / "again.txt")
    assert (tmp_path / "again.txt").read_bytes() == path.read_bytes()
