"""The fuzzer's target `labels`: a product must give a bytemap.Error, or rebuild exactly.

An input replaces one file of a made-up PDS3, PDS4 or CDS product. Its first byte picks that file.
A failing input is saved in the current folder.
"""

import contextlib
import functools
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bytemap.importers", "bytemap.formats.product"]):
    import bytemap
    from bytemap.errors import collecting_warnings
    from bytemap.formats.product.product import Product
    from bytemap.toolkits.summary import summary
    from tests.support.labels import EXAMPLES, write_files

_FILES = [(files, name) for files in EXAMPLES.values() for name in files]


def try_product(folder, data):
    if not data:
        return
    number = data[0] % len(_FILES)
    files, name = _FILES[number]
    path = write_files(folder / str(number), files | {name: data[1:]})
    with contextlib.suppress(bytemap.Error), collecting_warnings(), bytemap.open(path) as product:
        if not isinstance(product, Product):
            return
        assert isinstance(product.label, dict)
        summary(product)
        for each in product.objects:
            with contextlib.suppress(bytemap.Error):
                (product.table if product.described(each).is_table else product.array)(each)
        product.check(require_rebuilt)


def require_rebuilt(diagnostic):
    assert not isinstance(diagnostic.error, bytemap.BuildError), diagnostic.error


def main(seconds="60"):
    with tempfile.TemporaryDirectory(prefix="bytemap-fuzz-") as name:
        (corpus := Path(name, "corpus")).mkdir()
        for number, (files, own) in enumerate(_FILES):
            (corpus / str(number)).write_bytes(bytes([number]) + files[own])
        limits = [f"-max_total_time={seconds}", "-timeout=5", "-rss_limit_mb=2048", "-max_len=8192"]
        atheris.Setup(
            [sys.argv[0], str(corpus), *limits], functools.partial(try_product, Path(name))
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
