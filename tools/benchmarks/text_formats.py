"""Text formats that a schema alone describes, beside their usual readers."""

import io

import numpy as np
import pandas as pd

import bytemap
from bytemap.schema.loader import BUNDLED
from tools.benchmarks.harness import Case, Peer

EPOCHS, SATELLITES, ORBITS, ROWS = 2880, 32, 100_000, 200_000

DELIMITED = """
format: readings
records:
  reading:
    delimiter: ','
    fields:
      number:  {type: int32}
      station: {type: text}
      x:       {type: float64}
      y:       {type: float64}
      level:   {type: float64}
      flags:   {type: int16}
file:
  readings: {type: reading, count: to_end}
"""


def made_up_orbits(random):
    """A day of 32 satellites, every 30 seconds."""
    names = [f"G{number:02}" for number in range(1, SATELLITES + 1)]
    listed = "".join(names).ljust(5 * 51)
    lines = [
        f"#cP2031  3  4  0  0  0.00000000 {EPOCHS:7} ORBIT MADE  FIT NONE",
        "## 2669 172800.00000000    30.00000000 62929 0.0000000000000",
        *(f"+   {SATELLITES if n == 0 else '':2}   {listed[51 * n :][:51]}" for n in range(5)),
        *["++       " + "  2" * 17] * 5,
        *["%c G  cc GPS", "%c cc cc ccc", "%f  1.2500000  1.025000000", "%f", "%i", "%i"],
        *["/* MADE UP"] * 4,
    ]
    for epoch, rows in enumerate(random.uniform(-26000, 26000, (EPOCHS, SATELLITES, 4)).tolist()):
        lines.append(f"*  2031  3  4 {epoch // 120:2} {epoch // 2 % 60:2} {epoch % 2 * 30:11.8f}")
        lines += [
            f"P{name}" + "".join(f"{value:14.6f}" for value in row)
            for name, row in zip(names, rows, strict=True)
        ]
    return "\n".join([*lines, "EOF\n"])


def cases(folder):
    import georinex
    from skyfield.data import mpc

    random = np.random.default_rng(1)
    (orbits := folder / "orbits.sp3").write_text(made_up_orbits(random))

    def same_positions(ours, theirs):
        assert (ours["x"] == theirs["position"].values[..., 0].ravel()).all()
        assert (ours["time"][::SATELLITES] == theirs["time"].values).all()

    yield Case(
        f"{EPOCHS * SATELLITES:,} SP3 positions",
        lambda: bytemap.read_table(orbits, record="position"),
        [Peer("georinex", lambda: georinex.load_sp3(orbits, None), target=1)],
        same_positions,
    )

    line = (BUNDLED / "samples/sample_mpcorb.txt").read_text().splitlines()[2]
    axes = random.uniform(1, 40, ORBITS).tolist()
    (planets := folder / "MPCORB.DAT").write_text(
        "".join(f"{line[:92]}{a:11.7f}{line[103:]}\n" for a in axes)
    )

    def same_axes(ours, theirs):
        np.testing.assert_allclose(ours["a"], theirs["semimajor_axis_au"], rtol=1e-15)

    yield Case(
        f"{ORBITS:,} MPCORB orbits",
        lambda: bytemap.read_table(planets, record="orbit"),
        [
            Peer(
                "skyfield",
                lambda: mpc.load_mpcorb_dataframe(io.BytesIO(planets.read_bytes())),
                target=1,
            )
        ],
        same_axes,
    )

    frame = pd.DataFrame(
        {
            "number": np.arange(ROWS),
            "station": random.choice(["Far Point", "Near", "Hill, upper"], ROWS),
            "x": random.uniform(-180, 180, ROWS).round(5),
            "y": random.uniform(-90, 90, ROWS).round(5),
            "level": random.normal(size=ROWS),
            "flags": random.integers(0, 99, ROWS),
        }
    )
    frame.to_csv(readings := folder / "readings.txt", index=False, header=False)
    (folder / "readings.yaml").write_text(DELIMITED)
    schema = bytemap.load_schema(folder / "readings.yaml")

    def same_readings(ours, theirs):
        assert len(ours) == len(theirs)
        assert all((ours[name] == frame[name].to_numpy()).all() for name in frame)

    yield Case(
        f"{ROWS:,} delimited records",
        lambda: bytemap.read_table(readings, schema),
        [Peer("`pandas.read_csv`", lambda: pd.read_csv(readings, names=list(frame)), target=0.5)],
        same_readings,
    )
