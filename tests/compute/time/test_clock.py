import numpy as np
import pytest
import spiceypy

import bytemap
from bytemap.compute.ephemeris import Ephemeris
from tests.support.spice import loaded, write_text_kernel


@pytest.fixture
def voyager(shared):
    return Ephemeris(shared / "corpus/spice/text/vg200022.tsc").clock("Voyager 2")


def test_real_clocks_agree_with_spice(shared):
    folder = shared / "corpus/spice/text"
    for path in sorted(folder.glob("*.tsc")):
        ephemeris = Ephemeris(path, folder / "naif0012.tls")
        names = [name for name in ephemeris.variables if name.startswith("SCLK_DATA_TYPE_")]
        for spacecraft in (-int(name.rpartition("_")[2]) for name in names):
            clock = ephemeris.clock(spacecraft)
            with loaded(path, folder / "naif0012.tls"):
                starts, ends = map(np.round, spiceypy.scpart(spacecraft))
                joins = np.cumsum(ends - starts)
                anywhere = np.random.default_rng(0).uniform(0, joins[-1], 30)
                for ticks in [0.0, *joins, *(joins - 1), *anywhere]:
                    text = spiceypy.scdecd(spacecraft, ticks)
                    assert clock.text(ticks) == text
                    assert clock.ticks(text) == spiceypy.scencd(spacecraft, text)
                    theirs = spiceypy.sct2e(spacecraft, ticks)
                    assert clock.et(ticks) == pytest.approx(theirs, rel=1e-15, abs=1e-6)


@pytest.mark.parametrize(
    ("reading", "meaning"),
    [
        ("3 52045.54", "3/52045.54"),
        ("4 12832:32:788", "4/12832:32:788"),
        ("4 9021", "4/9021"),
        ("4 12200:87", "4/12200:87"),
        *(
            (each, each)
            for each in ("4 / 8966 31 1", "8966::5", "9021 3", "4/8966 - 31,001", "2/9000.")
        ),
    ],
)
def test_ways_to_write_a_reading(reading, meaning, voyager, shared):
    with loaded(shared / "corpus/spice/text/vg200022.tsc"):
        assert voyager.ticks(reading) == spiceypy.scencd(-32, meaning)


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ("4 8966:31:000", "counts from 1"),
        ("4/1:2:3:4", "up to 3 whole numbers"),
        ("4/x", "whole numbers"),
        ("", "whole numbers"),
        ("99/1", "no such partition"),
        ("0/100", "no such partition"),
        ("1/60000", "no such partition"),
    ],
)
def test_what_is_no_reading_is_refused(reading, message, voyager):
    with pytest.raises(bytemap.Error, match=message):
        voyager.ticks(reading)


def test_a_missing_clock_is_named():
    with pytest.raises(bytemap.Error, match="SCLK_DATA_TYPE_77; load a spacecraft clock kernel"):
        Ephemeris().clock(-77)


def made_up_clock(path, moduli, coefficients):
    return write_text_kernel(
        path,
        "SCLK_KERNEL_ID=@2000-01-01\nSCLK_DATA_TYPE_9=1\nSCLK01_N_FIELDS_9=3",
        f"SCLK01_MODULI_9=({moduli})\nSCLK01_OFFSETS_9=(0 0 1)\nSCLK01_OUTPUT_DELIM_9=1",
        "SCLK_PARTITION_START_9=0\nSCLK_PARTITION_END_9=9999",
        f"SCLK01_COEFFICIENTS_9=({coefficients})",
    )


@pytest.mark.parametrize(
    ("moduli", "coefficients"),
    [
        ("1000 2.5 4", "0 0 1"),
        ("1000 10.875 3", "0 5 1.5"),
        ("1000 2 5", "0 0 1 100 10 1 200 30 1 300 25 1 400 28 1 500 60 1 600 55 2"),
    ],
    ids=["a fraction", "another", "a table that steps back"],
)
def test_odd_clocks_in_both_directions(moduli, coefficients, tmp_path):
    path = made_up_clock(tmp_path / "clock", moduli, coefficients)
    clock, ticks, epochs = Ephemeris(path).clock(-9), np.arange(0.0, 700, 3), np.arange(5, 80, 0.7)
    with loaded(path):
        assert clock.et(ticks).tolist() == [spiceypy.sct2e(-9, each) for each in ticks]
        assert clock.ticks_at(epochs).tolist() == [spiceypy.sce2c(-9, each) for each in epochs]
        texts = [spiceypy.scdecd(-9, each) for each in ticks]
        assert clock.text(ticks) == texts
        assert clock.ticks(texts).tolist() == [spiceypy.scencd(-9, each) for each in texts]


def test_a_clock_takes_arrays_text_and_dates(tmp_path):
    clock = Ephemeris(made_up_clock(tmp_path / "clock", "1000 2.5 4", "0 0 1")).clock(-9)
    assert (clock.et(600), clock.et("1/60.0.3"), clock.et([["60", "61"]]).tolist()) == (
        60,
        60.2,
        [[60, 61]],
    )
    assert (clock.ticks_at("2000-01-01T12:01 TDB"), clock.ticks_at([]).shape) == (600, (0,))
    for outside in (-1, [5, 1001]):
        with pytest.raises(bytemap.Error, match="TDB is outside the clock of -9"):
            clock.ticks_at(outside)
    with pytest.raises(bytemap.Error, match="expected plain numbers"):
        clock.et(np.datetime64("2000-01-02"))
