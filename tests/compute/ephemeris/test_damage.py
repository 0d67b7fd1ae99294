"""Kernels that are cut or changed give a `bytemap.Error` or a finite result, and nothing else."""

import contextlib
import dataclasses
import random

import numpy as np
import pytest

import bytemap
from bytemap.compute.ephemeris import (
    Ephemeris,
    make_segment,
    occultation,
    sub_observer_point,
    subset,
    write_spk,
)
from bytemap.compute.time import utc_text
from bytemap.toolkits.summary import summary
from tests.support.spice import arrays_in_bytemap

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*is not used")

CLOCK_AND_LEAP_SECONDS = b"""\\begindata
DELTET/DELTA_T_A=32.184
DELTET/K=1.657D-3
DELTET/EB=1.671D-2
DELTET/M=(6.239996 1.99096871D-7)
DELTET/DELTA_AT=(10 @1972-JAN-1 32 @1999-JAN-1)
SCLK_DATA_TYPE_9=1
SCLK01_TIME_SYSTEM_9=2
SCLK01_MODULI_9=(1000 10)
SCLK01_OFFSETS_9=(0 1)
SCLK01_OUTPUT_DELIM_9=2
SCLK_PARTITION_START_9=(0 50)
SCLK_PARTITION_END_9=(100 9000)
SCLK01_COEFFICIENTS_9=(0 0 1 100 10 1.5)
"""
HOSTILE = [np.nan, np.inf, -np.inf, 0, -1, 0.5, 2, 7, 1e9, 1e18, 1e308, -1e308, 5e-324]


def changed(data, count):
    chance = random.Random(len(data))
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(chance.choice([1, 1, 2, 4])):
            place = chance.randrange(len(copy))
            new = chance.choice([*b"\0\4\xff 0199-+.,/*'^=()@ED\n\r", chance.randrange(256)])
            copy[place : place + chance.choice([0, 1, 1, 9])] = [new] * chance.choice([0, 1, 1, 9])
        yield bytes(copy)


def finite_states(ephemeris, target, observer, times):
    """Returns how many of the requests were not refused."""
    answered = 0
    for et in (times, *times[:2]):
        with contextlib.suppress(bytemap.Error):
            states, delays = ephemeris.state(target, et, observer)
            assert np.isfinite(states).all() and np.isfinite(delays).all()
            answered += 1
    return answered


@pytest.mark.parametrize("suffix", ["tsp", "xsp", "sfdu"])
def test_a_text_form_that_is_cut_is_refused_or_has_all_its_arrays(suffix, tmp_path):
    write_spk(tmp_path / "file.bsp", [small_segment(8)], comments="Made up.")
    bytemap.convert(tmp_path / "file.bsp", path := tmp_path / f"file.{suffix}")
    data, whole, refused = path.read_bytes(), arrays_in_bytemap(path), 0
    for size in range(len(data)):
        path.write_bytes(data[:size])
        try:
            assert arrays_in_bytemap(path, "daf") == whole
        except bytemap.Error:
            refused += 1
    assert refused > len(data) - 50


@pytest.mark.parametrize("suffix", ["tsp", "xsp", "sfdu"])
def test_a_text_form_that_is_changed(suffix, samples, tmp_path):
    bytemap.convert(samples / "sample.bsp", path := tmp_path / f"file.{suffix}")
    answered = []
    for number, data in enumerate(changed(path.read_bytes(), 200)):
        path.write_bytes(data)
        with contextlib.suppress(bytemap.Error):
            file = bytemap.open(path, "daf", lenient=number % 2 == 1)
            assert summary(file)["arrays"] <= 3
            file.check(lambda diagnostic: None)
            answered.append(finite_states(Ephemeris(file), -902, 10, [0.0, 500.0]))
    # Many changes fall in names, comments or blanks, and many others must be refused.
    assert 20 < answered.count(3) < 180


def test_a_text_kernel_that_is_cut_or_changed(samples, tmp_path):
    whole = (samples / "sample.tpc").read_bytes() + CLOCK_AND_LEAP_SECONDS
    spk, used = bytemap.open(samples / "sample.bsp"), 0
    for data in [*(whole[:size] for size in range(len(whole))), *changed(whole, 400)]:
        (tmp_path / "kernel").write_bytes(data)
        with contextlib.suppress(bytemap.Error):
            ephemeris = Ephemeris(spk, bytemap.open(tmp_path / "kernel", "text-kernel"))
            clock = ephemeris.clock(-9)
            et = clock.et(clock.ticks(clock.text(200)))
            assert isinstance(utc_text(et, ephemeris.leap_seconds), str)
            point = sub_observer_point(ephemeris, -901, "2000-01-01T18:00", -902, "NONE")
            assert abs(point.latitude) <= 90
            assert np.isfinite(occultation(ephemeris, -901, 10, 9, -902, "NONE").clearance)
            used += 1
    assert used > 50


def small_segment(kind):
    states = np.array([[7000, 0, 0, 0, 7.5, 0], [6990, 75, 0, -0.1, 7.5, 0]])
    line = np.concatenate([[10, 5, 10], states[0], np.full(6, 1e-3), [3, 2, 2, 2]])
    data = {
        2: {"coefficients": np.ones((2, 3, 2)), "first_epoch": 0, "step": 5},
        5: {"states": states, "epochs": [0, 10], "gm": 398600},
        8: {"states": states, "first_epoch": 0, "step": 10, "window": 2},
        13: {"states": states, "epochs": [0, 10], "window": 2},
        21: {"records": [line], "epochs": [10]},
    }
    return make_segment(kind, 1, 0, 0, 10, **data[kind])


@pytest.mark.parametrize("kind", [2, 5, 8, 13, 21])
def test_any_word_of_a_segment_may_be_anything(kind):
    sound, ephemeris, results = small_segment(kind), Ephemeris(), 0
    for index in range(len(sound.elements)):
        for value in HOSTILE:
            segment = dataclasses.replace(sound, elements=sound.elements.copy())
            segment.elements[index] = value
            for et in ([0.0, 3.0, 10.0], 3.0):
                with contextlib.suppress(bytemap.Error):
                    assert np.isfinite(ephemeris.segment_state(segment, et)).all()
                    results += 1
            with contextlib.suppress(bytemap.Error):
                assert len(subset([segment], None, 2, 4)[0].elements) <= len(sound.elements)
    assert results


def test_a_summary_may_hold_any_interval(tmp_path, run):
    segments = [
        dataclasses.replace(small_segment(2), target=target, start=start, stop=stop)
        for target, (start, stop) in enumerate(
            zip(HOSTILE * 2, HOSTILE[::-1] + HOSTILE, strict=True)
        )
    ]
    write_spk(path := tmp_path / "file", segments)
    ephemeris = Ephemeris(path)
    assert sum(
        finite_states(ephemeris, each, 0, [1e308, 0.0, -1e308]) for each in ephemeris.targets
    )
    assert run("info", path).exit_code == run("kernel", "summary", path, "--json").exit_code == 0
    assert "expected its start first" in run("check", path).stdout


def test_a_long_chain_of_centres_is_followed(tmp_path):
    one = small_segment(2)
    write_spk(
        tmp_path / "file", [dataclasses.replace(one, target=n + 1, centre=n) for n in range(1100)]
    )
    assert Ephemeris(tmp_path / "file").state(1100, 2.5)[0][0] == 1100


@pytest.mark.parametrize(
    ("line", "message"),
    [("BODY10_RADII = (1 1 -9)", "not negative"), ("DELTET/M = (1 1D308)", "numbers below 1e")],
)
def test_a_constant_that_makes_no_sense_is_named(line, message, samples, tmp_path):
    (tmp_path / "kernel").write_bytes(CLOCK_AND_LEAP_SECONDS + line.encode())
    ephemeris = Ephemeris(samples / "sample.bsp", samples / "sample.tpc", tmp_path / "kernel")
    with pytest.raises(bytemap.ParseError, match=f"kernel: {line.split()[0]}: .*{message}"):
        occultation(ephemeris, -901, 10, "2000-01-02", -902)
