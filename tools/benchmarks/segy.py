"""SEG-Y, which a schema alone describes, beside segyio's C."""

import numpy as np

import bytemap
from tools.benchmarks.harness import Case, Peer

TRACES, SAMPLES = 20_000, 1000
FORMATS = {"IBM floats": 1, "IEEE floats": 5}


def cases(folder):
    import segyio

    samples = np.random.default_rng(1).normal(size=(TRACES, SAMPLES)).astype(np.float32)

    def theirs(path):
        with segyio.open(path, ignore_geometry=True) as file:
            return file.trace.raw[:]

    for name, code in FORMATS.items():
        # segyio does not set the flag that says all traces have one length.
        for flag, lengths in enumerate(("lengths found trace by trace", "one stated length")):
            path = folder / f"{code}-{flag}.sgy"
            segyio.tools.from_array2D(path, samples, format=code)
            with segyio.open(path, "r+", ignore_geometry=True) as file:
                file.bin[segyio.BinField.TraceFlag] = flag
            yield Case(
                f"{TRACES:,} SEG-Y traces of {SAMPLES} {name}, {lengths}",
                lambda path=path: bytemap.read_table(path, columns=["samples"])["samples"],
                [Peer("segyio", lambda path=path: theirs(path), target=1 / 3)],
                np.testing.assert_array_equal,
            )
