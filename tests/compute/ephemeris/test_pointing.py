"""CK types 1, 2 and 3 in files that CSPICE writes: priority, gaps, changing bases and coverage."""

import dataclasses

import numpy as np
import pytest
import spiceypy
from spiceypy.utils.exceptions import SpiceyError

import bytemap
from bytemap.compute.ephemeris import CoverageError, Ephemeris
from bytemap.formats.daf.editing import create_daf
from tests.support.spice import assert_rotations_of_spice, frame_text, loaded, write_text_kernel

CRAFT, ARM = -9000, -9100
CLOCK = """
SCLK_KERNEL_ID=@2000-01-01\nSCLK_DATA_TYPE_9=1\nSCLK01_N_FIELDS_9=2\nSCLK01_MODULI_9=(1000000 8)
SCLK01_OFFSETS_9=(0 0)\nSCLK01_OUTPUT_DELIM_9=1\nSCLK_PARTITION_START_9=0
SCLK_PARTITION_END_9=7999999\nSCLK01_COEFFICIENTS_9=(0 0 1)
"""
TICKS_PER_SECOND = 8
FRAMES = frame_text("CRAFT", CRAFT, 3, -9) + frame_text("ARM", ARM, 3, -9)


def add(handle, kind, ticks, instrument=CRAFT, base="J2000", starts=None, rates=True):
    """A segment of random attitudes. In type 2, every other pair of ticks is an interval."""
    ticks, chance = np.array(ticks, float), np.random.default_rng(int(sum(ticks)))
    quaternions = chance.normal(size=(len(ticks), 4))
    quaternions /= np.linalg.norm(quaternions, axis=1)[:, None]
    quaternions[-1], spins = quaternions[-2], chance.normal(0, 0.1, (len(ticks), 3))
    spins[-2] = 0
    head = handle, ticks[0], ticks[-1], instrument, base
    if kind == 1:
        spiceypy.ckw01(*head, rates, "made up", len(ticks), ticks, quaternions, spins)
    elif kind == 2:
        halves = (
            np.ascontiguousarray(each)
            for each in (ticks[::2], ticks[1::2], quaternions[::2], spins[::2])
        )
        spiceypy.ckw02(*head, "made up", len(ticks) // 2, *halves, np.full(len(ticks) // 2, 0.13))
    else:
        starts = np.array(starts or ticks[:1], float)
        spiceypy.ckw03(
            *head, rates, "made up", len(ticks), ticks, quaternions, spins, len(starts), starts
        )


@pytest.fixture
def kernels(tmp_path):
    def write(*segments):
        text = write_text_kernel(tmp_path / "text", CLOCK, FRAMES)
        with loaded(text):
            handle = spiceypy.ckopn(str(tmp_path / "ck"), "made up", 0)
            for kind, ticks, options in segments:
                add(handle, kind, ticks, **options)
            spiceypy.ckcls(handle)
        return [text, tmp_path / "ck"]

    return write


MIXED = [
    (3, range(0, 1201, 10), {"starts": [0, 300, 310, 900], "base": "B1950"}),
    (2, [100, 150, 150, 190, 250, 305, 1300, 1400], {}),
    (3, range(120, 400, 14), {"starts": [120, 204], "rates": False}),
    (1, [130, 296, 895, 1250], {"base": "ECLIPJ2000"}),
    (3, [0, 700, 1500], {"instrument": ARM, "base": "CRAFT"}),
    (2, [600, 650, 1200, 1260], {"instrument": ARM, "base": "GALACTIC"}),
]


def served(function, source, target, epochs):
    def works(et):
        try:
            function(source, target, et)
        except SpiceyError:
            return False
        return True

    return np.array([works(et) for et in epochs])


@pytest.mark.parametrize("ends", [("J2000", "CRAFT"), ("ARM", "FK4"), ("CRAFT", "ARM")], ids=str)
def test_priority_gaps_and_changing_bases(ends, kernels):
    paths = kernels(*MIXED)
    ephemeris = Ephemeris(paths)
    ticks = np.random.default_rng(0).permutation([*range(0, 1500, 5), 296, 204, 190.5])
    epochs = ticks / TICKS_PER_SECOND
    with loaded(*paths):
        for ours, theirs in (
            (ephemeris.rotation, spiceypy.pxform),
            (ephemeris.state_rotation, spiceypy.sxform),
        ):
            is_served = served(theirs, *ends, epochs)
            assert 1 < (~is_served).sum() < 100
            wanted = [theirs(*ends, et) for et in epochs[is_served]]
            np.testing.assert_allclose(ours(*ends, epochs[is_served]), wanted, 0, 1e-12)
            for et in epochs[~is_served]:
                with pytest.raises(CoverageError, match="has no orientation at"):
                    ours(*ends, [0, et])


@pytest.mark.parametrize("tolerance", [0, 3, 60])
def test_pointing_within_a_tolerance(tolerance, kernels):
    paths, ticks = kernels(*MIXED), np.arange(0.0, 1500, 7)
    ours = Ephemeris(paths).pointing(CRAFT, ticks, tolerance, "FK4")
    with loaded(*paths), spiceypy.no_found_check():
        for tick, matrix, found in zip(ticks, *ours, strict=True):
            theirs, their_tick, is_found = spiceypy.ckgp(CRAFT, tick, tolerance, "FK4")
            np.testing.assert_equal(found, their_tick if is_found else np.nan)
            np.testing.assert_allclose(matrix, theirs if is_found else np.nan, 0, 1e-12)


@pytest.mark.parametrize("rates", [False, True])
def test_coverage_is_that_of_spice(rates, kernels, tmp_path):
    camera = frame_text(
        "CAMERA", -9001, 4, prefix="TKFRAME", RELATIVE="CRAFT", SPEC="QUATERNION", Q=(0, 1, 0, 0)
    )
    paths = [*kernels(*MIXED), write_text_kernel(tmp_path / "camera", camera)]
    with loaded(*paths):
        theirs = list(spiceypy.ckcov(str(paths[1]), CRAFT, rates, "INTERVAL", 0, "SCLK"))
    ours = Ephemeris(paths).frame_coverage("CAMERA", rates)
    assert (np.ravel(ours) * TICKS_PER_SECOND).tolist() == theirs


def test_the_ends_of_coverage_are_served_despite_rounding(kernels, tmp_path):
    rate = write_text_kernel(tmp_path / "rate", "SCLK01_COEFFICIENTS_9=(0 7.1D8 1.0000037)")
    ephemeris = Ephemeris(kernels((2, range(3, 400, 7)[:56], {})), rate)
    assert np.isfinite(
        ephemeris.rotation("J2000", "CRAFT", ephemeris.frame_coverage("CRAFT"))
    ).all()


def test_a_state_needs_angular_velocity(kernels):
    ephemeris = Ephemeris(kernels((3, [0, 40, 80], {"rates": False})))
    assert ephemeris.rotation("J2000", "CRAFT", 1).shape == (3, 3)
    with pytest.raises(
        bytemap.Error, match="segment 1 has no angular velocity for the frame CRAFT"
    ):
        ephemeris.state_rotation("J2000", "CRAFT", 1)


def test_frames_on_one_spacecraft_need_no_pointing_for_it(kernels):
    paths = kernels((3, [0, 40, 80], {"instrument": ARM, "base": "CRAFT"}))
    with loaded(*paths):
        assert_rotations_of_spice(Ephemeris(paths), "ARM", "CRAFT", [0, 1.5, 10])
    with pytest.raises(bytemap.Error, match="ARM -> CRAFT: no loaded CK has pointing"):
        Ephemeris(paths).rotation("ARM", "J2000", 1)


def rewritten(paths, change, **options):
    """The same kernels, with the last segment of the CK changed."""
    *others, last = bytemap.open(paths[1]).pointing_segments
    with create_daf(paths[1], id_word="NAIF/DAF", overwrite=True, **options) as writer:
        for segment in (*others, change(last)):
            writer.copy(segment.to_array())
    return Ephemeris(paths)


def test_another_type_is_refused_by_name_only_where_it_is_needed(kernels):
    paths = kernels((3, [0, 40, 80], {}), (3, [40, 50, 60], {}))
    wanted = Ephemeris(paths).rotation("J2000", "CRAFT", [1, 9])
    ephemeris = rewritten(paths, lambda last: dataclasses.replace(last, type=5), byte_order="big")
    assert (ephemeris.rotation("J2000", "CRAFT", [1, 9]) == wanted).all()
    with pytest.raises(bytemap.Error, match=r"segment 2, for the frame CRAFT, .* CK type 5 is not"):
        ephemeris.rotation("J2000", "CRAFT", [1, 6])


def test_damaged_pointing_is_an_error(kernels):
    def zeroed(segment):
        return dataclasses.replace(segment, elements=np.append(np.zeros(4), segment.elements[4:]))

    with pytest.raises(bytemap.ParseError, match="segment 1: it is damaged"):
        rewritten(kernels((3, [0, 40, 80], {})), zeroed).rotation("J2000", "CRAFT", 1)
