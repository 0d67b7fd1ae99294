"""CSPICE as the judge: its loaded kernels, its view of a DAF, and its own converters."""

import contextlib
import ctypes

import numpy as np
import spiceypy
from spiceypy.utils.libspicehelper import libspice

import bytemap


@contextlib.contextmanager
def loaded(*paths):
    """CSPICE has one set of kernels for the whole process, so each use clears it."""
    # An earlier use can leave CSPICE checking dates strictly, which it does not do by default.
    spiceypy.tparch("NO")
    try:
        for path in paths:
            spiceypy.furnsh(str(path))
        yield
    finally:
        spiceypy.kclear()


def arrays_in_spice(path, backwards=False):
    """Each array as (name, doubles, integers, elements), with the doubles as bytes."""
    handle = spiceypy.dafopr(str(path))
    try:
        nd, ni = spiceypy.dafhsf(handle)
        (spiceypy.dafbbs if backwards else spiceypy.dafbfs)(handle)
        arrays = []
        while (spiceypy.daffpa if backwards else spiceypy.daffna)():
            doubles = np.array(spiceypy.dafgs(125))
            integers = doubles[nd:].view(np.int32)
            elements = spiceypy.dafgda(handle, int(integers[ni - 2]), int(integers[ni - 1]))
            arrays.append(_plain(spiceypy.dafgn(1001), doubles[:nd], integers[: ni - 2], elements))
        return arrays
    finally:
        spiceypy.dafcls(handle)


def arrays_in_bytemap(path, schema=None):
    with bytemap.open(path, schema) as file:
        return [_plain(a.name, a.doubles, a.integers, a.elements) for a in file.arrays]


def _plain(name, doubles, integers, elements):
    as_bytes = [np.asarray(each, "<f8").tobytes() for each in (doubles, elements)]
    return name, as_bytes[0], [int(each) for each in integers], as_bytes[1]


def comments_in_spice(path):
    handle = spiceypy.dafopr(str(path))
    try:
        count, lines, _ = spiceypy.dafec(handle, 3000, 300)
        return "".join(f"{line}\n" for line in lines[:count])
    finally:
        spiceypy.dafcls(handle)


def binary_by_spice(text, target):
    """Convert either text form with CSPICE's own routines."""
    source, name = bytes(text), bytes(target)
    if text.read_bytes().startswith(b"DAFETF"):
        unit, line = ctypes.c_int(), ctypes.create_string_buffer(100)
        libspice.txtopr_(source, ctypes.byref(unit), len(source))
        libspice.readln_(ctypes.byref(unit), line, ctypes.byref(ctypes.c_int()), len(line))
        libspice.daftb_(ctypes.byref(unit), name, len(name))
        libspice.ftncls_c(unit)
    else:
        libspice.dafa2b_(source, name, ctypes.byref(ctypes.c_int(0)), len(source), len(name))
    spiceypy.spiceypy.check_for_spice_error(None)
    return target


def readable_by_spice(path, folder):
    """A binary with whole records, made without bytemap."""
    data = path.read_bytes()
    if not data.startswith((b"DAF/", b"NAIF/")):
        return binary_by_spice(path, folder / f"{path.name}.bin")
    (folder / path.name).write_bytes(data + bytes(-len(data) % 1024))
    return folder / path.name


def assert_same_states(ours, theirs, position=1e-6, velocity=1e-9, relative=1e-13):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(ours[..., :3], theirs[..., :3], relative, position)
    np.testing.assert_allclose(ours[..., 3:], theirs[..., 3:], relative, velocity)


def assert_states_of_spice(ours, theirs, position=1e-5):
    """The limits for states that pass through a frame that turns."""
    assert_same_states(ours, theirs, position, position / 100, 1e-10)


def assert_rotations_of_spice(ephemeris, source, target, epochs):
    """Rates are held to 1e-6 of the largest, since most are far below the limit for matrices."""
    theirs = [spiceypy.pxform(source, target, et) for et in epochs]
    np.testing.assert_allclose(ephemeris.rotation(source, target, epochs), theirs, 0, 1e-9)
    ours = ephemeris.state_rotation(source, target, epochs)
    theirs = np.array([spiceypy.sxform(source, target, et) for et in epochs])
    np.testing.assert_allclose(ours, theirs, 0, 1e-9)
    rates = theirs[:, 3:, :3]
    np.testing.assert_allclose(ours[:, 3:, :3], rates, 0, 1e-6 * abs(rates).max() + 1e-16)


def frame_text(name, code, frame_class, centre=399, prefix="FRAME", **items):
    """A frame's definition, as lines of a text kernel."""
    lines = [f"FRAME_{name} = {code}", f"FRAME_{code}_NAME = '{name}'"]
    usual = {"CLASS": frame_class, "CLASS_ID": items.pop("CLASS_ID", code), "CENTER": centre}
    lines += [f"FRAME_{code}_{item} = {value!r}" for item, value in usual.items()]
    lines += [f"{prefix}_{code}_{item} = {value!r}" for item, value in items.items()]
    return "\n".join(lines) + "\n"


def write_text_kernel(path, *texts):
    path.write_text("KPL/FK\n\\begindata\n" + "\n".join(texts) + "\n")
    return path
