"""What was stored with any release opens, whole, in this one."""

from pathlib import Path

import pytest

import bytemap

STORED = Path(__file__).parent / "stored"
CONVERTED = [
    path
    for path in sorted(STORED.glob("*/*"))
    if path.suffix in (".json", ".jsonl", ".csv", ".parquet") and ".origin" not in path.suffixes
]


@pytest.mark.parametrize("path", CONVERTED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_dump_or_table_builds_the_file_it_came_from(path, tmp_path):
    bytemap.convert(path, tmp_path / "built", to="native")
    assert (tmp_path / "built").read_bytes() == path.with_suffix("").read_bytes()


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/")), ids=lambda folder: folder.name)
def test_stored_native_files_are_recognised_and_sound(folder, run):
    files = sorted({path.with_suffix("") for path in CONVERTED if path.parent == folder})
    result = run("check", *files, env={"BYTEMAP_SCHEMA_PATH": str(folder)})
    assert (result.exit_code, result.stdout.count(", ok\n")) == (0, len(files))
