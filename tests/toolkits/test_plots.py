import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import bytemap
from bytemap.toolkits.plot import figure_of
from tests.support.cards import RANGE, changed, deck_of


def test_observations_are_drawn_by_pass(tmp_path):
    # Day, hour and minute; the last card is of another satellite.
    times = ["020410", "010310", "010314", "020412", "010312", "020414"]
    cards = [
        changed(RANGE, {23: time, 35: f"{number:016}000"}) for number, time in enumerate(times)
    ]
    cards[-1] = changed(cards[-1], {3: "090"})
    figure = figure_of(bytemap.open(deck_of(tmp_path, *cards)))
    (axes,) = figure.axes
    minutes, metres = axes.lines[0].get_data()
    assert_array_equal(metres, [1, 4, 2, np.nan, 0, 3, np.nan, 5])
    assert_array_equal(minutes, [0, 2, 4, np.nan, 5, 7, np.nan, 9])
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["1966-02-01\n03:10-03:14", "1966-02-02\n04:10-04:14"]
    assert "3 passes" in figure.get_supxlabel()


def test_a_catalogue_is_drawn_for_a_date_and_with_coastlines(samples):
    catalogue = bytemap.open(samples / "sample_targets.cat")
    sky, ground = figure_of(catalogue, date="1950-06-22").axes
    assert "moving, on 1950-06-22" in sky.get_legend_handles_labels()[1]
    # At the solstice the point opposite the Sun is furthest south.
    assert_allclose(
        next(text.xy for text in sky.texts if text.get_text() == "-SUN"), (270, -23.45), 0, 0.1
    )
    (coast,) = (line.get_xydata() for line in ground.lines if line.get_gid() == "coastlines")
    assert np.nanmin(np.hypot(*(coast - (20, -34.8)).T)) < 0.1  # Cape Agulhas
