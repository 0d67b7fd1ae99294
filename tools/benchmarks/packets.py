"""Records that vary in size: a mixed stream of space packets, and captured network packets."""

import io
import logging
import struct
import warnings

import construct
import numpy as np

import bytemap
from tools.benchmarks.harness import Case, Peer

PACKETS = 100_000
APID, WORDS = 394, 17

STREAM = f"""
format: stream
byte_order: big
records:
  header:
    fields:
      version:   {{type: uint16, bits: 13-15}}
      kind:      {{type: uint16, bits: 12}}
      secondary: {{type: uint16, bits: 11}}
      apid:      {{type: uint16, bits: 0-10}}
      flags:     {{type: uint16, bits: 14-15}}
      count:     {{type: uint16, bits: 0-13}}
      length:    {{type: uint16}}
  attitude:
    fields:
      header: {{include: header}}
      status: {{type: uint16}}
{"".join(f"      word{n}: {{type: uint32}}{chr(10)}" for n in range(WORDS))}
  other:
    fields:
      header: {{include: header}}
      data:   {{type: bytes, size: length + 1}}
file:
  packets:
    count: to_end
    choose: {{attitude: item.apid == {APID}, other: otherwise}}
"""

CAPTURE = """
format: capture
byte_order: little
records:
  packet:
    fields:
      seconds:  {type: uint32}
      fraction: {type: uint32}
      length:   {type: uint32}
      original: {type: uint32}
      data:     {type: bytes, size: length}
file:
  packets: {type: packet, count: to_end}
"""
HEADER = struct.Struct("<4I")
NUMBERS = ("seconds", "fraction", "length", "original")
PACKET_LIST = construct.GreedyRange(
    construct.Struct(
        *(name / construct.Int32ul for name in NUMBERS),
        "data" / construct.Bytes(construct.this.length),
    )
)


def made_up_stream(random):
    sizes = {APID: 2 + 4 * WORDS, 386: 98, 391: 1674, 393: 134, 1313: 266}
    apids = random.choice(list(sizes), PACKETS, p=[0.4, 0.05, 0.01, 0.4, 0.14]).tolist()
    return b"".join(
        struct.pack(">3H", 0x800 | apid, 0xC000 | n % 16384, sizes[apid] - 1)
        + random.bytes(sizes[apid])
        for n, apid in enumerate(apids)
    )


def with_ccsdspy(path):
    import ccsdspy
    import ccsdspy.utils

    logging.getLogger("ccsdspy").setLevel(logging.ERROR)
    widths = {"status": 16} | {f"word{n}": 32 for n in range(WORDS)}
    packet = ccsdspy.FixedLength([ccsdspy.PacketField(n, "uint", w) for n, w in widths.items()])
    with warnings.catch_warnings(action="ignore"):
        return packet.load(ccsdspy.utils.split_by_apid(str(path))[APID])


def made_up_capture(random):
    """Half of the packets are bare acknowledgements, and the rest have any size up to a frame's."""
    sizes = np.where(random.random(PACKETS) < 0.5, 54, random.integers(60, 1515, PACKETS)).tolist()
    return b"".join(
        HEADER.pack(10**9 + n // 50, n * 997 % 10**6, size, size) + random.bytes(size)
        for n, size in enumerate(sizes)
    )


def with_struct(path):
    data, position, headers, payloads = path.read_bytes(), 0, [], []
    while position < len(data):
        header = HEADER.unpack_from(data, position)
        position += HEADER.size + header[2]
        headers.append(header)
        payloads.append(data[position - header[2] : position])
    return dict(zip(NUMBERS, np.array(headers, np.uint32).T, strict=True)) | {"data": payloads}


def same_columns(ours, theirs):
    assert len(theirs) > 1
    for name, column in theirs.items():
        assert list(ours[name]) == list(column), name


def same_records(ours, theirs):
    names = (*NUMBERS, "data")
    assert ours["packets"] == [{name: each[name] for name in names} for each in theirs]


def same_bytes(ours, theirs):
    assert ours == theirs


def cases(folder):
    from bytemap.files.building import build_from_tables

    random, path = np.random.default_rng(1), folder / "packets.bin"
    (folder / "stream.yaml").write_text(STREAM)
    (folder / "capture.yaml").write_text(CAPTURE)
    stream, capture = (bytemap.load_schema(folder / f"{n}.yaml") for n in ("stream", "capture"))

    path.write_bytes(made_up_stream(random))
    yield Case(
        f"One APID of a mixed stream of {PACKETS:,} CCSDS packets, as columns",
        lambda: bytemap.read_table(path, stream, "attitude"),
        [Peer("ccsdspy", lambda: with_ccsdspy(path), target=2)],
        same_columns,
    )

    path.write_bytes(data := made_up_capture(random))
    yield Case(
        f"{PACKETS:,} pcap-like records as a table",
        lambda: bytemap.read_table(path, capture),
        [Peer("a `struct` loop by hand", lambda: with_struct(path), target=1)],
        same_columns,
    )
    yield Case(
        "The same as a tree",
        lambda: capture.parse(data),
        [Peer("construct", lambda: PACKET_LIST.parse(data), target=4)],
        same_records,
    )

    tree, table = capture.parse(data), bytemap.read_table(path, capture)

    def from_columns():
        build_from_tables(lambda: iter([table]), built := io.BytesIO(), capture)
        return built.getvalue()

    for work, run, target in (
        ("a tree", lambda: capture.build(tree), 2),
        ("columns", from_columns, 10),
    ):
        peer = Peer("construct", lambda: PACKET_LIST.build(tree["packets"]), target)
        yield Case(f"Building them from {work}", run, [peer], same_bytes)
