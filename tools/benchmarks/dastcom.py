"""Columns and single records of a made-up DASTCOM5 file of a million asteroids.

The peers' layouts are typed here from the byte map. Each gives what a careful hand-written reader
would: H missing where it is 99, and text decoded and trimmed. bytemap's records also have the other
missing values and the scaled accelerations. They work a derived field out only when it is asked
for, which it is not here.
"""

import construct
import numpy as np

import bytemap
from tools.benchmarks.harness import Case, Peer
from tools.make_dastcom import write_records

RECORDS = 1_000_000
SINGLE_RECORDS = 10_000
SIZE = 835

COLUMNS = {
    "NO": ("<i4", 0),
    "W": ("<f8", 40),
    "OM": ("<f8", 48),
    "IN": ("<f8", 56),
    "EC": ("<f8", 64),
    "A": ("<f8", 72),
    "QR": ("<f8", 80),
    "H": ("<f4", 492),
}
NUMBERS = [
    ("NO NOBS OBSFRST OBSLAST", construct.Int32sl),
    ("EPOCH CALEPO MA W OM IN EC A QR TP TPCAL TPFRAC SOLDAT", construct.Float64l),
    ("SRC", construct.Float64l[45]),
    ("PRELTV SPHMX3 SPHMX5 JGSEP TWOBOD NSATS UPARM LSRC", construct.Int8sl),
    ("NDEL NDOP", construct.Int16sl),
    ("H G A1 A2 A3 R0 ALN NM NN NK LGK RHO AMRAT ALF DEL SPHLM3 SPHLM5", construct.Float32l),
    ("RP GM RAD EXTNT1 EXTNT2 EXTNT3 MOID ALBEDO BVCI UBCI IRCI", construct.Float32l),
    ("RMSW RMSU RMSN RMSNT RMSH", construct.Float32l),
]
TEXTS = {"EQUNOX": 4, "PENAM": 6, "SBNAM": 12, "SPTYPT": 5, "SPTYPS": 5, "DARC": 9, "COMNT1": 41}
TEXTS |= {"COMNT2": 80, "DESIG": 13, "ASTEST": 8, "IREF": 10, "ASTNAM": 18}
STRUCT = construct.Struct(
    *(name / kind for names, kind in NUMBERS for name in names.split()),
    *(name / construct.Bytes(size) for name, size in TEXTS.items()),
)


def with_memmap(path):
    formats, offsets = zip(*COLUMNS.values(), strict=True)
    dtype = np.dtype(
        {"names": [*COLUMNS], "formats": formats, "offsets": offsets, "itemsize": SIZE}
    )
    records = np.memmap(path, dtype, "r", offset=SIZE)
    columns = {name: np.array(records[name]) for name in COLUMNS}
    columns["H"][columns["H"] == 99] = np.nan
    return columns


def with_construct(path, numbers):
    records = []
    with path.open("rb") as stream:
        for number in numbers:
            stream.seek(number * SIZE)
            record = STRUCT.parse(stream.read(SIZE))
            for name in TEXTS:
                record[name] = record[name].decode("latin-1").rstrip()
            record["H"] = None if record["H"] == 99 else record["H"]
            records.append(record)
    return records


def with_bytemap(path, numbers):
    with bytemap.open(path) as database:
        return [database[number] for number in numbers]


def same_columns(ours, theirs):
    for name in COLUMNS:
        np.testing.assert_array_equal(ours[name], theirs[name])


def same_records(ours, theirs):
    for first, second in zip(ours, theirs, strict=True):
        assert all(first[name] == second[name] for name in [*COLUMNS, *TEXTS, "TP", "NOBS"])
        assert first["SRC"].tolist() == second["SRC"]


def cases(folder):
    path = folder / "dast5_le.dat"
    write_records(path, "asteroid", RECORDS)
    yield Case(
        "8 columns of 1 million DASTCOM5 records",
        lambda: bytemap.read_table(path, columns=list(COLUMNS)),
        [Peer("numpy.memmap by hand", lambda: with_memmap(path), target=1.3)],
        same_columns,
    )
    numbers = np.random.default_rng(1).integers(1, RECORDS // 2, SINGLE_RECORDS).tolist()
    yield Case(
        f"{SINGLE_RECORDS:,} DASTCOM5 records, one at a time",
        lambda: with_bytemap(path, numbers),
        [Peer("construct Struct", lambda: with_construct(path, numbers), target=5)],
        same_records,
    )
