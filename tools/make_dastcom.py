"""Writes a made-up DASTCOM5 set of any size: `make_dastcom.py FOLDER [ASTEROIDS]`.

The default of 1.5 million takes 1.3 GB. The orbits are random, in crowds like the real ones.
Asteroid n of the first 25,000 is called `Ficta n`, in letters: Ficta b is number 1.
"""

import functools
import sys
from pathlib import Path

import numpy as np

import bytemap
from bytemap.compute.orbits import GM_SUN, packed_date
from bytemap.files.building import build_from_tables

EPOCH = 2460800.5
HEADER = {"CALDATE": "2025-05-05_00:00:00", "JDDATE": EPOCH}
NAMED = 25_000
BLOCK = 20_000
LETTERS = np.array(list("ABCDEFGHJKLMNOPQRSTUVWXY"))
# The share of each crowd, its middle axis (au), the spread of its logarithm, and its eccentricity.
CROWDS = np.array(
    [
        (0.025, 1.7, 0.30, 0.45),
        (0.020, 1.93, 0.02, 0.07),
        (0.300, 2.35, 0.04, 0.15),
        (0.340, 2.66, 0.03, 0.15),
        (0.295, 3.10, 0.03, 0.13),
        (0.005, 3.96, 0.005, 0.20),
        (0.010, 5.20, 0.01, 0.07),
        (0.005, 44.0, 0.12, 0.15),
    ]
)


def name_of(number):
    return "Ficta " + str(number).translate(str.maketrans("0123456789", "abcdefghij"))


def _orbits(numbers, axis, eccentricity, chance):
    anomaly = chance.uniform(-np.pi, np.pi, len(numbers))
    perihelion = EPOCH - anomaly * np.sqrt(axis**3 / GM_SUN)
    return {
        "NO": numbers,
        "EPOCH": np.full(len(numbers), EPOCH),
        "CALEPO": np.full(len(numbers), packed_date(EPOCH)),
        "A": axis,
        "EC": eccentricity,
        "QR": axis * (1 - eccentricity),
        "MA": np.degrees(anomaly) % 360,
        "TP": perihelion,
        "TPCAL": packed_date(perihelion),
        "TPFRAC": perihelion % 1,
        "W": chance.uniform(0, 360, len(numbers)),
        "OM": chance.uniform(0, 360, len(numbers)),
        "IN": chance.rayleigh(7, len(numbers)),
        "NOBS": chance.integers(5, 5000, len(numbers)),
        "IREF": np.full(len(numbers), "MADE UP"),
    }


def asteroids(count):
    numbered = count * 3 // 5
    for start in range(0, count, BLOCK):
        chance, rows = np.random.default_rng(start), np.arange(start, min(start + BLOCK, count))
        _, middle, spread, usual = CROWDS[chance.choice(len(CROWDS), len(rows), p=CROWDS[:, 0])].T
        numbers = np.where(rows < numbered, rows + 1, rows - numbered + 50_000_001)
        eccentricity = chance.beta(3, 3 / usual - 3)
        columns = _orbits(numbers, middle * chance.lognormal(0, spread), eccentricity, chance)
        letters = np.strings.add(LETTERS[rows // 24 % 24], LETTERS[rows % 24])
        years, cycles = 1980 + rows // 576 % 45, 1 + rows // (576 * 45)
        designations = [f"{a} {b}{c}" for a, b, c in zip(years, letters, cycles, strict=True)]
        names = [
            name_of(number) if number <= NAMED else designation
            for number, designation in zip(numbers.tolist(), designations, strict=True)
        ]
        columns |= {"DESIG": designations, "ASTNAM": names, "H": chance.normal(17, 2, len(rows))}
        yield bytemap.Table(columns | {"G": np.full(len(rows), 0.15)})


def comets(count):
    chance, rows = np.random.default_rng(count), np.arange(count)
    nearest = chance.lognormal(0.5, 0.6, count)
    axis = nearest + chance.lognormal(1, 1.3, count)
    columns = _orbits(90_000_001 + rows, axis, 1 - nearest / axis, chance)
    columns["COMNAM"] = np.array([f"Notreal {row // 3 + 1}" for row in rows], str)
    columns["DESIG"] = np.array([f"{row // 3 + 1}P" for row in rows], str)
    yield bytemap.Table(columns | {"M1": chance.normal(12, 3, count), "K1": np.full(count, 10)})


def write_records(path, kind, count):
    tables = functools.partial(asteroids if kind == "asteroid" else comets, count)
    with open(path, "w+b") as stream:
        build_from_tables(tables, stream, bytemap.load_schema("dastcom5"), kind, {"header": HEADER})


def write_set(folder, count):
    folder.mkdir(parents=True)
    write_records(folder / "dast5_le.dat", "asteroid", count)
    write_records(folder / "dcom5_le.dat", "comet", count // 300)
    with bytemap.open(folder) as database, (folder / "dastcom.idx").open("w") as index:
        for table in database.chunks(columns=["NO", "NAME", "DESIG"]):
            columns = (column.tolist() for column in table.values())
            for number, name, designation in zip(*columns, strict=True):
                ids = f"{20_000_000 + number},{designation},{100_000_000 + number}"
                index.write(f"{number} {name:<24},{ids},\n")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    write_set(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1_500_000)
