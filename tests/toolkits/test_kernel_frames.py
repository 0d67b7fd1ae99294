"""`kernel rotation`, `kernel frames`, and `spk state` in a frame that turns."""

import csv

import numpy as np
import pytest
import spiceypy

from tests.support.spice import frame_text, loaded, write_text_kernel


@pytest.fixture
def kernels(samples, tmp_path):
    fixed = {"prefix": "TKFRAME", "SPEC": "ANGLES", "ANGLES": (1, 2, 3), "AXES": (3, 2, 1)}
    frames = write_text_kernel(
        tmp_path / "made_up.tf",
        frame_text("GROUND", 1400001, 2, -901, CLASS_ID=-901),
        frame_text("SITE", 1400002, 4, -901, RELATIVE="GROUND", **fixed),
        frame_text("CRAFT", -9000, 3, -9),
        frame_text("CAMERA", -9001, 4, -9, RELATIVE="CRAFT", **fixed),
    )
    return samples / "sample.bsp", samples / "sample.tpc", frames


def numbers_in(path):
    return np.array([row[1:] for row in csv.reader(path.read_text().splitlines())][1:], float)


def test_rotations_as_matrices_and_quaternions(kernels, run, tmp_path):
    request = "kernel", "rotation", *kernels, "--from", "B1950", "--to", "SITE"
    assert (
        run(*request, "--time", "0 * 600", "--step", "5m", "-o", tmp_path / "m.csv").exit_code == 0
    )
    heading, row = run(*request, "--time", 600, "--quaternions").stdout.splitlines()
    with loaded(*kernels):
        theirs = [spiceypy.pxform("B1950", "SITE", et) for et in (0, 300, 600)]
    np.testing.assert_allclose(
        numbers_in(tmp_path / "m.csv")[:, 1:], np.reshape(theirs, (3, 9)), 0, 1e-12
    )
    assert heading.split()[-4:] == ["q0", "q1", "q2", "q3"]
    assert list(map(float, row.split()[2:])) == pytest.approx(spiceypy.m2q(theirs[2]), abs=1e-12)


def test_a_state_in_a_frame_that_turns(kernels, run, tmp_path):
    bodies = "--target", -902, "--observer", -901, "--frame", "SITE", "--correction", "XLT"
    assert (
        run("spk", "state", *kernels, *bodies, "--time", 600, "-o", tmp_path / "s.csv").exit_code
        == 0
    )
    with loaded(*kernels):
        theirs, _ = spiceypy.spkez(-902, 600, "SITE", "XLT", -901)
    np.testing.assert_allclose(numbers_in(tmp_path / "s.csv")[0, 1:7], theirs, 1e-10)


def first_words(result):
    return [line.split()[0] for line in result.stdout.splitlines()[1:]]


def test_frames_are_listed_and_chained(kernels, run):
    assert first_words(run("kernel", "frames", *kernels)) == ["GROUND", "SITE", "CRAFT", "CAMERA"]
    result = run("kernel", "frames", *kernels, "--from", "SITE", "--to", "FK4", "--time", 0)
    assert (result.exit_code, first_words(result)) == (0, ["SITE", "GROUND", "J2000", "FK4"])
    assert "text PCK, in sample.tpc" in result.stdout
    result = run("kernel", "frames", *kernels, "--from", "CAMERA", "--to", "CRAFT")
    assert (result.exit_code, first_words(result)) == (0, ["CAMERA", "CRAFT"])


def test_a_broken_chain_shows_what_is_missing(kernels, run):
    result = run("kernel", "frames", *kernels, "--from", "CAMERA")
    assert (result.exit_code, first_words(result)) == (1, ["CAMERA", "CRAFT", "J2000"])
    assert "missing: no loaded CK has pointing for the frame CRAFT" in result.stdout
