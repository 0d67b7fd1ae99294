"""A binary star catalogue to CSV and back, beside pandas doing the table's half."""

import warnings

import numpy as np
import pandas as pd

import bytemap
from tools.benchmarks.harness import Case, Peer

ROWS = 200_000


def catalogue(path, rows):
    random = np.random.default_rng(1)
    columns = {
        "number": np.arange(rows),
        "right_ascension": random.uniform(0, 6, rows),
        "declination": random.uniform(-1.5, 1.5, rows),
        "spectral_type": random.choice(["A0", "K5", "M2"], rows),
        "magnitude": random.integers(0, 700, rows) / 100,
        "ra_motion": random.normal(0, 1e-7, rows),
        "dec_motion": random.normal(0, 1e-7, rows),
    }
    bytemap.write_table(columns, path, "bsc5")


def cases(folder):
    native, ours, theirs = folder / "stars.bin", folder / "ours.csv", folder / "theirs.csv"
    catalogue(native, ROWS)

    def read(path):
        return pd.read_csv(path, float_precision="round_trip")

    def same_tables(*_):
        pd.testing.assert_frame_equal(read(ours), read(theirs))

    def same_files(*_):
        for name in ("ours.bin", "theirs.bin"):
            assert (folder / name).read_bytes() == native.read_bytes()

    def write_with_pandas():
        bytemap.read_table(native).to_pandas().to_csv(theirs, index=False)

    def build_with_pandas():
        # A DataFrame from CSV has no header of the native file; the computed one is the same.
        with warnings.catch_warnings(action="ignore", category=bytemap.BytemapWarning):
            bytemap.write_table(read(ours), folder / "theirs.bin", "bsc5", overwrite=True)

    yield Case(
        f"{ROWS:,} stars to CSV",
        lambda: bytemap.convert(native, ours, overwrite=True),
        [Peer("pandas.to_csv", write_with_pandas, target=1)],
        same_tables,
    )
    yield Case(
        f"{ROWS:,} stars from CSV",
        lambda: bytemap.convert(ours, folder / "ours.bin", overwrite=True),
        [Peer("pandas.read_csv", build_with_pandas, target=0.5)],
        same_files,
    )
