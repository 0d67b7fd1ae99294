"""Hostile input is refused quickly, in a process that may use 2 GB and 5 seconds of CPU."""

import gzip
import os
import resource
import struct
import subprocess
import sys

import pytest

from tests.support.design import STAR_LIST, TIDE_CARDS, record_schema

HUGE = 2**31 - 1
SHARED_BLOCK = """
format: shared-block
byte_order: big
records:
  pointer:
    fields:
      start: {type: uint8}
      block: {type: bytes, at: start, size: to_end}
file:
  pointers: {type: pointer, count: to_end}
"""


def patched(name, offset, layout, *values):
    def make(samples):
        data = bytearray((samples / name).read_bytes())
        struct.pack_into(layout, data, offset, *values)
        return bytes(data)

    return make


CASES = {
    "a count of records": (STAR_LIST, b"STAR" + struct.pack("<i", HUGE), "the end of the file"),
    "a negative count": (STAR_LIST, b"STAR" + struct.pack("<i", -1), "header.total is -1"),
    "a count of values": (
        record_schema("n: {type: int32}\nv: {type: float64, count: n}"),
        struct.pack(">i", HUGE),
        "expected 17179869176 bytes",
    ),
    "empty rows": (
        record_schema("n: {type: int32}\nv: {type: int8, count: [n, 0]}"),
        struct.pack(">i", HUGE),
        "too many empty items",
    ),
    "empty records": (record_schema("v: {type: bytes, size: 0}"), b"x", "would never end"),
    "one block many times": (SHARED_BLOCK, bytes(100_000), "blocks overlap so much"),
    "a repeat count": (
        record_schema("n: {type: int32}\nv: {type: int8, count: n}", "list: plain"),
        b"999999999 999999999*0\n",
        "too many empty items",
    ),
    "an endless line": (
        TIDE_CARDS,
        b"DOVER 65\nx" + b" " * 10**7 + b"\n",
        "a line of 10000001 columns",
    ),
    "an open quote": ("toss", b"1,'" + b"''" * 10**6, "a closing quote"),
    "gzip": (STAR_LIST, gzip.compress(bytes(1 << 20)) * 2000, "expand past the limit"),
    "comment records": ("daf", patched("sample.bsp", 76, "<i", HUGE), "the end of the file"),
    "a loop of summary records": ("daf", patched("sample.bsp", 2048, "<d", 3.0), "leads back"),
    "an array's end": (
        "daf",
        patched("sample.bsp", 2108, "<i", HUGE),
        "before the end of the file",
    ),
    "an image's size": (
        "area",
        patched("sample.area", 32, ">ii", HUGE, HUGE),
        "before the end of the file",
    ),
    "empty image lines": (
        "area",
        patched("sample.area", 32, ">ii", HUGE, 0),
        "too many empty items",
    ),
    "a database's bounds": (
        "dastcom5",
        patched("sample_dast5.dat", 0, "<i", -HUGE),
        "the end of the file",
    ),
}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (5, 5))


def check_under_cap(schema, data, folder):
    if "\n" in schema:
        (folder / "schema.yaml").write_text(schema)
        schema = folder / "schema.yaml"
    (folder / "input").write_bytes(data)
    return subprocess.run(
        [sys.executable, "-m", "bytemap", "check", folder / "input", "--schema", schema],
        preexec_fn=capped,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.mark.parametrize("case", CASES)
def test_a_claim_that_the_file_cannot_justify_is_refused(case, samples, tmp_path):
    schema, data, message = CASES[case]
    result = check_under_cap(schema, data(samples) if callable(data) else data, tmp_path)
    assert result.returncode == 1
    assert message in result.stdout


def test_a_huge_repeat_in_a_catalogue_is_counted_not_expanded(tmp_path):
    assert (
        "expected at most 20" in check_under_cap("toss", b"1,'A',8,999999999*0/\n", tmp_path).stdout
    )
