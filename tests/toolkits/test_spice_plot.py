import shutil

import pytest

import bytemap
from bytemap.compute.ephemeris import write_spk
from bytemap.toolkits.plot import figure_of


def test_a_row_for_each_body_and_a_bar_for_each_segment(samples):
    (axes,) = figure_of(bytemap.open(samples / "sample.bsp")).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["-902", "-901", "SUN (10)"]
    bars = {each.get_label(): each.get_segments()[0].tolist() for each in axes.collections}
    # Matplotlib counts days from 1970.
    centres = ["-901", "SUN (10)", "SOLAR SYSTEM BARYCENTER (0)"]
    assert bars == {name: [[10957.5, row], [10958.5, row]] for row, name in enumerate(centres)}


@pytest.mark.parametrize(
    "name", ["spk/de441-1969.bsp", "spk/kplo_pl_230117_230124_v01.bsp", "old_text/cook_01.tc"]
)
def test_real_kernels_are_drawn(name, shared, run, tmp_path):
    assert run("plot", shared / "corpus/spice" / name, "-o", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_empty_file_has_nothing_to_draw(tmp_path):
    write_spk(tmp_path / "empty", [])
    with pytest.raises(bytemap.Error, match="nothing to plot"):
        figure_of(bytemap.open(tmp_path / "empty"))


def test_the_axis_of_a_ck_shows_dates_if_its_clock_is_near(shared, tmp_path):
    folder = shared / "missions/c1637937"
    for name in ("ck", "sclk"):
        (tmp_path / name).mkdir()
    file = bytemap.open(shutil.copy(next(folder.glob("*t2_0_*.xc")), tmp_path / "ck"))
    assert "ticks, not dates" in figure_of(file).axes[0].get_xlabel()
    assert "date (TDB)" in figure_of(file, kernels=[folder]).axes[0].get_xlabel()
    shutil.copy(folder / "vg100010.tsc", tmp_path / "sclk")
    (axes,) = figure_of(file).axes
    assert axes.get_xlabel() == "date (TDB)\nby the clock in vg100010.tsc"
    # Voyager 1 took the picture on 1979-03-05, which is day 3350 from 1970.
    assert [int(day) for day in axes.get_xlim()] == [3350, 3350]
