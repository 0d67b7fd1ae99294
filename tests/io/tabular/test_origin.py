"""A file's header travels with its table, and real images and kernels come back by that."""

import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import pandas
import pytest

import bytemap
from bytemap.formats.daf.editing import create_daf
from tests.support.design import STAR_LIST, STARS
from tests.support.spice import arrays_in_bytemap, arrays_in_spice, comments_in_spice
from tests.support.trees import plain

FORMS = ["csv", "jsonl", "parquet"]
SITE_LIST = STAR_LIST.replace("magic: {type: text, size: 4, const: STAR}", "site: {type: A4}")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names():
    return sorted(path.name for path in Path().iterdir())


def test_real_areas_come_back(shared):
    paths = sorted(shared.glob("corpus/area/*"))
    assert len(paths) == 6
    for path in paths:
        for form in FORMS if path.name in ("pngarea", "VIS_910819_1801") else ["csv", "parquet"]:
            with warnings.catch_warnings(record=True, action="always") as heard:
                bytemap.convert(path, f"table.{form}", overwrite=True)
            # One file has 2,048 bytes between its blocks.
            lost = [each for each in heard if "belong to no field" in str(each.message)]
            assert len(lost) == (path.name == "topo_nh.area")
            bytemap.convert(f"table.{form}", "back", overwrite=True)
            source, back = bytemap.open(path), bytemap.open("back")
            assert np.array_equal(back.pixels, source.pixels) and back.comments == source.comments
            assert plain(back.tree | {"data": None}) == plain(source.tree | {"data": None})
            assert plain(dict(back.prefixes())) == plain(dict(source.prefixes()))


def test_real_kernels_come_back_as_spice_reads_them(shared):
    paths = [
        path for kind in ("spk", "ck", "pck") for path in shared.glob(f"corpus/spice/{kind}/*")
    ]
    assert len(paths) == 24
    for path in paths:
        for form in FORMS if path.stat().st_size < 100_000 else ["parquet"]:
            bytemap.convert(path, f"table.{form}", overwrite=True)
            bytemap.convert(f"table.{form}", back := Path("back"), overwrite=True)
            assert arrays_in_spice(back) == arrays_in_bytemap(path), (path, form)
            assert comments_in_spice(back).split() == bytemap.open(path).comments.split()
            assert bytemap.open(back).header["id_word"] == bytemap.open(path).header["id_word"]


@pytest.mark.parametrize("form", FORMS)
def test_a_real_text_kernel_comes_back(shared, form):
    bytemap.convert(path := shared / "corpus/spice/text/naif0012.tls", f"table.{form}")
    bytemap.convert(f"table.{form}", "back")
    assert bytemap.open("back").variables == bytemap.open(path).variables


@pytest.mark.parametrize("form", ["csv", "tsv", "jsonl", "csv.gz"])
def test_the_header_of_a_users_format_stands_beside_its_table(compiled, form):
    Path("file").write_bytes(STARS)
    bytemap.convert("file", f"table.{form}", schema=compiled(SITE_LIST))
    stated = json.loads(Path(f"table.{form}.origin.json").read_text())
    assert stated["context"] == {"header": {"site": "STAR", "total": 3}}
    bytemap.convert(f"table.{form}", "back")
    assert Path("back").read_bytes() == STARS


def test_a_header_that_is_worked_out_needs_no_file(compiled):
    Path("file").write_bytes(STARS)
    bytemap.convert("file", "table.csv", schema=compiled(SITE_LIST))
    bytemap.convert("file", "table.csv", schema=compiled(STAR_LIST), overwrite=True)
    assert names() == ["file", "table.csv"]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_lines_may_be_taken_out_of_an_image(samples, form):
    source = bytemap.open(samples / "sample.area")
    bytemap.write_table(source.table()[1:], "fewer")
    bytemap.convert(source.name, "table.csv")
    pandas.read_csv("table.csv")[1:].to_csv("table.csv", index=False)
    bytemap.convert("table.csv", f"again.{form}")
    bytemap.convert(f"again.{form}", "back")
    assert np.array_equal(bytemap.open("back").pixels, source.pixels[:, 1:])
    assert Path("back").read_bytes() == Path("fewer").read_bytes()


def test_a_table_that_was_gzipped_since_finds_its_header(samples):
    bytemap.convert(samples / "sample.area", "table.csv")
    Path("table.csv.gz").write_bytes(gzip.compress(Path("table.csv").read_bytes()))
    Path("table.csv").unlink()
    bytemap.convert("table.csv.gz", "back")
    assert Path("back").read_bytes() == (samples / "sample.area").read_bytes()


def test_a_lost_header_is_named(samples):
    bytemap.convert(samples / "sample.area", "table.csv")
    Path("table.csv.origin.json").unlink()
    with pytest.raises(bytemap.Error, match=r"table\.csv\.origin\.json; it is not there"):
        bytemap.convert("table.csv", "back")


def test_another_table_under_the_same_name_ignores_the_header(samples):
    bytemap.convert(samples / "sample.area", "table.csv")
    Path("table.csv").write_text("id,name,type\n1,SUN,1\n")
    bytemap.convert("table.csv", "back")
    assert Path("back").read_text() == "1, 'SUN', 1/\n"


def test_only_a_leftover_header_is_replaced_without_force(samples):
    bytemap.convert(samples / "sample.bsp", "table.csv")
    Path("table.csv").unlink()
    bytemap.convert(samples / "sample.area", "table.csv")
    assert json.loads(Path("table.csv.origin.json").read_text())["schema"] == "area"
    Path("mine.csv.origin.json").write_text("mine")
    with pytest.raises(bytemap.FileError, match=r"mine\.csv\.origin\.json exists"):
        bytemap.convert(samples / "sample.area", "mine.csv")
    assert names() == ["mine.csv.origin.json", "table.csv", "table.csv.origin.json"]


def test_a_failure_leaves_the_old_table_and_its_header(samples, monkeypatch):
    bytemap.convert(samples / "sample.bsp", "table.csv")
    before = {name: Path(name).read_bytes() for name in names()}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("bytemap.io.tabular.delimited.cell_blocks", full)
    with pytest.raises(bytemap.FileError, match="no space"):
        bytemap.convert(samples / "sample.area", "table.csv", overwrite=True)
    assert {name: Path(name).read_bytes() for name in names()} == before


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 2, "schema": "area", "record": "line"}'])
def test_a_damaged_header_is_refused(samples, text):
    bytemap.convert(samples / "sample.area", "table.csv")
    Path("table.csv.origin.json").write_text(text)
    with pytest.raises(bytemap.Error, match=r"table\.csv\.origin\.json"):
        bytemap.convert("table.csv", "back")


def test_a_folder_goes_there_and_back(samples, run):
    sources = [samples / "sample.area", samples / "sample.bsp"]
    assert run("convert", *sources, "tables", "--to", "csv").exit_code == 0
    assert (
        "2 converted, 0 skipped, 0 failed"
        in run("convert", "tables", "back", "--to", "native").output
    )
    assert [Path("back", each.name).read_bytes() for each in sources] == [
        each.read_bytes() for each in sources
    ]


def test_a_row_for_each_element(samples):
    file = bytemap.open(samples / "sample.bsp")
    row = file.table()[14]
    assert plain(row) == {
        "array": 2,
        "name": "MADE-UP MOONLET",
        "doubles": [0, 86400],
        "integers": [-902, -901, 1, 2],
        "index": 2,
        "value": 4e5,
    }
    pieces = [piece["value"] for piece in file.chunks(columns=["value"], rows=5)]
    assert np.concatenate(pieces).tolist() == [x for each in file.arrays for x in each.elements]
    assert file.table("comment_record").columns == ["text"]
    with pytest.raises(bytemap.RequestError, match="did you mean 'element'"):
        file.table("elements")


def test_whole_arrays_may_be_chosen(samples):
    table = bytemap.read_table(samples / "sample.bsp")
    bytemap.write_table(table[table["integers"][:, 0] < 0], Path("two"))
    assert arrays_in_spice(Path("two")) == arrays_in_spice(samples / "sample.bsp")[:2]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sizes", [[], [0], [1, 0, 0, 40_000, 2]], ids=["none", "empty", "mixed"])
def test_odd_arrays_come_back(form, sizes):
    with create_daf("file", 0, 2, id_word="DAF/ODD", comments="Odd.", byte_order="big") as writer:
        for size in sizes:
            writer.add("", [], [], np.resize([np.nan, -0.0, np.inf, 5e-324], size))
    bytemap.convert("file", f"table.{form}")
    bytemap.convert(f"table.{form}", "back")
    assert Path("back").read_bytes() == Path("file").read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",2,3,0.0\n", ",2,4,0.0\n", r"element\[3\].index, line 5: .*none left out"),
        ("10,1,2,3,", "11,1,2,3,", r"element\[3\].integers, line 5: .*first row"),
        ('\n1,"', '\n,"', r"element\[0\].array, line 2"),
        ("MADE-UP SUN", "N" * 41, r"element\[24\].name, line 26"),
        (",-901,10,", ",,10,", r"element\[0\].integers"),
    ],
)
def test_rows_that_make_no_array_are_refused(samples, old, new, message):
    bytemap.convert(samples / "sample.bsp", table := Path("table.csv"))
    table.write_text(table.read_text().replace(old, new))
    with pytest.raises(bytemap.BuildError, match=message):
        bytemap.convert(table, "back")
