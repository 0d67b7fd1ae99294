import itertools
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import bytemap
from bytemap.cli.main import main

ROOT = Path(__file__).resolve().parents[1]

# Seeded, so that a run can be repeated. Set HYPOTHESIS_PROFILE=long to search for new faults.
_UNTIMED = {
    "report_multiple_bugs": False,
    "deadline": None,
    "database": None,
    "suppress_health_check": list(HealthCheck),
}
settings.register_profile("seeded", derandomize=True, max_examples=120, **_UNTIMED)
settings.register_profile("long", derandomize=False, max_examples=700, **_UNTIMED)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and expected values."""
    folder = Path(os.environ.get("BYTEMAP_REFERENCE", ROOT.parent / "shared")).resolve()
    if not (folder / "corpus").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the reference files were not found; set BYTEMAP_REFERENCE to their folder")
    return folder


@pytest.fixture(scope="session")
def samples():
    """The folder of made-up samples."""
    return ROOT / "schemas" / "samples"


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """Loads a schema from its text."""
    folder, numbers = tmp_path_factory.mktemp("schemas"), itertools.count()

    def load(text):
        path = folder / f"schema{next(numbers)}.yaml"
        path.write_text(text, encoding="utf-8")
        return bytemap.load_schema(path)

    return load


@pytest.fixture
def opened(tmp_path):
    """Opens bytes or text as a file."""

    def open_content(content, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return bytemap.open(tmp_path / "file", **options)

    return open_content


@pytest.fixture
def run():
    """Runs the command in this process. A bug is raised, not reported."""

    def invoke(*arguments, **options):
        environment = {"BYTEMAP_DEBUG": "1", **options.pop("env", {})}
        result = CliRunner().invoke(main, list(map(str, arguments)), env=environment, **options)
        if not isinstance(result.exception, SystemExit | None):
            raise result.exception
        return result

    return invoke
