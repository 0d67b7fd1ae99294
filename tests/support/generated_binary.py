"""Random binary records for each type of value, with their bytes and values made without bytemap.

A feature is a function of a `random.Random` and a byte order, `<` or `>`.
"""

import binascii
import datetime
import functools
import math
import operator
import struct
import zlib
from typing import NamedTuple

import yaml

EPOCH = datetime.datetime(1970, 1, 1)
ODD_NAMES = ["[Fe/H]", "Obs.date", "_RA", "B-V", "in", "a b", "x[0]", "Ω"]


class Feature(NamedTuple):
    fields: dict
    make: object
    """Gives the bytes of one record, and the values that they hold."""
    parameters: dict | None = None
    """The file's first fields, which the record takes as parameters."""
    head: bytes = b""
    """The bytes of those."""
    records: dict | None = None
    """The record types that the fields name."""


class Made(NamedTuple):
    """A schema's text, a sound file of it, and some values of each of its `rows`."""

    text: str
    data: bytes
    rows: list


def some_time(chance):
    start = chance.choice([EPOCH, datetime.datetime(2016, 2, 28), datetime.datetime(1999, 12, 31)])
    return start + datetime.timedelta(seconds=chance.randrange(chance.choice([200_000, 10**9])))


def time_from_parts(chance, order):
    fields = {"year": "uint16", "day_of_year": "uint16"}
    fields |= dict.fromkeys(["month", "day", "hour", "minute"], "uint8") | {"second": "float32"}
    fields["time"] = {"value": "datetime(year, month, day, hour, minute, second)"}
    fields["date"] = {"value": "date(year, day_of_year)"}

    def make():
        time = some_time(chance).replace(second=0)
        second, exists = chance.choice([0, 59.25, 60, 7]), chance.random() < 0.9
        parts = (time.month if exists else 13, time.day, time.hour, time.minute, second)
        raw = struct.pack(order + "2H4Bf", time.year, time.timetuple().tm_yday, *parts)
        exact = (time + datetime.timedelta(seconds=second)).isoformat()
        return raw, {"time": exact if exists else None, "date": time.date().isoformat()}

    return Feature(fields, make)


def time_from_an_epoch(chance, order):
    fields = {"seconds": {"type": "int32", "missing": -1}, "ticks": "uint16"}
    fields["time"] = {"value": 'after("1970-01-01", seconds, ticks / 1e4)'}

    def make():
        seconds, ticks = chance.choice([-1, -2, chance.randrange(2**31)]), chance.randrange(10**4)
        time = EPOCH + datetime.timedelta(seconds=seconds, microseconds=100 * ticks)
        values = {"time": None if seconds == -1 else time.isoformat()}
        return struct.pack(order + "iH", seconds, ticks), values

    return Feature(fields, make)


def from_bits(number, width, kind):
    """The value of `width` bits, as `kind` reads them."""
    sign = 1 << width - 1
    if kind == "bool":
        return bool(number)
    if kind == "uint" or number < sign:
        return number
    return sign - number if kind == "magnitude" else number - 2 * sign


def bit_keys(kind, width):
    keys = {"type": "int", "sign": "bit"} if kind == "magnitude" else {"type": kind}
    return keys | {"width": width}


def packed(numbers, widths):
    bits = "".join(
        f"{each:064b}"[64 - width :] for each, width in zip(numbers, widths, strict=True)
    )
    return int(bits + "0" * (-len(bits) % 8) or "0", 2).to_bytes(-(-len(bits) // 8))


def bit_stream(chance, order):
    widths = chance.choices([1, 3, 7, 11, 14, 33, 64], k=chance.randint(1, 4))
    widths.append(-sum(widths) % 8 or 8)
    kinds = ["bool" if w == 1 else chance.choice(["uint", "int", "magnitude"]) for w in widths]
    parts = {f"x{index}": pair for index, pair in enumerate(zip(kinds, widths, strict=True))}

    def make():
        numbers = dict(zip(parts, map(chance.getrandbits, widths), strict=True))
        values = {name: from_bits(numbers[name], w, kind) for name, (kind, w) in parts.items()}
        return packed(numbers.values(), widths), values

    return Feature({name: bit_keys(*pair) for name, pair in parts.items()}, make)


def packed_items(chance, order, own_width=False, own_count=False):
    kind, widths = chance.choice(["uint", "int", "magnitude"]), [2, 5, 8, 9, 12, 31]
    usual = chance.choice(widths), chance.choice([1, 3, 8, 11])
    keys = bit_keys(kind, "width" if own_width else usual[0])
    fields = {"width": "uint8", "n": "uint8", "x": keys | {"count": "n" if own_count else usual[1]}}

    def make():
        width = chance.choice(widths) if own_width else usual[0]
        count = chance.randint(0, 9) if own_count else usual[1]
        numbers = [chance.getrandbits(width) for _ in range(count)]
        raw = bytes([width, count]) + packed(numbers, [width] * count)
        return raw, {"x": [from_bits(each, width, kind) for each in numbers]}

    return Feature(fields, make)


def packed_items_of_own_count(chance, order):
    return packed_items(chance, order, own_count=True)


def packed_items_of_own_width(chance, order):
    return packed_items(chance, order, own_width=True, own_count=chance.random() < 0.5)


def sign_and_magnitude(chance, order):
    size = chance.choice([1, 2, 3, 8])

    def make():
        number = chance.choice([chance.getrandbits(8 * size), 1 << 8 * size - 1, 5])
        raw = number.to_bytes(size, "big" if order == ">" else "little")
        return raw, {"x": from_bits(number, 8 * size, "magnitude")}

    return Feature({"x": {"type": f"int{8 * size}", "sign": "bit"}}, make)


def complex_numbers(chance, order):
    name, code = chance.choice([("complex64", "f"), ("complex128", "d")])
    fields = {"x": name, "n": "uint8", "more": {"type": name, "count": chance.choice(["n", 2])}}

    def make():
        count = 2 if fields["more"]["count"] == 2 else chance.randint(0, 2)
        parts = chance.choices([0.0, -0.0, 1.5, -3e9, math.inf, -math.nan], k=2 + 2 * count)
        first, *more = map(complex, parts[::2], parts[1::2])
        raw = struct.pack(f"{order}2{code}B{2 * count}{code}", *parts[:2], count, *parts[2:])
        return raw, {"x": first, "more": more}

    return Feature(fields, make)


def missing_bit_patterns(chance, order):
    fields = {"x": {"type": "float32", "missing": "0xFF7FFFFB"}}
    fields["y"] = {"type": "int16", "missing": "0x8000"}

    def make():
        x_bits, x = chance.choice([(0xFF7FFFFB, None), (0x3FC00000, 1.5)])
        y_bits, y = chance.choice([(0x8000, None), (0x8001, -32767)])
        return struct.pack(order + "IH", x_bits, y_bits), {"x": x, "y": y}

    return Feature(fields, make)


def utf16_text(chance, order):
    encoding, size = "utf-16-be" if order == ">" else "utf-16-le", chance.choice([8, "n", "to_nul"])

    def make():
        text = chance.choice(["", "a", "Ω1", "Āb", "\U0001f30d"])
        raw = text.encode(encoding)
        endings = {8: " " * (4 - len(raw) // 2), "n": "", "to_nul": "\0"}
        return bytes([len(raw)]) + raw + endings[size].encode(encoding), {"x": text}

    return Feature({"n": "uint8", "x": {"type": "text", "encoding": "utf-16", "size": size}}, make)


def terminated_text(chance, order):
    ending = chance.choice([b"\r\n", b"\xff", b"END"])

    def make():
        text = chance.choice(["", "a", "E\r", "two words"])
        return text.encode() + ending + b"\7", {"x": text, "after": 7}

    fields = {"x": {"type": "text", "terminator": f"0x{ending.hex()}"}, "after": "uint8"}
    return Feature(fields, make)


def decided_by(chance, is_parameter, fields, draw):
    """A feature whose first field is either in each record, or in the file's header.

    `draw` gives that field's bytes, and the maker of the rest of a record.
    """
    if is_parameter:
        (name, keys), *others = fields.items()
        head, make = draw()
        return Feature(dict(others), make, {name: keys}, head)

    def make():
        head, rest = draw()
        raw, values = rest()
        return head + raw, values

    return Feature(fields, make)


def type_by_a_field(chance, order, is_parameter=False):
    types = {"B": "uint8", "h": "int16", "i": "int32", "f": "float32", "d": "float64"}
    codes, count = chance.sample(list(types), 3), chance.choice([None, 2, "n"])
    ways = [{"if": f"code == {index}", "type": types[each]} for index, each in enumerate(codes)]
    keys = {"choose": ways} | ({} if count is None else {"count": count})

    def draw():
        def make():
            n = chance.randint(0, 3)
            numbers = chance.choices(range(128), k=n if count == "n" else count or 1)
            raw = struct.pack(f"{order}B{len(numbers)}{codes[code]}", n, *numbers)
            return raw, {"x": numbers if count else numbers[0]}

        return bytes([code := chance.randrange(3)]), make

    return decided_by(chance, is_parameter, {"code": "uint8", "n": "uint8", "x": keys}, draw)


def type_by_a_parameter(chance, order):
    return type_by_a_field(chance, order, is_parameter=True)


def encoding_by_a_value(chance, order):
    ways = [{"if": "code == 1", "encoding": "ebcdic"}, {"encoding": "latin-1"}]

    def draw():
        def make():
            text = chance.choice(["", "Ab", "é 1"])
            return text.ljust(3).encode("cp037" if code == 1 else "latin-1"), {"x": text}

        return bytes([code := chance.randrange(3)]), make

    fields = {"code": "uint8", "x": {"type": "A3", "choose": ways}}
    return decided_by(chance, chance.random() < 0.5, fields, draw)


def scale_by_a_field(chance, order, is_parameter=False):
    count = chance.choice([None, 3, "n"])
    keys = {"type": "int16", "scale": "2 ** power", "plus": "power / 4", "missing": -1}
    fields = {"power": "int8", "n": "uint8", "x": keys | ({"count": count} if count else {})}

    def draw():
        def make():
            n = chance.randint(0, 3)
            stored = chance.choices([-1, 0, 7, -300], k=n if count == "n" else count or 1)
            decoded = [None if each == -1 else each * 2.0**power + power / 4 for each in stored]
            raw = struct.pack(f"{order}B{len(stored)}h", n, *stored)
            return raw, {"x": decoded if count else decoded[0]}

        return struct.pack("b", power := chance.randint(-4, 4)), make

    return decided_by(chance, is_parameter, fields, draw)


def scale_by_a_parameter(chance, order):
    return scale_by_a_field(chance, order, is_parameter=True)


def arrays_in_expressions(chance, order):
    fields = {
        "sizes": {"type": "uint8", "count": [2, 2]},
        "x": {"type": "uint8", "count": "sum(sizes[0]) + 1"},
        "areas": {"value": "sizes[:, 0] * sizes[:, 1] + x[0]"},
        "place": {"value": "find(sizes[1], 2)"},
        "word": {"value": '("none", "one", "two")[sizes[0, 0]]'},
    }

    def draw():
        def make():
            x = list(chance.randbytes(a + b + 1))
            values = {"x": x, "areas": [a * b + x[0], c * d + x[0]]}
            values["place"] = [c, d].index(2) if 2 in (c, d) else None
            return bytes(x), values | {"word": ("none", "one", "two")[a]}

        a, b, c, d = chance.choices(range(3), k=4)
        return bytes([a, b, c, d]), make

    return decided_by(chance, chance.random() < 0.5, fields, draw)


def keyword_label(chance, order):
    fields = {"label": "A16", "mode": {"value": 'keyword(label, "M")'}}
    fields["x"] = {"type": "uint8", "count": 'number(keyword(label, "N"))'}

    def make():
        x, mode = chance.randbytes(chance.randint(0, 3)), chance.choice(["N=9", "wide"])
        return f"M='{mode}' N={len(x)}".ljust(16).encode() + x, {"mode": mode, "x": list(x)}

    return Feature(fields, make)


def crc16_arc(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def checksums(chance, order):
    name, compute = chance.choice([
        ("crc32", zlib.crc32),
        ("crc16", lambda data: binascii.crc_hqx(data, 0xFFFF)),
        ("crc16_arc", crc16_arc),
        ("sum", sum),
        ("xor", lambda data: functools.reduce(operator.xor, data, 0)),
    ])  # fmt: skip
    size, leads = chance.choice([3, "n"]), chance.random() < 0.3
    covered = "following" if leads else "preceding"
    body = {"n": "uint8", "x": {"type": "bytes", "size": size}}
    checksum = {"sum": {"type": "uint32", "checksum": f"{name}({covered}[1:])"}}

    def make():
        x = chance.randbytes(chance.randint(0, 4) if size == "n" else size)
        raw, total = bytes([len(x)]) + x, struct.pack(order + "I", compute(x))
        return total + raw if leads else raw + total, {"x": x}

    return Feature(checksum | body if leads else body | checksum, make)


def varint(number):
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def varints(chance, order):
    keys = chance.choice([{"type": "bytes", "size": "n"}, {"type": "uint8", "count": "n"}])

    def make():
        u = chance.getrandbits(chance.choice([3, 8, 30, 64]))
        s = chance.choice([-1, 1]) * chance.getrandbits(chance.choice([3, 8, 63]))
        x = chance.randbytes(chance.choice([0, 1, 2, 130]))
        raw = varint(u) + varint(2 * s if s >= 0 else -2 * s - 1) + varint(len(x)) + x
        return raw, {"u": u, "s": s, "x": x if "size" in keys else list(x)}

    return Feature({"u": "varint", "s": "zigzag", "n": "varint", "x": keys}, make)


def varying_item(chance, order):
    """The keys of a value whose size varies, and a maker of its bytes and its value."""
    texts = ["", "a", "two words", "é" * 70]
    lengths = {
        "uint8": lambda size: bytes([size]),
        "int16": struct.Struct(order + "h").pack,
        "varint": varint,
    }
    prefix = chance.choice(list(lengths))

    def after_length(raw):
        return lengths[prefix](len(raw)) + raw

    text = {"type": "text", "encoding": "utf-8"}
    keys, values, encode = chance.choice([
        (text | {"size": "to_nul"}, texts, lambda each: each.encode() + b"\0"),
        (text | {"terminator": "0x0D0A"}, texts, lambda each: each.encode() + b"\r\n"),
        (text | {"prefix": prefix}, texts, lambda each: after_length(each.encode())),
        ({"type": "bytes", "prefix": prefix}, [b"", b"\0", b"12"], after_length),
        ({"type": "varint"}, [0, 127, 300, 2**64 - 1], varint),
    ])  # fmt: skip
    return keys, lambda: (encode(value := chance.choice(values)), value)


def lists_of_varying_values(chance, order):
    keys, make_item = varying_item(chance, order)
    key, stated = chance.choice([("count", "n"), ("count", 2), ("total_size", "n")])

    def make():
        items = [make_item() for _ in range(2 if stated == 2 else chance.randint(0, 3))]
        raw = b"".join(each for each, _ in items)
        head = struct.pack(order + "H", len(items) if key == "count" else len(raw))
        return head + raw + b"\7", {"x": [value for _, value in items], "after": 7}

    return Feature({"n": "uint16", "x": keys | {key: stated}, "after": "uint8"}, make)


def prefixed_value(chance, order):
    def make():
        text = chance.choice(["", "a", "two words"])
        return varint(len(text)) + text.encode() + b"\7", {"x": text, "after": 7}

    return Feature({"x": {"type": "text", "prefix": "varint"}, "after": "uint8"}, make)


def records_of_a_total_size(chance, order):
    keys, make_item = varying_item(chance, order)
    if chance.random() < 0.3:
        keys, make_item = "int16", lambda: (struct.pack(order + "h", -2), -2)

    def make():
        items = [make_item() for _ in range(chance.randint(0, 3))]
        raw = b"".join(each for each, _ in items)
        values = {"x": [{"v": value} for _, value in items], "after": 7}
        return varint(len(raw)) + raw + b"\7", values

    fields = {"n": "varint", "x": {"type": "entry", "total_size": "n"}, "after": "uint8"}
    return Feature(fields, make, records={"entry": {"fields": {"v": keys}}})


def compression(chance, order):
    method, window = chance.choice([("zlib", 15), ("gzip", 31), ("deflate", -15)])
    keys = {"type": "int16", "count": "n", "compression": method}

    def make():
        x = chance.choices([-1, 300], k=chance.randint(0, 3))
        content = struct.pack(f"{order}{len(x)}h", *x)
        return bytes([len(x)]) + zlib.compress(content, chance.choice([0, 6]), window), {"x": x}

    return Feature({"n": "uint8", "x": keys}, make)


def odd_names(chance, order):
    count, items, derived = chance.sample(ODD_NAMES, 3)
    fields = {count: "uint8", items: {"type": "uint8", "count": f"`{count}`"}}
    fields[derived] = {"value": f"2 * `{count}`"}

    def make():
        x = chance.randbytes(chance.randint(0, 3))
        return bytes([len(x)]) + x, {count: len(x), items: list(x), derived: 2 * len(x)}

    return Feature(fields, make)


FEATURES = {
    each.__name__: each
    for each in (
        *(time_from_parts, time_from_an_epoch, bit_stream, sign_and_magnitude, complex_numbers),
        *(packed_items, packed_items_of_own_count, packed_items_of_own_width, missing_bit_patterns),
        *(utf16_text, terminated_text, type_by_a_field, type_by_a_parameter, encoding_by_a_value),
        *(scale_by_a_field, scale_by_a_parameter, arrays_in_expressions, keyword_label),
        *(checksums, varints, compression, odd_names),
        *(lists_of_varying_values, prefixed_value, records_of_a_total_size),
    )
}
SETTINGS = ("alone", "after a field of varying size", "in an inner list")


def dumped(schema):
    return yaml.safe_dump({"format": "made", **schema}, sort_keys=False)


def feature_file(make_feature, setting, chance):
    """A file of records that have a feature, in one of the `SETTINGS`."""
    order = chance.choice("<>")
    feature = make_feature(chance, order)
    own, params = feature.fields, list(feature.parameters or {})
    records = {"row": {"params": params, "fields": own}} | (feature.records or {})
    rows = [feature.make() for _ in range(chance.randint(5, 9))]
    if setting == "after a field of varying size":
        records["row"]["fields"] = {"k": "uint8", "lead": {"type": "bytes", "size": "k"}} | own
        # A checksum covers its whole record, so it needs one of its own.
        if "sum" in own:
            setting = "in an inner list"
        else:
            sizes = chance.choices(range(3), k=len(rows))
            rows = [
                (bytes([k, *range(k)]) + raw, v) for k, (raw, v) in zip(sizes, rows, strict=True)
            ]
    if setting == "in an inner list":
        records["inner"] = {"params": list(params), "fields": own}
        records["row"]["fields"] = {"k": "uint8", "items": {"type": "inner", "count": "k"}}
        rows = [
            (bytes([len(part)]) + b"".join(raw for raw, _ in part), {"items": [v for _, v in part]})
            for part in (rows[:2], [], rows[2:3], rows[3:])
        ]
    file = (feature.parameters or {}) | {"rows": {"type": "row", "count": "to_end"}}
    schema = {"byte_order": "big" if order == ">" else "little", "records": records, "file": file}
    data = feature.head + b"".join(raw for raw, _ in rows)
    return Made(dumped(schema), data, [values for _, values in rows])
