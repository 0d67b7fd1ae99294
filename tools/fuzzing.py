"""Coverage-guided fuzzing: any input must give a bytemap.Error, or a result that rebuilds exactly.

The target is `schema` for the loader, or the name of a bundled schema for its parser and all that
`check`, `info` and `read_table` do with it, or an extension such as `.xsp` or `.csv` for
converting that form, or `structures` for small schemas that use each way of placing a field and
each type of value. A failing input is saved in the current folder.
"""

import contextlib
import random
import shutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bytemap"]):
    import bytemap
    from bytemap.engine.schema import schema_from_text
    from bytemap.files.opening import wrap
    from bytemap.io.schema_page import schema_page
    from bytemap.schema.loader import BUNDLED, bundled_schemas
    from bytemap.storage import decompressed
    from bytemap.toolkits.summary import summary
    from tests.support import generated_binary, generated_text
    from tests.support.structures import STRUCTURES, TYPES

_SOME_DATA = (bytes(range(1, 65)) + bytes(192), b"12 4 1.5 T 'a'/\n" * 3)


def try_parser(schema, data):
    try:
        tree = schema.parse(data)
    except bytemap.Error:
        pass
    else:
        assert schema.build(tree) == decompressed(data, may_be_raw=True)
    with contextlib.suppress(bytemap.Error):
        schema.parse(data, lenient=True)
    with contextlib.suppress(bytemap.Error):
        file = wrap(memoryview(data), schema, lenient=True)
        for record in file.record_counts():
            file.table(record)
    with contextlib.suppress(bytemap.Error):
        summary(wrap(memoryview(data), schema))
    with contextlib.suppress(bytemap.Error):
        wrap(memoryview(data), schema).check(lambda diagnostic: str(diagnostic.error))


def structures():
    """The text of each schema that the tests write or generate, with a sound file."""
    cases = [(case.text, case.data(2)) for case in STRUCTURES.values()]
    for module in (generated_binary, generated_text):
        for name, feature in module.FEATURES.items():
            for setting in module.SETTINGS:
                cases.append(
                    module.feature_file(feature, setting, random.Random(name + setting))[:2]
                )
    return cases


def try_structure(schemas, data):
    """The first byte picks the schema."""
    if data:
        try_parser(schemas[data[0] % len(schemas)], data[1:])


def try_loader(path, text):
    path.write_bytes(text)
    try:
        schema = bytemap.load_schema(path)
    except bytemap.SchemaError:
        return
    schema_page(schema.model)
    for data in _SOME_DATA:
        try_parser(schema, data)


def try_form(path, data):
    path.write_bytes(data)
    for lenient in (False, True):
        with contextlib.suppress(bytemap.Error):
            bytemap.convert(path, path.with_name("native"), overwrite=True, lenient=lenient)


def samples_as(suffix, folder):
    for sample in (BUNDLED / "samples").glob("sample*"):
        with contextlib.suppress(bytemap.Error):
            bytemap.convert(sample, seed := folder / f"{sample.name}{suffix}")
            yield seed


def main(target, seconds="60"):
    folder = Path(tempfile.mkdtemp(prefix="bytemap-fuzz-"))
    (corpus := folder / "corpus").mkdir()
    if target == "schema":
        seeds = [path for path in bundled_schemas().values() if path.stat().st_size < 6000]
        for number, (text, _) in enumerate(structures()):
            (corpus / str(number)).write_text(text)
        attempt, subject = try_loader, folder / "schema.yaml"
    elif target == "structures":
        seeds, cases = [], structures()
        for number, (_, data) in enumerate(cases):
            (corpus / str(number)).write_bytes(bytes([number]) + data)
        attempt, subject = try_structure, [schema_from_text(text, types=TYPES) for text, _ in cases]
    elif target.startswith("."):
        seeds = list(samples_as(target, folder))
        attempt, subject = try_form, folder / f"input{target}"
    else:
        attempt, subject = try_parser, bytemap.load_schema(BUNDLED / f"{target}.yaml")
        seeds = [sample.path for sample in subject.model.samples]
    for seed in seeds:
        shutil.copy(seed, corpus)
    limits = [f"-max_total_time={seconds}", "-timeout=5", "-rss_limit_mb=2048", "-max_len=8192"]
    atheris.Setup([sys.argv[0], str(corpus), *limits], lambda data: attempt(subject, data))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
