"""The wheel holds all that the command needs."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_demo_runs_from_the_wheel_alone(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "bytemap/py.typed" in wheel.namelist()
        page = {path.name for path in (ROOT / "src/bytemap/viewer/static").iterdir()}
        assert {f"bytemap/viewer/static/{name}" for name in page} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    # -S keeps the checkout off the path; the dependencies are put back by hand.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": path},
        "capture_output": True,
        "text": True,
    }
    where = subprocess.run(
        [sys.executable, "-S", "-c", "from bytemap.schema.loader import BUNDLED; print(BUNDLED)"],
        **options,
    )
    assert Path(where.stdout.strip()) == tmp_path / "site" / "bytemap" / "schemas"
    demo = subprocess.run([sys.executable, "-S", "-m", "bytemap", "demo"], **options)
    assert (demo.returncode, demo.stderr) == (0, "")
    assert (tmp_path / "bytemap-demo" / "sample.bsp.json").is_file()
