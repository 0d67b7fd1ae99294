"""What must hold for any schema that has a sample. Users' schemas in BYTEMAP_SCHEMA_PATH count."""

import gzip
import random

import pytest

import bytemap
from bytemap.schema.loader import bundled_schemas, user_schemas
from tests.support.trees import plain, stripped, through_json
from tools.make_samples import made_samples

SCHEMAS = [bytemap.load_schema(path) for path in (bundled_schemas() | user_schemas()).values()]
each_sample = pytest.mark.parametrize(
    ("schema", "sample"),
    [
        pytest.param(schema, sample, id=sample.path.name)
        for schema in SCHEMAS
        for sample in schema.model.samples
    ],
)


@pytest.mark.parametrize(
    "schema", [each for each in SCHEMAS if each.is_bundled], ids=lambda each: each.name
)
def test_a_bundled_schema_is_documented(schema):
    model = schema.model
    assert model.title and model.sources
    assert model.file is None or model.recognise
    assert model.file is None or (model.samples and all(sample.holds for sample in model.samples))
    fields = [field for record in model.records.values() for field in record.by_name.values()]
    assert [field.name for field in fields if not field.doc] == []


def test_the_binary_samples_are_what_their_scripts_make(samples):
    assert [name for name, data in made_samples() if (samples / name).read_bytes() != data] == []


@each_sample
def test_a_sample_has_its_stated_values(schema, sample):
    tree = schema.parse(sample.path.read_bytes())
    assert [str(condition) for condition in sample.holds if not condition.holds(tree)] == []


@each_sample
def test_a_sample_rebuilds_with_and_without_its_kept_bytes(schema, sample):
    data = sample.path.read_bytes()
    tree = schema.parse(data)
    assert schema.build(tree) == data
    assert schema.build(through_json(tree)) == data
    bare = stripped(through_json(tree))
    assert plain(stripped(schema.parse(schema.build(bare)))) == plain(stripped(tree))


@each_sample
def test_a_sample_is_recognised_and_checked_under_any_name_and_gzipped(
    schema, sample, run, tmp_path
):
    named = ["--schema", schema.model.path] if str(schema.model.recognise) == "false" else []
    data = sample.path.read_bytes()
    for name, content in {"plain": data, "packed.bin": gzip.compress(data)}.items():
        (tmp_path / name).write_bytes(content)
        result = run("check", tmp_path / name, *named)
        assert (result.exit_code, result.stdout) == (0, f"{tmp_path / name}: {schema.name}, ok\n")
        assert run("info", tmp_path / name, "--json", *named).exit_code == 0
        assert run("dump", tmp_path / name, "--hex", *named).exit_code == 0


def refused_or_rebuilt(schema, data):
    try:
        tree = schema.parse(data)
    except bytemap.Error:
        return True
    return schema.build(tree) == data


@each_sample
@pytest.mark.filterwarnings("ignore:.*the last lines are absent")
def test_a_sample_cut_at_any_length_is_refused_or_rebuilds_exactly(schema, sample):
    data = sample.path.read_bytes()
    assert [size for size in range(len(data)) if not refused_or_rebuilt(schema, data[:size])] == []


@each_sample
def test_a_sample_with_changed_bytes_is_refused_or_rebuilds_exactly(schema, sample):
    data, chance = sample.path.read_bytes(), random.Random(sample.path.name)
    # Most of a binary sample is padding, so the changes go near the bytes that matter.
    busy = [offset for offset, byte in enumerate(data) if byte not in b"\0 "]
    for _ in range(400):
        changed = bytearray(data)
        for offset in chance.sample(busy, chance.choice([1, 1, 2, 5])):
            place = min(max(offset + chance.randint(-3, 3), 0), len(data) - 1)
            changed[place] = chance.choice(
                [*b"\0\1\x7f\x80\xff 09-.,/*'\n\r", chance.randrange(256)]
            )
        assert refused_or_rebuilt(schema, bytes(changed)), bytes(changed)
