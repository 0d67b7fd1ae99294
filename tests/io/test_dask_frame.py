import shutil

import pandas as pd
import pytest

import bytemap
from tests.support.design import record_schema
from tests.support.tables import EVERY_ROW, EVERY_TYPE


@pytest.mark.parametrize(
    ("name", "record", "partitions"),
    [
        ("sample_deck.txt", "cards", 4),
        ("sample_deck.txt", "range", 4),
        ("sample_dast5.dat", None, 2),
        ("sample_targets.cat", None, 5),
    ],
)
def test_the_partitions_make_up_the_table(samples, name, record, partitions):
    frame = bytemap.read_dask(samples / name, record=record, partition_rows=2)
    assert frame.npartitions == partitions
    expected = bytemap.read_table(samples / name, record=record).to_pandas()
    pd.testing.assert_frame_equal(
        frame.compute().reset_index(drop=True), expected.astype(frame.dtypes)
    )


def test_a_database_folder(samples, tmp_path):
    shutil.copy(samples / "sample_dast5.dat", tmp_path / "dast5_le.dat")
    shutil.copy(samples / "sample_dcom5.dat", tmp_path / "dcom5_le.dat")
    frame = bytemap.read_dask(tmp_path, record="asteroid", columns=["EC"], partition_rows=1)
    assert (frame.npartitions, frame["EC"].compute().tolist()) == (3, [0.125, 0.25, 0.0625])


def test_every_partition_has_the_types_that_were_promised(compiled, tmp_path):
    schema = compiled(EVERY_TYPE)
    (tmp_path / "rows").write_bytes(schema.build({"rows": EVERY_ROW}))
    frame = bytemap.read_dask(tmp_path / "rows", schema, partition_rows=1)
    for partition in frame.partitions:
        assert partition.compute().dtypes.to_dict() == frame.dtypes.to_dict()
    assert frame["raw"].compute().tolist() == [row["raw"] for row in EVERY_ROW]


def test_only_the_columns_in_use_are_decoded(compiled, tmp_path):
    schema = compiled(record_schema("a: {type: uint8}\nb: {type: uint8, max: 5}"))
    (tmp_path / "rows").write_bytes(bytes([1, 0, 2, 0, 3, 99]))
    frame = bytemap.read_dask(tmp_path / "rows", schema, partition_rows=2)
    assert frame["a"].sum().compute() == 6
    with pytest.raises(bytemap.ParseError, match=r"record 3, rows\[2\].b"):
        frame["b"].sum().compute()


def test_a_file_that_changed_is_refused(compiled, tmp_path):
    (tmp_path / "rows").write_bytes(b"\1\2")
    frame = bytemap.read_dask(tmp_path / "rows", compiled(record_schema("a: {type: uint8}")))
    (tmp_path / "rows").write_bytes(b"\1\2\3")
    with pytest.raises(bytemap.FileError, match="has changed"):
        frame.compute()
