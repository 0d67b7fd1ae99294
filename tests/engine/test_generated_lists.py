"""The column path equals the interpreter on variable-size, nested and mixed lists, damaged or not."""

import collections
import io
import json
import os
import random
import re

import numpy as np
import pytest

import bytemap
from bytemap.engine import lists, records
from bytemap.engine.columns import checking
from bytemap.engine.columns import values as column_values
from bytemap.engine.program import Program
from bytemap.engine.source import ParseOptions
from bytemap.files.building import build_from_tables
from bytemap.files.opening import wrap
from bytemap.io.json import text as json_text
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.table import Origin
from tests.support import generated_binary, generated_text
from tests.support.generated_lists import binary_file, damaged, text_file
from tests.support.structures import STRUCTURES
from tests.support.trees import stripped, through_json

EXAMPLES, ROUNDS = (1500, 30) if os.environ.get("HYPOTHESIS_PROFILE") == "long" else (30, 1)
TIME = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+)?")

pytestmark = pytest.mark.filterwarnings("ignore:.*the last lines are absent")


@pytest.fixture(autouse=True)
def _columns_for_short_lists(monkeypatch):
    monkeypatch.setattr(records, "FEWEST_ROWS", 1)
    monkeypatch.setattr(records, "BLOCK_ROWS", 6)
    monkeypatch.setattr(column_values, "_FEWEST_LISTS", 3)
    monkeypatch.setattr(checking, "_SAMPLE_ROWS", 1)


def exactly(value):
    """A tree in a form that compares types and NaNs too."""
    if isinstance(value, dict):
        return {name: exactly(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(exactly, value))
    if isinstance(value, np.ndarray):
        return type(value), value.dtype, value.shape, repr(value.tolist())
    return repr(value)


def outcome(work, *arguments):
    try:
        return exactly(work(*arguments))
    except bytemap.Error as error:
        return str(error)


def built(program, tree):
    program.build(tree, stream := io.BytesIO())
    return stream.getvalue()


def loosely(value):
    """A cell of a table or a value of a tree, in a form in which equal values are equal."""
    if isinstance(value, np.timedelta64):
        return str(np.datetime64(0, "s") + value)[11:]
    if isinstance(value, np.datetime64) or (isinstance(value, str) and TIME.fullmatch(value)):
        return np.datetime64(value, "us").item()
    if isinstance(value, list | np.ndarray | RaggedArray) and value is not np.ma.masked:
        items = list(map(loosely, value))
        return None if all(each is None for each in items) else items
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return value.rstrip("\0")  # as NumPy does
    return None if value is np.ma.masked or value != value else value


def at(value, column):
    """What a tree holds for a column. Dots part its names, but a name may have dots too."""
    if isinstance(value, list):
        return [at(each, column) for each in value]
    if value is None or column in value:
        return value and value[column]
    name, _, rest = column.partition(".")
    return at(value.get(name), rest)


def assert_table_holds(table, rows):
    assert len(table) == len(rows) or not table.columns
    for name, column in table.items():
        expected = [loosely(at(row, name)) for row in rows]
        assert [loosely(column[row]) for row in range(len(rows))] == expected, name


def nested_rows(nesting, values, outer=()):
    """The rows of a nested table, from a tree that names the type of each chosen record."""
    depth = len(outer)
    names = [record.name for record in nesting.levels[depth]]
    for each in values if isinstance(values, list) else filter(None, [values]):
        if (name := each.get("_record", names[0])) in names:
            if depth == len(nesting.steps):
                yield each
            else:
                prefix = f"{name}_{outer.count(name) + 1}" if name in outer else name
                inner = nested_rows(nesting, each[nesting.steps[depth]], (*outer, name))
                yield from ({prefix: each} | row for row in inner)


def rebuilt_from(table, schema):
    """By way of JSON for the origin, as Parquet keeps it."""
    context = json.loads("".join(json_text.pieces(table.origin.context)))
    table.origin = Origin(table.origin.schema, table.origin.record, context)
    build_from_tables(lambda: iter([table]), stream := io.BytesIO(), schema, rows=len(table))
    return stream.getvalue()


def compare(schema, data, counts, is_sound):
    interpreter, view = Program(schema.model, by_columns=False), memoryview(data)
    expected = outcome(interpreter.parse, view, ParseOptions())
    assert outcome(schema.parse, data) == expected
    found = []
    wrap(view, schema).check(found.append)
    errors = [str(each.error) for each in found if not each.is_warning]
    if isinstance(expected, str):
        assert not is_sound
        assert errors
        assert isinstance(
            outcome(lambda: dict(wrap(view, schema).table("rows", ragged=True).items())), str
        )
        counts["refused"] += 1
        return
    counts["parsed"] += 1
    tree, warnings = interpreter.parse(view, ParseOptions()), []
    interpreter.parse(view, ParseOptions(on_warning=warnings.append))
    assert sorted(str(each.error) for each in found) == sorted(set(map(str, warnings)))
    assert schema.build(tree) == schema.build(through_json(tree)) == data
    assert outcome(schema.build, stripped(tree)) == outcome(built, interpreter, stripped(tree))

    file, named = (
        wrap(view, schema),
        interpreter.parse(view, ParseOptions(lossless=False, names_records=True)),
    )
    assert_table_holds(table := file.table("rows", ragged=True), named["rows"])
    counts["rows"] += len(table)
    counts["rows by columns"] += int(
        (~file._lazy_tree["rows"].fast_rows(lambda batch: None)[1]).sum()
    )
    assert sum(map(len, file.chunks("rows", rows=4))) == len(table)
    # Without its padding, a text may no longer have the size that another field states.
    if not is_sound or outcome(schema.build, stripped(tree)).startswith("record"):
        return
    values = loosely_all(stripped(tree))
    assert loosely_all(schema.parse(rebuilt_from(table, schema))) == values
    for nesting in lists.nestings(schema.model.file):
        # A record that holds itself lies in several places, so only its path names a table.
        is_recursive = any(
            each.is_too_deep and each.name == nesting.kind for each in nesting.levels[-1][0].parts
        )
        table = file.table(nesting.dotted if is_recursive else nesting.name, ragged=True)
        assert_table_holds(table, list(nested_rows(nesting, named["rows"])))
        assert loosely_all(schema.parse(rebuilt_from(table, schema))) == values
        counts["nested tables"] += 1


def loosely_all(tree):
    if isinstance(tree, dict):
        return {name: loosely_all(each) for name, each in stripped(tree).items()}
    has_records = isinstance(tree, list) and any(isinstance(each, dict) for each in tree)
    return list(map(loosely_all, tree)) if has_records else loosely(tree)


def compare_sound_and_damaged(schema, text, data, chance, counts):
    for content in (data, damaged(data, chance), damaged(data, chance)):
        try:
            compare(schema, content, counts, content is data)
        except Exception as error:
            error.add_note(f"{text}\n{content}")
            raise


@pytest.mark.parametrize("make", [binary_file, text_file])
def test_the_column_path_equals_the_interpreter(compiled, make):
    counts = collections.Counter()
    for seed in range(EXAMPLES):
        text, data = make(chance := random.Random(seed))
        compare_sound_and_damaged(compiled(text), text, data, chance, counts)
    assert counts["parsed"] > 1.2 * EXAMPLES
    assert counts["refused"] > 0.4 * EXAMPLES
    assert counts["nested tables"] > 0.2 * EXAMPLES
    assert counts["rows by columns"] > 0.7 * counts["rows"]


def only(tree, wanted):
    """A tree, cut down to the fields that another has."""
    if isinstance(wanted, dict):
        return {name: only(tree[name], each) for name, each in wanted.items()}
    if isinstance(wanted, list) and wanted and isinstance(wanted[0], dict):
        return [only(*pair) for pair in zip(tree, wanted, strict=True)]
    return tree


@pytest.mark.parametrize(
    ("module", "name"),
    [
        pytest.param(module, name, id=name)
        for module in (generated_binary, generated_text)
        for name in module.FEATURES
    ],
)
def test_each_type_of_value_is_read_right_both_ways(compiled, module, name):
    counts = collections.Counter()
    for seed, setting in enumerate(module.SETTINGS * ROUNDS):
        chance = random.Random(f"{name} {seed}")
        text, data, rows = module.feature_file(module.FEATURES[name], setting, chance)
        schema = compiled(text)
        assert loosely_all(only(schema.parse(data)["rows"], rows)) == loosely_all(rows), text
        compare_sound_and_damaged(schema, text, data, chance, counts)


@pytest.mark.parametrize("case", STRUCTURES.values(), ids=STRUCTURES)
def test_each_way_of_placing_a_field_is_read_alike_both_ways(case):
    chance, counts = random.Random(case.text), collections.Counter()
    for _ in range(ROUNDS):
        compare_sound_and_damaged(case.schema(), case.text, case.data(3), chance, counts)
