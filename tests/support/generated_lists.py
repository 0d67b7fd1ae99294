"""Random schemas of variable-size, nested and mixed records, with files written without bytemap."""

import struct
import zlib
from typing import NamedTuple

import yaml


class Part(NamedTuple):
    """Some fields of a record, and a function that makes up their bytes."""

    fields: dict
    content: object


class Generator:
    def __init__(self, chance):
        self.chance, self.records, self.count = chance, {}, 0
        self.order = chance.choice("<>")

    def name(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def pack(self, codes, *values):
        return struct.pack(self.order + codes, *values)

    def small(self):
        return self.chance.choice([0, 1, 1, 2, 3, 5])

    def record(self, depth, lead=None, **keys):
        """The name of a new record, and its maker."""
        makers = self.FLAT + (self.NESTING if depth else [])
        parts = [lead] if lead else []
        parts += [self.chance.choice(makers)(self, depth) for _ in range(self.chance.randint(1, 3))]
        name = self.name("r")
        self.records[name] = {
            "fields": {k: v for part in parts for k, v in part.fields.items()},
            **keys,
        }
        return name, lambda: b"".join(part.content() for part in parts)

    def number(self, depth):
        chance = self.chance
        keys, content = chance.choice([
            ({"type": "int16"}, lambda: chance.randbytes(2)),
            ({"type": "uint24"}, lambda: chance.randbytes(3)),
            ({"type": "int16", "missing": -1, "scale": 0.5}, lambda: self.pack("h", chance.randint(-2, 2))),
            ({"type": "uint8", "missing": 0, "max": 200}, lambda: bytes([self.small()])),
            ({"type": "float32"}, lambda: self.pack("f", chance.choice([0.5, -0.0, 3e9, float("nan")]))),
            ({"type": "bool"}, lambda: bytes([chance.choice([0, 1, 1, 1, 7])])),
            ({"type": "A3"}, lambda: chance.choice([b"ab ", b"xyz", b"   ", b"a\0z"])),
            ({"type": "I3"}, lambda: chance.choice([b" 12", b"  7", b"   ", b"007"])),
            ({"type": "bytes", "size": 2}, lambda: chance.randbytes(2)),
            ({"type": "int32", "packed": "YYYYMMDD"}, lambda: self.pack("i", 19990101 + self.small())),
            ({"type": "int32", "packed": "HHMMSS"}, lambda: self.pack("i", 180100 + self.small())),
            ({"type": "uint8", "count": 2}, lambda: chance.randbytes(2)),
            ({"type": "uint8", "codes": {1: "one", 2: "two", 3: "three"}}, lambda: bytes([self.small()])),
        ])  # fmt: skip
        return Part({self.name("x"): keys}, content)

    def bits(self, depth):
        low, high = self.name("low"), self.name("high")
        fields = {low: {"type": "uint16", "bits": "0-3"}, high: {"type": "int16", "bits": "4-14"}}
        return Part(fields, lambda: self.pack("H", self.chance.randrange(36000)))

    def sized(self, depth):
        n, chance = self.name("n"), self.chance
        keys, content = chance.choice([
            ({"type": "bytes", "size": n}, chance.randbytes),
            ({"type": "bytes", "size": f"2 * {n} + 1"}, lambda k: chance.randbytes(2 * k + 1)),
            ({"type": "text", "size": n}, lambda k: bytes(chance.choices(b"abc ", k=k))),
            ({"type": "int16", "count": n}, lambda k: chance.randbytes(2 * k)),
            ({"type": "int8", "count": n, "missing": 0}, lambda k: bytes(chance.choices([0, 1, 2], k=k))),
            ({"type": "uint8", "count": [n, 2]}, lambda k: chance.randbytes(2 * k)),
            ({"type": "uint8", "count": [2, f"{n} + 1"]}, lambda k: chance.randbytes(2 * k + 2)),
            ({"type": "A2", "count": n}, lambda k: bytes(chance.choices(b"ab", k=2 * k))),
            ({"type": "int16", "if": f"{n} > 1"}, lambda k: chance.randbytes(2 if k > 1 else 0)),
        ])  # fmt: skip
        fields = {n: {"type": "uint8"}, self.name("v"): keys}
        if chance.random() < 0.3:
            fields[self.name("d")] = {
                "value": chance.choice([f"{n} * 2", f"{n} / 2", f"{n} if {n} else None"])
            }
        return Part(fields, lambda: bytes([k := self.small()]) + content(k))

    def to_nul(self, depth):
        keys = {"type": "text", "size": "to_nul"}
        return Part(
            {self.name("s"): keys}, lambda: self.chance.choice([b"\0", b"ab\0", b"c\0", b"a \0"])
        )

    def alternatives(self, depth):
        n, chance = self.name("n"), self.chance
        ways = [
            {"if": f"{n} == 1", "type": "uint8"},
            {"if": f"{n} < 4", "type": "int16"},
            {"type": "int24"},
        ]
        fields = {n: {"type": "uint8"}, self.name("v"): {"choose": ways}}
        return Part(
            fields, lambda: bytes([k := chance.choice([1, 2, 5])]) + chance.randbytes(min(k, 3))
        )

    def view(self, depth):
        fields = {self.name("both"): {"type": "uint16", "view": True}}
        fields |= {self.name("x"): {"type": "uint8", "count": 2}}
        return Part(fields, lambda: self.chance.randbytes(2))

    def compressed(self, depth):
        fields = {self.name("z"): {"type": "bytes", "compression": "zlib"}}
        return Part(fields, lambda: zlib.compress(bytes(self.small()), self.chance.choice([1, 6])))

    def placed(self, depth):
        """A record in which a field's place, or the bytes around it, count."""
        name, n, chance = self.name("r"), {"n": {"type": "uint8"}}, self.chance
        data = {"data": {"type": "bytes", "size": "n"}}

        def sized(k):
            return bytes([k]) + chance.randbytes(k)

        def summed(k):
            return (body := sized(k)) + bytes([sum(body) % 256])

        keys, fields, content = chance.choice([
            ({"align": 4}, n | data, lambda k: sized(k) + bytes(-(k + 1) % 4)),
            ({}, n | data | {"pad": {"type": "X", "size": "-here % 4"}}, lambda k: sized(k) + bytes(-(k + 1) % 4)),
            ({"size": "n + 1"}, n | {"data": {"type": "bytes", "size": "left"}}, sized),
            ({"gaps": "keep"}, n | {"x": {"type": "uint8", "offset": "n + 1"}}, lambda k: bytes([k, *[0] * k, 7])),
            ({}, n | data | {"sum": {"type": "uint8", "checksum": "sum(preceding) % 256"}}, summed),
            ({"size": 4, "gaps": "keep"}, {"x": {"type": "uint8", "count": 2, "stride": 2}}, lambda k: bytes([k, k // 5, 1, 0])),
            ({}, {"x": {"for": "range(2)", "name": "x{item}", "type": "uint", "size": "item + 1"}}, lambda k: chance.randbytes(3)),
            ({"max_depth": 2}, n | {"more": {"type": name, "if": "n == 1"}}, lambda k: bytes([k, 0] if k == 1 else [k])),
        ])  # fmt: skip
        self.records[name] = {"fields": fields, **keys}
        return Part({self.name("one"): {"type": name}}, lambda: content(self.small()))

    def unusual(self, depth):
        makers = [self.alternatives, self.view, self.compressed, *[self.placed] * 6]
        return self.chance.choice(makers)(depth)

    def inner(self, depth):
        name, content = self.record(depth - 1)
        return Part({self.name("one"): {"type": name}}, content)

    def counted(self, depth):
        (name, content), n = self.record(depth - 1), self.name("n")
        fields = {n: {"type": "uint8"}, self.name("list"): {"type": name, "count": n}}
        return Part(
            fields, lambda: bytes([k := self.small()]) + b"".join(content() for _ in range(k))
        )

    def filled(self, depth):
        """A list that fills a record whose size is stated."""
        (name, content), n, box = self.record(depth - 1), self.name("n"), self.name("r")
        self.records[box] = {"fields": {"items": {"type": name, "count": "to_end"}}}

        def made():
            items = b"".join(content() for _ in range(self.small()))
            return self.pack("H", len(items)) + items

        return Part({n: {"type": "uint16"}, self.name("box"): {"type": box, "size": n}}, made)

    def until(self, depth):
        name, content = self.record(depth - 1, Part({"more": {"type": "uint8"}}, lambda: b""))
        fields = {self.name("list"): {"type": name, "until": "item.more == 0"}}
        return Part(
            fields, lambda: b"".join(bytes([k]) + content() for k in range(self.small(), -1, -1))
        )

    def with_parameters(self, depth):
        n, name = self.name("n"), self.name("r")
        own = self.chance.choice([{"type": "uint8", "count": "width"}, {"value": "width + 1"}])
        self.records[name] = {"params": "width", "fields": {"a": {"type": "uint8"}, "b": own}}
        fields = {
            n: {"type": "uint8"},
            self.name("list"): {"type": name, "count": 2, "with": {"width": n}},
        }
        return Part(
            fields,
            lambda: (
                bytes([k := self.small()])
                + self.chance.randbytes(2 + (2 * k if "type" in own else 0))
            ),
        )

    def chosen(self, depth):
        """The `choose` of a field, and the maker of one of its records."""
        made = [
            self.record(depth, Part({"tag": {"type": "uint8"}}, lambda tag=tag: bytes([tag])))
            for tag in range(self.chance.randint(2, 3))
        ]
        cases = {name: f"item.tag == {tag}" for tag, (name, _) in enumerate(made)}
        return {"choose": cases}, lambda: self.chance.choice(made)[1]()

    def choice(self, depth):
        keys, content = self.chosen(depth - 1)
        return Part({self.name("body"): keys}, content)

    FLAT = [number, number, bits, sized, sized, sized, to_nul, unusual, unusual]  # noqa: RUF012
    NESTING = [inner, counted, counted, filled, until, with_parameters, choice]  # noqa: RUF012

    def framed(self, depth):
        name, content = self.record(depth, framing="fortran")

        def made():
            body = content()
            return self.pack("I", len(body)) + body + self.pack("I", len(body))

        return {"type": name}, made

    def self_sized(self, depth):
        name, content = self.record(
            depth, Part({"length": {"type": "uint16"}}, lambda: b""), size="length + 2"
        )

        def made():
            body = content()
            return self.pack("H", len(body)) + body

        return {"type": name}, made

    def plain(self, depth):
        name, content = self.record(depth)
        return {"type": name}, content


def binary_file(chance):
    """A schema's text, and a sound file of it."""
    generator = Generator(chance)
    make = chance.choice(
        [Generator.plain] * 3 + [Generator.chosen] * 2 + [Generator.framed, Generator.self_sized]
    )
    keys, content = make(generator, chance.choice([0, 1, 1, 2]))
    schema = {
        "format": "made",
        "byte_order": "big" if generator.order == ">" else "little",
        "records": generator.records,
        "file": {"rows": keys | {"count": "to_end"}},
    }
    return yaml.safe_dump(schema, sort_keys=False), b"".join(
        content() for _ in range(chance.randint(3, 14))
    )


TEXT_SCHEMA = """
format: made
records:
  listed:
    list: STYLE
    fields:
      n:     {type: int32, missing: 9}
      name:  {type: text, size: 4}
      reals: {type: float64, COUNT}
      twice: {value: 2 * n}
  pair:
    template: "P {key} = {tags}"
    fields:
      key:  {type: uint8}
      tags: {type: float64, ends_with: ;}
  card:
    line: 6
    fields:
      mark:  {type: A1}
      value: {type: F5.1}
  group:
    fields:
      head:  {type: pair}
      cards: {type: card, while: item.mark == "C"}
file:
  rows: {type: ROW, count: to_end}
"""


def text_file(chance):
    row, count = (
        chance.choice(["listed", "listed", "pair", "card", "group"]),
        chance.choice(["max_count: 3", "count: 2", "count: n"]),
    )

    def usually(usual, *others):
        return usual if chance.random() < 0.9 else chance.choice(others)

    def listed():
        n = chance.randint(0, 3)
        reals = [
            usually(f"{chance.randint(-9, 99)}.5", "1.50", "25-1", "1*7.", "3")
            for _ in range(2 if "2" in count else n)
        ]
        tokens = [
            usually(str(n), f"+{n}", f"0{n}"),
            usually("'ab'", "bare", "'it''s'", "'a/b'", "'too long'", '"x"'),
            *reals,
        ]
        return "".join(usually(", ", ",", " ", " , ", "\n") + token for token in tokens).lstrip(
            ", "
        ) + usually("/", " / a remark", ",/")

    def pair():
        return f"P {chance.randint(0, 99)}{usually(' = ', '=', '  =  ')}" + "1.5;" * chance.randint(
            0, 2
        )

    def card():
        return "C" + usually(
            f"{chance.randint(-99, 99) / 10:5.1f}", "  015", "     ", "", " 1.5   "
        )

    def group():
        return "\n".join([pair(), *(card() for _ in range(chance.randint(0, 3)))])

    make = {"listed": listed, "pair": pair, "card": card, "group": group}[row]
    text = "".join(make() + usually("\n", "\r\n", "\n\n") for _ in range(chance.randint(3, 14)))
    schema = TEXT_SCHEMA.replace("STYLE", chance.choice(["slash", "plain"])).replace("COUNT", count)
    return schema.replace("ROW", row), text.encode()


def damaged(data, chance):
    changed = bytearray(data)
    if chance.random() < 0.25:
        return bytes(changed[: chance.randrange(len(data))])
    for _ in range(chance.choice([1, 1, 2])):
        changed[chance.randrange(len(data))] = chance.choice(b"\0\1\2\xff 19,/'\nx")
    return bytes(changed)
