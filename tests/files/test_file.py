"""Opened files and tables, for any schema."""

import concurrent.futures
import gc
import pickle

import numpy as np
import pandas
import polars
import pyarrow
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS, TIDE_CARDS
from tests.support.trees import plain


@pytest.fixture
def stars(compiled, tmp_path):
    (tmp_path / "stars").write_bytes(STARS)
    return bytemap.open(tmp_path / "stars", compiled(STAR_LIST))


def test_records_are_read_on_demand(stars):
    run = stars["stars"]
    assert (len(run), run[-1]["magnitude"], [star["NO"] for star in run[::-1]]) == (
        3,
        -1.46,
        [3, 2, 1],
    )
    assert run[::-2].view("NO").tolist() == [3, 1]


def test_only_the_columns_asked_for_are_decoded(compiled, tmp_path):
    (tmp_path / "deck").write_text("DOVER 65 ******\n")
    assert bytemap.read_table(tmp_path / "deck", compiled(TIDE_CARDS), columns=["year"])[
        "year"
    ].tolist() == [65]
    with pytest.raises(bytemap.RequestError, match="did you mean 'year'"):
        bytemap.read_table(tmp_path / "deck", compiled(TIDE_CARDS), columns=["yaer"])


def test_arrays_and_records_stay_valid_after_the_file_is_closed(stars):
    with stars:
        run, view, table = stars["stars"], stars["stars"].view("position"), stars.table()
    gc.collect()
    assert (run[0]["NO"], view[0, 1], table["position"][1, 0]) == (1, 2.0, 0.5)
    with pytest.raises(bytemap.FileError, match="closed"):
        stars.table()


def test_one_open_file_serves_several_threads(compiled, tmp_path):
    numbers = np.arange(40_000)
    bytemap.write_table(
        {"NO": numbers, "position": np.zeros((len(numbers), 2))},
        tmp_path / "many",
        schema := compiled(STAR_LIST),
    )

    def read(start):
        return [star["NO"] for star in file["stars"][start::80]], file.table(columns=["NO"])["NO"]

    with (
        bytemap.open(tmp_path / "many", schema) as file,
        concurrent.futures.ThreadPoolExecutor(8) as pool,
    ):
        for start, (singly, column) in enumerate(pool.map(read, range(16))):
            assert singly == numbers[start::80].tolist()
            assert np.array_equal(column, numbers)


def test_a_filtered_table_writes_a_file_with_the_right_count(stars, tmp_path):
    table = stars.table()
    bytemap.write_table(table[table["NO"] > 1], tmp_path / "fewer", stars.schema)
    assert (tmp_path / "fewer").read_bytes() == b"STAR\2\0\0\0" + STARS[32:]


@pytest.mark.parametrize("kind", [dict, pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_any_mapping_of_columns_can_be_written(compiled, tmp_path, kind):
    columns = kind({"station": ["DOVER", "CALAIS"], "year": [65, None], "height": [None, -1.25]})
    bytemap.write_table(columns, tmp_path / "deck", compiled(TIDE_CARDS))
    assert (tmp_path / "deck").read_text().split("\n") == [
        "DOVER 65".ljust(80),
        "CALAIS   -1.250".ljust(80),
        "",
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"year": [1] * 20_000 + [100]},
            r"deck: record 20001, cards\[20000\].year, line 20001, columns 7-8: found 100",
        ),
        ({"heigth": [1.0]}, "no field for column 'heigth'; did you mean 'height'"),
        ({"year": [1, 2], "height": [1.0]}, "differ in length"),
    ],
)
def test_a_table_that_does_not_fit_writes_nothing(compiled, tmp_path, columns, message):
    with pytest.raises(bytemap.Error, match=message):
        bytemap.write_table(columns, tmp_path / "deck", compiled(TIDE_CARDS))
    assert not list(tmp_path.iterdir())


def test_a_value_with_no_place_on_its_card_is_refused(samples, tmp_path):
    cards = bytemap.read_table(samples / "sample_deck.txt", record="cards")
    cards["azimuth"][0] = 10.0
    with pytest.raises(
        bytemap.BuildError,
        match=r"record 1, cards\[0\].azimuth.*stored only if coordinate_type == 7",
    ):
        bytemap.write_table(cards, tmp_path / "deck")


def test_a_mixed_deck_is_written_from_one_table(samples, tmp_path):
    bytemap.write_table(
        bytemap.read_table(samples / "sample_deck.txt", record="cards"), tmp_path / "deck"
    )
    assert (tmp_path / "deck").read_bytes() == (samples / "sample_deck.txt").read_bytes()


def test_records_of_varying_size_make_a_table_too(samples, tmp_path):
    table = bytemap.read_table(samples / "sample_targets.cat")
    assert plain(table["data"][1, :5]) == [38.5, 283.5, 0.1, 1.0, "NaN"]
    assert table["name"].tolist()[2:5] == ["FICTION STAR", None, "+ORBNORM"]
    bytemap.write_table(table, tmp_path / "again")
    assert (tmp_path / "again").read_text().splitlines()[2:4] == [
        "20, 'FICTION STAR', 3, 51230., -3000., 2./",
        "-5/",
    ]


def test_schemas_and_errors_can_go_to_another_process(stars):
    with pytest.raises(bytemap.ParseError) as raised:
        pickle.loads(pickle.dumps(stars.schema)).parse(STARS[:-1])
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
