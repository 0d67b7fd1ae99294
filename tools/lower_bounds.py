"""Installs the oldest release that pyproject.toml allows of each dependency, and tries bytemap.

Usage: python tools/lower_bounds.py. It needs the network, and leaves nothing behind.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = ("arrow", "xarray", "plot", "dask", "maps", "sgp4")
COMMANDS = (
    "demo .",
    "check sample.area sample.bsp sample_deck.txt sample_targets.cat --jobs 2",
    "convert sample.area area.parquet",
    "convert area.parquet again.area",
    "convert sample_targets.cat targets.parquet --ragged",
    "convert targets.parquet again.cat",
    "convert sample.area area.nc",
    "convert sample.area area.png",
    "plot sample.area -o plot.png",
)
PROGRAM = """
import bytemap, erfa, rich.progress, sgp4.api, xarray
from pathlib import Path
assert Path("again.area").read_bytes() == Path("sample.area").read_bytes()
assert xarray.open_dataset("sample.area", engine="bytemap").load().sizes
bytemap.read_dask("sample_dast5.dat").to_parquet("parts")
bytemap.write_table(bytemap.read_table("sample_stars.bin").to_pandas(), "stars.bin")
assert Path("stars.bin").read_bytes() == Path("sample_stars.bin").read_bytes()
"""


def oldest_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (each for extra in EXTRAS for each in project["optional-dependencies"][extra])
    wanted = [each for each in (*project["dependencies"], *extras) if "bytemap" not in each]
    return [re.sub(">=", "==", each) for each in wanted]


def main():
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        python = Path(folder, "venv", "Scripts" if sys.platform == "win32" else "bin", "python")
        install = ["-m", "pip", "install", "--quiet", "--no-compile", "--only-binary", ":all:"]
        steps = [
            [*install, *oldest_requirements(), str(ROOT)],
            *(["-m", "bytemap", *command.split()] for command in COMMANDS),
            ["-c", PROGRAM],
        ]
        for step in steps:
            if subprocess.run(
                [python, "-I", *step], cwd=folder, stdout=subprocess.DEVNULL
            ).returncode:
                sys.exit(f"failed: {' '.join(step)}")
    print("These work together:", *oldest_requirements())


if __name__ == "__main__":
    main()
