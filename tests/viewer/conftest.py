import struct
import time

import pytest

from bytemap.viewer.workbench import Workbench

EVENTS = """\
format: events
byte_order: little
records:
  hit:
    fields:
      channel: {type: uint8}
      energy:  {type: int16, max: 999, unit: keV, doc: Deposited energy}
  event:
    fields:
      number: {type: uint16}
      n:      {type: uint8}
      hits:   {type: hit, count: n}
file:
  title:  {type: text, size: 4}
  events: {type: event, count: to_end}
"""


@pytest.fixture
def events(tmp_path):
    """A made-up file and its schema. Event i starts at 4 + 9 * i, and has two hits."""
    file, schema = tmp_path / "events.bin", tmp_path / "events.yaml"
    records = (struct.pack("<HBBhBh", i, 2, 1, i, 2, -i) for i in range(500))
    file.write_bytes(b"EVTS" + b"".join(records))
    schema.write_text(EVENTS)
    return file, schema


@pytest.fixture
def settled():
    """The snapshot of a workbench once nothing is left to do."""

    def wait(workbench):
        deadline = time.monotonic() + 60
        while (snapshot := workbench.current()).activity:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return snapshot

    return wait


@pytest.fixture
def viewed(tmp_path, settled):
    """The snapshot of some bytes, with a schema that is given as its text."""

    def view(data, schema):
        (tmp_path / "data").write_bytes(data)
        (tmp_path / "schema.yaml").write_text(f"format: test\n{schema}", "utf-8")
        return settled(Workbench(tmp_path / "data", str(tmp_path / "schema.yaml")))

    return view
