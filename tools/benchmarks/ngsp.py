"""All columns of 200,000 made-up NGSP optical cards, and those cards from their columns.

Each peer cuts one string a field, and turns it into the same decoded value that bytemap gives.
The cards are punched here with `str.format`, so the builder is checked against them too.
"""

import numpy as np
import pandas as pd
import polars as pl

import bytemap
from tools.benchmarks.harness import Case, Peer

CARDS = 200_000

# First and last column of each string that the peers cut.
NUMBERS = {
    "launch_year": (1, 2),
    "launch_number": (3, 5),
    "piece": (6, 6),
    "coordinate_type": (7, 7),
    "observation_type": (8, 8),
    "time_sigma": (9, 11),
    "time_system": (12, 13),
    "network": (14, 14),
    "station": (15, 18),
    "time": (19, 34),
    "first_angle": (35, 44),
    "second_angle": (46, 53),
    "reduction_date": (54, 59),
    "report": (60, 61),
    "equator": (62, 63),
    "equinox": (64, 65),
    "instrument": (66, 67),
    "catalogue": (68, 69),
    "catalogue_epoch": (70, 71),
    "sigma_1": (72, 74),
    "sigma_2": (75, 77),
    "covariance": (78, 80),
}
SIGN = {"sign": (45, 45)}
OF_X_AND_Y = ("x_angle", "y_angle", "x_angle_sigma", "y_angle_sigma", "xy_covariance")
DIVISORS = {"time_sigma": 100, "sigma_1": 100, "sigma_2": 100, "covariance": 10}


def made_up_deck(count):
    """Three cards in four hold right ascension and declination, the rest azimuth and elevation."""
    random = np.random.default_rng(1965)
    equatorial = random.random(count) < 0.75

    def below(limit, least=0):
        return random.integers(least, limit, count)

    def one_of(*values):
        return random.choice(values, count)

    def date():
        return [("02d", below(72, 65)), ("02d", below(13, 1)), ("02d", below(29, 1))]

    minutes_and_seconds = [("02d", below(60)), ("02d", below(60))]
    fields = [
        *[("02d", below(69, 58)), ("03d", below(120, 1)), ("d", below(5, 1))],
        *[("d", np.where(equatorial, 1, 7)), ("d", below(4)), ("03d", below(1000))],
        *[("02d", one_of(0, 1, 2, 3, 4, 50, 53, 54)), ("d", below(9)), ("04d", below(10_000))],
        *[*date(), ("02d", below(24)), *minutes_and_seconds, ("04d", below(10_000))],
        ("03d", np.where(equatorial, below(24), below(360))),
        *[("02d", below(60)), ("05d", below(60_000))],
        ("s", np.where(equatorial, one_of("+", "-"), " ")),
        *[("02d", below(90)), ("02d", below(60)), ("04d", below(6000, 1))],
        *[*date(), ("02d", one_of(3, 5, 11, 12))],
        *[("02d", one_of(1, 2, 3, 13)), ("02d", one_of(1, 2, 3, 13))],
        *[("02d", below(12)), ("02d", below(10, 1)), ("02d", below(7, 1))],
        *[("03d", below(1000)), ("03d", below(1000)), ("+03d", below(100, -99))],
    ]
    card = "".join(f"{{:{form}}}" for form, _ in fields) + "\n"
    rows = zip(*(values.tolist() for _, values in fields), strict=True)
    return "".join(card.format(*row) for row in rows).encode()


def with_pandas(path):
    places = NUMBERS | SIGN
    frame = pd.read_fwf(
        path,
        colspecs=[(first - 1, last) for first, last in places.values()],
        names=list(places),
        dtype=dict.fromkeys(NUMBERS, np.int64),
    )
    negative = (frame["sign"] == "-").to_numpy()
    return meant({name: frame[name].to_numpy() for name in NUMBERS}, negative)


def with_polars(path):
    def cut(first, last):
        return pl.col("card").str.slice(first - 1, last - first + 1)

    frame = (
        pl.scan_csv(path, has_header=False, separator="\0", schema={"card": pl.String})
        .select(
            **{name: cut(*place).cast(pl.Int64) for name, place in NUMBERS.items()},
            negative=cut(*SIGN["sign"]) == "-",
        )
        .collect()
    )
    return meant({name: frame[name].to_numpy() for name in NUMBERS}, frame["negative"].to_numpy())


def meant(numbers, negative):
    """Whole numbers as times, degrees and sigmas. Unlike bytemap, this validates nothing."""
    columns = numbers | {name: numbers[name] / divisor for name, divisor in DIVISORS.items()}
    day, clock = np.divmod(columns["time"], 10**10)
    microseconds = _sexagesimal(clock, 10_000) * 100
    columns["time"] = _date(day) + microseconds.astype("timedelta64[us]")
    columns["reduction_date"] = _date(columns["reduction_date"])
    first = _sexagesimal(columns.pop("first_angle"), 1000) / 3_600_000
    second = _sexagesimal(columns.pop("second_angle"), 100) / np.where(negative, -360_000, 360_000)
    equatorial = columns["coordinate_type"] == 1
    return columns | {
        "right_ascension": np.where(equatorial, first * 15, np.nan),
        "declination": np.where(equatorial, second, np.nan),
        "azimuth": np.where(equatorial, np.nan, first),
        "elevation": np.where(equatorial, np.nan, second),
        **{name: np.full(len(first), np.nan) for name in OF_X_AND_Y},
    }


def _sexagesimal(packed, ticks_a_second):
    rest, ticks = np.divmod(packed, 100 * ticks_a_second)
    whole, minutes = np.divmod(rest, 100)
    return (whole * 60 + minutes) * 60 * ticks_a_second + ticks


def _date(yymmdd):
    rest, day = np.divmod(yymmdd, 100)
    year, month = np.divmod(rest, 100)
    months = ((year - 70) * 12 + month - 1).astype("datetime64[M]")
    return months + (day - 1).astype("timedelta64[D]")


def same_columns(ours, theirs):
    assert set(ours.keys()) == set(theirs.keys())
    for name, column in ours.items():
        assert len(column) == CARDS
        if column.dtype.kind == "f":
            np.testing.assert_allclose(column, theirs[name], rtol=1e-14, err_msg=name)
        else:
            np.testing.assert_array_equal(column, theirs[name], err_msg=name)


def cases(folder):
    path, rebuilt, deck = folder / "deck.txt", folder / "rebuilt.txt", made_up_deck(CARDS)
    path.write_bytes(deck)

    def read():
        return bytemap.read_table(path, schema="ngsp", record="optical")

    yield Case(
        f"All columns of {CARDS:,} NGSP cards",
        read,
        [
            Peer("`pandas.read_fwf`", lambda: with_pandas(path), target=25),
            Peer("Polars string slicing", lambda: with_polars(path), target=1.5),
        ],
        same_columns,
    )

    table = read()

    def same_deck(_, __):
        assert rebuilt.read_bytes() == deck

    yield Case(
        "Building those cards from columns",
        lambda: bytemap.write_table(table, rebuilt, overwrite=True),
        [Peer("bytemap, reading them", read, target=1 / 3)],
        same_deck,
    )
