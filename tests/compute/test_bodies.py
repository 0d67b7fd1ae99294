import pytest
import spiceypy

import bytemap
from bytemap.compute.bodies import Bodies, built_in_names


def test_every_name_has_the_number_that_spice_gives_it():
    ours = dict(built_in_names())
    assert ours.pop("GALILEO") == -77
    assert ours == {name: spiceypy.bodn2c(name) for name in ours}
    # CSPICE N0067 has this many names.
    assert len(ours) == 692


def test_names_that_differ_in_punctuation_are_different_bodies():
    bodies = Bodies([("CAM-A", -1001), ("CAM_A", -1002)])
    assert [bodies.code(name) for name in ("cam-a", " CAM_A")] == [-1001, -1002]
    assert [bodies.name(code) for code in (-1001, -1002)] == ["CAM-A", "CAM_A"]
    with pytest.raises(bytemap.Error, match="no body named 'CAM A'"):
        bodies.code("CAM A")


@pytest.mark.parametrize(
    ("body", "code"),
    [("moon", 301), (" Mars_barycentre", 4), ("earth-moon  barycenter", 3), ("-77", -77), (5, 5)],
)
def test_ways_to_name_a_body(body, code):
    assert Bodies().code(body) == code


def test_a_further_name_wins():
    bodies = Bodies([("Moon", -5)])
    assert (bodies.code("MOON"), bodies.label(-5), bodies.label(301)) == (-5, "Moon (-5)", "301")


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(bytemap.Error, match="did you mean 'JUPITER'"):
        Bodies().code("Jupitre")
