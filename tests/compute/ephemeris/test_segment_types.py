"""Each type in files that CSPICE writes, and the same segments written here."""

import numpy as np
import pytest
import spiceypy
from spiceypy import cyice
from spiceypy.utils import support_types
from spiceypy.utils.libspicehelper import libspice

import bytemap
from bytemap.compute.ephemeris import Ephemeris, make_segment, subset, write_spk
from tests.support.spice import arrays_in_spice, assert_same_states, loaded

GM, START, STEP = 398600.4, 1e8 + 0.1, 60.7
ORBITS = {
    "ellipse": [7000, 100, 300, 0.1, 7.0, 3.0],
    "hyperbola": [7000, 0, 0, 1.0, 12.0, 3.0],
    "circle": [7000, 0, 0, 0, (GM / 7000) ** 0.5, 0],
}


def data_for(kind, count, window=None, orbit="ellipse"):
    """The last epoch of a made-up segment, and its data."""
    chance = np.random.default_rng(count)
    epochs = START + STEP * np.arange(count)
    if kind in (2, 3):
        values = chance.normal(size=(count, 3 * (kind - 1), window)) * 1e5 / 5 ** np.arange(window)
        return START + STEP * count, {"coefficients": values, "first_epoch": START, "step": STEP}
    if kind in (1, 21):
        return epochs[-1] + STEP, {"records": lines(epochs + STEP, window), "epochs": epochs + STEP}
    if kind not in (8, 12):
        epochs[1:] += chance.uniform(-20, 20, count - 1)
    states = np.array([spiceypy.prop2b(GM, ORBITS[orbit], et - START) for et in epochs])
    # The noise makes it matter which states are used.
    data = {"states": states * chance.normal(1, 1e-7, states.shape)}
    data |= {"first_epoch": START, "step": STEP} if kind in (8, 12) else {"epochs": epochs}
    return epochs[-1], data | ({"gm": GM} if kind == 5 else {"window": window})


def lines(epochs, room):
    """Orders differ between axes and records, and what lies past them is rubbish."""
    chance, count = np.random.default_rng(5), len(epochs)
    orders = chance.integers(1, room, (count, 3))
    steps = np.tile(STEP * np.arange(1, room + 1), (count, 1))
    differences = chance.normal(0, 1e-3, (count, 3, room))
    differences[np.arange(room) >= orders[..., None]] = 1e30
    states = chance.normal(size=(count, 6)) * np.tile([1e6, 10], 3)
    columns = [epochs - 3, steps, states, differences.reshape(count, -1), orders.max(1) + 1, orders]
    return np.column_stack(columns)


def write_by_spice(path, kind, stop, data):
    handle = spiceypy.spkopn(str(path), "made up", 0)
    head = handle, -9, 399, "B1950", START, stop, "made up"
    if kind in (2, 3):
        count, _, terms = data["coefficients"].shape
        write = spiceypy.spkw02 if kind == 2 else spiceypy.spkw03
        write(*head, STEP, count, terms - 1, data["coefficients"].ravel(), START)
    elif kind in (1, 21):
        write_differences(kind, *head, **data)
    elif kind == 5:
        spiceypy.spkw05(*head, GM, len(data["states"]), data["states"], data["epochs"])
    else:
        degree = data["window"] - 1 if kind < 10 else 2 * data["window"] - 1
        times = [data["epochs"]] if "epochs" in data else [START, STEP]
        write = getattr(spiceypy, f"spkw{kind:02}")
        write(*head, degree, len(data["states"]), data["states"], *times)
    spiceypy.spkcls(handle)


def write_differences(kind, handle, target, centre, frame, start, stop, name, records, epochs):
    """spiceypy wraps neither writer, so the Fortran entry points are called."""

    def integer(value):
        return support_types.to_int_vector([value])

    def doubles(values):
        return support_types.to_double_vector(np.ravel(values).tolist())

    sizes = [len(records), records.shape[1]] if kind == 21 else [len(records)]
    getattr(libspice, f"spkw{kind:02}_")(
        *map(integer, (handle, target, centre)),
        frame.encode(),
        *map(doubles, (start, stop)),
        name.encode(),
        *map(integer, sizes),
        *map(doubles, (records, epochs)),
        len(frame),
        len(name),
    )


CASES = [
    *((1, count, 15) for count in (1, 100, 101)),
    *((21, count, room) for count, room in ((100, 25), (7, 20))),
    *((kind, 9, terms) for kind in (2, 3) for terms in (1, 2, 13)),
    *((5, count, None, orbit) for count, orbit in ((1, "ellipse"), (100, "ellipse"))),
    *((5, 6, None, orbit) for orbit in ("hyperbola", "circle")),
    *((kind, 20, window) for kind in (8, 9, 12, 13) for window in (2, 3, 4, 7, 8)),
    *((kind, count, 4) for kind in (9, 13) for count in (100, 101)),
    (12, 5, 1),
    (13, 5, 1),
    (13, 5, 3),
    (13, 5, 5),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_type_is_written_evaluated_and_cut_as_in_spice(case, tmp_path):
    kind, (stop, data) = case[0], data_for(*case)
    stop += 1e5 * (kind == 5)
    write_by_spice(theirs := tmp_path / "theirs", kind, stop, data)
    segment = make_segment(kind, -9, "Earth", START, stop, frame="B1950", name="made up", **data)
    write_spk(ours := tmp_path / "ours", [segment], byte_order="big")
    assert arrays_in_spice(ours) == arrays_in_spice(theirs)

    joins = data.get("epochs", START + STEP * np.arange(case[1] + 1))
    epochs = np.concatenate([joins, (joins[1:] + joins[:-1]) / 2, np.linspace(START, stop, 57)])
    epochs = epochs[epochs <= stop]
    with loaded(theirs):
        wanted, _ = cyice.spkgeo_v(-9, epochs, "J2000", 399)
    for ephemeris in (Ephemeris(theirs), Ephemeris(ours)):
        assert_same_states(ephemeris.state(-9, epochs, 399)[0], wanted)
        assert_same_states([ephemeris.state(-9, et, 399)[0] for et in epochs[::9]], wanted[::9])

    # Many epochs in each record or window take another path.
    many = Ephemeris(ours).state(-9, np.repeat(epochs, 8), 399)[0]
    assert_same_states(many[::8], wanted)

    first, last = np.sort(epochs)[[len(epochs) // 3, len(epochs) // 2]]
    write_spk(part := tmp_path / "part", subset(bytemap.open(ours).segments, [-9], first, last))
    inside = (first <= epochs) & (epochs <= last)
    with loaded(part):
        found, _ = cyice.spkgeo_v(-9, epochs[inside], "J2000", 399)
    assert_same_states(found, wanted[inside])


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ((9, 5, 3), {"window": 6}, "a window of 6"),
        ((9, 5, 3), {"window": 2.5}, "a window of 2.5"),
        ((9, 5, 3), {"epochs": START + np.array([0, 2, 1, 3, 999])}, "rising order"),
        ((9, 5, 3), {"epochs": START + np.array([0, 1, 1, 3, 999])}, "same epoch twice"),
        ((9, 5, 3), {"epochs": START + np.arange(5)}, "within the data"),
        ((9, 5, 3), {"epochs": [1, 2]}, "must be 5 epochs"),
        ((9, 5, 3), {"states": np.full((5, 6), np.nan)}, "NaN"),
        ((9, 5, 3), {"states": np.ones((5, 3))}, r"shape \(n, 6\)"),
        ((9, 5, 3), {"degree": 2}, "takes states, epochs, window"),
        ((8, 5, 3), {"step": 0}, "step"),
        ((5, 5), {"gm": -1}, "gm"),
        ((2, 5, 3), {"coefficients": np.ones((5, 6, 3))}, "coefficients"),
        ((1, 5, 15), {"records": np.ones((5, 70))}, "4 M"),
        ((1, 5, 15), {"records": np.ones((5, 91))}, "steps"),
    ],
)
def test_unsound_data_are_refused(case, changes, message):
    stop, data = data_for(*case)
    with pytest.raises(bytemap.Error, match=message):
        make_segment(case[0], -9, 399, START, stop, **data | changes)
