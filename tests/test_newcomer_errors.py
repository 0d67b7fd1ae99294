"""The errors that a newcomer meets first, each with the words that lead to its fix."""

import struct
import sys
from pathlib import Path

import construct
import pytest

import bytemap

FILE_KEY = """\
file:
  total: {type: int32}
  stars: {type: star, count: total}
"""
SCHEMA = f"""\
format: stars
byte_order: little
records:
  star:
    fields:
      number: {{type: int16}}
      name: {{type: A4}}
      motion: {{type: float32, count: 2}}
{FILE_KEY}"""
STAR = {"number": 1, "name": "Vega", "motion": [1, 2]}
DATA = struct.pack("<i", 2) + struct.pack("<h4s2f", 1, b"Vega", 1, 2) * 2


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stars.yaml").write_text(SCHEMA)
    Path("stars.bin").write_bytes(DATA)
    Path("cut.bin").write_bytes(DATA[:-3])


def edited(old, new):
    def read():
        Path("stars.yaml").write_text(SCHEMA.replace(old, new))
        bytemap.read_table("stars.bin", "stars.yaml")

    return read


def reading(path="stars.bin", schema="stars.yaml", **options):
    return lambda: bytemap.read_table(path, schema, **options)


def building(star, **tree):
    return lambda: bytemap.load_schema("stars.yaml").build({"stars": [star], **tree})


def without_arrow():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("pyarrow", "pyarrow.parquet"):
            patch.setitem(sys.modules, name, None)
        bytemap.read_table("stars.bin", "stars.yaml").to_arrow()


# A mistake is a call or a command line. Its message must hold each of the texts after it.
MISTAKES = {
    "misspelt type": (edited("int16", "int61"), "stars.yaml:6:22", "did you mean 'int16'?"),
    "type with no width": (edited("int16", "float"), ":6:22", "say float32 or float64"),
    "misspelt key": (edited("count: 2", "cuont: 2"), ":8:31", "did you mean 'count'?"),
    "misspelt name": (edited("count: total", "count: totl"), ":11:30", "did you mean 'total'?"),
    "no byte order": (edited("byte_order: little", ""), "needs a byte_order: big or little"),
    "no type": (edited("type: int16", "unit: m"), ":6:7", "add a type such as `type: int32`"),
    "no size": (edited("A4", "bytes"), ":7:7: 'name' needs a size; add one such as `size: 8`"),
    "open brace": (edited("int16}", "int16"), ":7:", "of this line and the one before"),
    "no space": (edited("type: int16", "type:int16"), ":6:16", "write 'type: int16'"),
    "no fields key": (edited("    fields:\n", ""), ":5:7", "under the record's `fields:` key"),
    "no file key": (edited(FILE_KEY, ""), "records only", "add a `file` key"),
    "empty schema": (edited(SCHEMA, ""), "holds no schema; begin with a line such as `format:"),
    "list for a schema": (edited(SCHEMA, "- a"), ":1:1", "write each as `key: value`"),
    "bad expression": (edited("count: total", "count: total +"), ":11:30", "as in Python"),
    "no count": (edited(", count: total", ""), "stars.bin: ", "give the list a `count`"),
    "struct of one row": (
        reading(schema=construct.Struct("total" / construct.Int32ul)),
        "wrap a construct Struct in `GreedyRange`",
    ),
    "no schema file": (reading(schema="star.yaml"), "no schema file star.yaml; check the path"),
    "swapped arguments": (reading("stars.yaml", "stars.bin"), "stars.bin:", "not the data file"),
    "unknown format": (reading(schema=None), "stars.bin is in no format", "name one with --schema"),
    "folder": (reading(".", None), "is a folder", "name a file in it"),
    "truncated file": (
        reading("cut.bin"),
        "cut.bin: record 2, stars[1].motion, offset 24: ",
        "found 5 bytes before the end of the file, expected 8 bytes; check that the file is complete",
    ),
    "unknown column": (reading(columns=["nmae"]), "no column 'nmae'; did you mean 'name'?"),
    "unknown record": (reading(record="planet"), "no 'planet' records; choose from star, stars"),
    "number too large": (
        building(STAR | {"number": 70000}),
        "stars[0].number",
        "found 70000, expected a whole number from -32768 to 32767",
    ),
    "value left out": (
        building({"name": "Vega", "motion": [1, 2]}),
        "stars[0].number",
        "give one, or add a `default`",
    ),
    "wrong total": (building(STAR, total=3), "total is 3, so correct it, or leave it out"),
    "misspelt command": ("dmup stars.bin", "no command 'dmup'; did you mean 'dump'?"),
    "misspelt path": (
        "dump stars.bin --schema stars.yaml --path strs",
        "in the path strs, there is no field 'strs'; did you mean 'stars'?",
    ),
    "records past the end": (
        "dump stars.bin --schema stars.yaml --records 8-9",
        "`bytemap info` shows how many records there are",
    ),
    "missing extra": (without_arrow, "this needs pyarrow: pip install 'bytemap[arrow]'"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_gets_a_message_that_leads_to_its_fix(name, run):
    mistake, *texts = MISTAKES[name]
    if isinstance(mistake, str):
        result = run(*mistake.split())
        assert result.exit_code in (1, 2)
        message = result.stderr
    else:
        with pytest.raises(bytemap.Error) as raised:
            mistake()
        message = str(raised.value)
    for text in texts:
        assert text in message
