"""Tables from construct's own schemas, against construct's `parse` of the same bytes."""

import construct as c
import numpy as np
from construct import this

import bytemap
from tools.benchmarks.harness import Case, Peer

ROWS, DISTINCT = 50_000, 500

FRAME = c.Struct(
    c.Const(b"\x1a\xcf"),
    "status" / c.BitStruct("valid" / c.Flag, c.Padding(4), "channel" / c.BitsInteger(11)),
    "mode" / c.Enum(c.Byte, idle=0, survey=1, burst=2),
    c.Padding(1),
    "time" / c.Float64b,
    "station" / c.PaddedString(6, "ascii"),
    "levels" / c.Int16sb[4],
    "seconds" / c.Computed(this.time % 60),
)
EVENT = c.Struct(
    "time" / c.Float64l,
    "station" / c.PascalString(c.Byte, "utf8"),
    "has_gain" / c.Flag,
    "gain" / c.If(this.has_gain, c.Float32l),
    "levels" / c.PrefixedArray(c.Byte, c.Int16sl),
)
MESSAGE = c.Struct(
    "time" / c.Float64b,
    "kind" / c.Enum(c.Byte, place=1, level=2),
    "body"
    / c.Switch(
        this.kind,
        {
            "place": c.Struct("north" / c.Float32b, "east" / c.Float32b),
            "level": c.Struct("value" / c.Int16sb),
        },
    ),
)
NOTE = c.Struct(
    "time" / c.Float64l,
    "tags" / c.PrefixedArray(c.Byte, c.CString("utf8")),
    "counts" / c.VarInt[3],
)


def made_up_values(random):
    """Values for any of the layouts. construct ignores those that it has no field for."""
    number = int(random.integers(2000))
    return {
        "status": {"valid": number % 7 > 0, "channel": number},
        "mode": number % 3,
        "time": random.random() * 1e6,
        "station": f"ST{number % 120}",
        "levels": random.integers(-999, 999, 4).tolist(),
        "tags": ["dust", "plasma", "ion"][: number % 4],
        "counts": random.integers(0, 20_000, 3).tolist(),
        "has_gain": number % 2 > 0,
        "gain": 1.5,
        "kind": ("place", "level")[number % 2],
        "body": {"north": 1.5, "east": -number, "value": number},
    }


def same_values(ours, theirs):
    assert len(ours) == len(theirs) == ROWS
    for name in {"time", "station", "seconds"} & set(theirs[0]):
        assert ours[name].tolist() == [row[name] for row in theirs], name
    if "levels" in theirs[0]:
        assert ours["levels"].tolist() == [row.levels for row in theirs]


def cases(folder):
    random, path = np.random.default_rng(1), folder / "records.bin"
    values = [made_up_values(random) for _ in range(DISTINCT)]
    layouts = {"of one size": FRAME, "with prefixes and an If": EVENT, "with a Switch": MESSAGE}
    layouts["with lists of text and of varints"] = NOTE
    for kind, row in layouts.items():
        built = [row.build(each) for each in values]
        path.write_bytes(data := b"".join(built[n] for n in random.integers(DISTINCT, size=ROWS)))
        layout = c.GreedyRange(row)
        yield Case(
            f"{ROWS:,} construct Structs {kind} as a table, translation included",
            lambda layout=layout: bytemap.read_table(path, layout),
            [Peer("construct", lambda layout=layout, data=data: layout.parse(data), target=20)],
            same_values,
        )
