"""Random construct Structs, each with a way to draw values that construct can build."""

import math
from typing import Any, NamedTuple

import construct as c
import numpy as np
from construct import len_, obj_, this
from hypothesis import strategies as st


class Part(NamedTuple):
    """`value(draw, known)` draws a value, given those of this Struct and the enclosing ones."""

    construct: Any
    value: Any


CODES = {"low": 1, "high": 2}
ENCODINGS = ["ascii", "utf8", "utf_16_le", "utf_16_be"]
PREFIXES = [c.Byte, c.Int16ul, c.Int32sb, c.VarInt]


def plain(value, trimmed=False):
    """Either library's values as plain data, with codes for an Enum's names and no `_` keys."""
    if isinstance(value, dict):
        return {
            key: plain(each, trimmed) for key, each in dict.items(value) if not key.startswith("_")
        }
    if isinstance(value, np.ndarray):
        return plain(value.tolist(), trimmed)
    if isinstance(value, list):
        return [plain(each, trimmed) for each in value]
    if isinstance(value, str):
        return CODES.get(value, value.rstrip("\0") if trimmed else value)
    return "NaN" if isinstance(value, float) and math.isnan(value) else value


def drawn(construct, strategy):
    return Part(construct, lambda draw, known: draw(strategy))


def whole(bits, signed):
    low = -(2 ** (bits - 1)) if signed else 0
    return st.integers(low, low + 2**bits - 1)


def texts(encoding):
    letters = "ab Z'" if encoding == "ascii" else "ab é€𝄞"
    return st.text(letters, max_size=3)


@st.composite
def numbers(draw):
    size, order = draw(st.sampled_from([1, 2, 3, 4, 8])), draw(st.sampled_from("bl"))
    if size in (2, 4, 8) and draw(st.booleans()):
        part = drawn(
            getattr(c, f"Float{8 * size}{order}"), st.floats(width=8 * size, allow_nan=False)
        )
    else:
        sign = draw(st.sampled_from("us"))
        part = drawn(getattr(c, f"Int{8 * size}{sign}{order}"), whole(8 * size, sign == "s"))
    return (
        part._replace(construct=c.ByteSwapped(part.construct))
        if draw(st.integers(0, 5)) == 5
        else part
    )


@st.composite
def bit_structs(draw):
    widths = draw(st.lists(st.sampled_from([1, 1, 3, 8, 13]), min_size=1, max_size=4))
    members, strategies = [], {}
    for number, width in enumerate(widths):
        signed = draw(st.booleans())
        members.append(f"b{number}" / (c.Flag if width == 1 else c.BitsInteger(width, signed)))
        strategies[f"b{number}"] = st.booleans() if width == 1 else whole(width, signed)
    members.insert(draw(st.integers(0, len(members))), c.Padding(-sum(widths) % 8))
    struct = c.BitStruct(*members)
    struct = c.ByteSwapped(struct) if draw(st.booleans()) else struct
    return drawn(struct, st.fixed_dictionaries(strategies))


def strings(encoding):
    kinds = [c.CString(encoding), c.PaddedString(12, encoding)]
    kinds += [c.PascalString(prefix, encoding) for prefix in PREFIXES]
    return st.sampled_from([drawn(each, texts(encoding)) for each in kinds])


SIMPLE = st.sampled_from(
    [
        drawn(c.Flag, st.booleans()),
        drawn(c.VarInt, whole(64, False)),
        drawn(c.ZigZag, whole(64, True)),
        drawn(c.Enum(c.Int16ub, **CODES), st.sampled_from(["low", "high", 7])),
        drawn(
            c.FlagsEnum(c.Int16ul, a=1, b=0x400),
            st.fixed_dictionaries({"a": st.booleans(), "b": st.booleans()}),
        ),
        drawn(c.Bytes(2), st.binary(min_size=2, max_size=2)),
        *(drawn(c.Prefixed(each, c.GreedyBytes), st.binary(max_size=3)) for each in PREFIXES),
        drawn(c.Prefixed(c.Byte, c.GreedyBytes, includelength=True), st.binary(max_size=3)),
        drawn(c.Prefixed(c.Byte, c.GreedyRange(c.Int16ul)), st.lists(whole(16, False), max_size=3)),
    ]
)
OPAQUE = st.sampled_from(
    [
        drawn(c.ExprAdapter(c.Byte, obj_ + 1, obj_ - 1), st.integers(1, 256)),
        drawn(c.BytesInteger(9), whole(72, False)),
        drawn(c.RepeatUntil(obj_ == 0, c.Byte), st.sampled_from([[0], [3, 4, 0]])),
    ]
)
LEAVES = st.one_of(numbers(), SIMPLE, st.sampled_from(ENCODINGS).flatmap(strings), bit_structs())
UNGIVEN = st.sampled_from([c.Const(b"\x89M"), c.Const(7, c.Int16ul), c.Default(c.Int16sb, -3)])


@st.composite
def counters(draw, levels):
    """An expression that is 0 to 4, and a Python function that gives its value."""
    up = draw(st.integers(0, levels - 1))
    path = this
    for _ in range(up):
        path = path._
    formula = draw(
        st.sampled_from(
            [
                lambda n: n,
                lambda n: n + 1,
                lambda n: (n * 3) % 4,
                lambda n: (3 - n) >> 1,
                lambda n: (n > 1) + (n & 1),
                lambda n: -n // 2 + 2,
                lambda n: ((n != 1) & (n < 3)) * 2,
            ]
        )
    )
    return formula(path.n), lambda known: formula(known[-1 - up]["n"])


def listed(construct, item, count):
    return Part(
        construct, lambda draw, known: [item.value(draw, known) for _ in range(count(draw, known))]
    )


def chosen(construct, pick):
    return Part(construct, lambda draw, known: pick(known).value(draw, known))


@st.composite
def parts(draw, levels, depth, opaque):
    """A member of a Struct that lies in `levels` - 1 others. Each has a small number `n`."""
    leaves = LEAVES | OPAQUE if opaque else LEAVES
    if not depth:
        return draw(leaves)
    inner = st.one_of(parts(levels, depth - 1, opaque), structs(levels + 1, depth - 1, opaque))
    expression, compute = draw(counters(levels))
    if opaque and draw(st.booleans()):
        symbolic = expression
        expression = lambda context: symbolic(context)  # noqa: E731
    nothing = drawn(c.Pass, st.none())
    kinds = "leaf struct bytes array prefixed_array if else switch aligned padded prefixed until"
    match draw(st.sampled_from([*kinds.split(), "sized_list"])):
        case "leaf":
            return draw(leaves)
        case "struct":
            return draw(inner)
        case "bytes":
            return Part(c.Bytes(expression), lambda draw, known: b"x\0yz"[: compute(known)])
        case "array":
            item = draw(inner)
            return listed(
                c.Array(expression, item.construct), item, lambda _, known: compute(known)
            )
        case "prefixed_array":
            item = draw(leaves | structs(1, depth - 1, opaque))
            array = c.PrefixedArray(draw(st.sampled_from(PREFIXES)), item.construct)
            return listed(array, item, lambda draw, known: draw(st.integers(0, 2)))
        case "sized_list":
            item = draw(leaves | structs(levels + 1, 0, opaque))
            sized = c.Prefixed(draw(st.sampled_from(PREFIXES[1:])), c.GreedyRange(item.construct))
            return listed(sized, item, lambda draw, known: draw(st.integers(0, 2)))
        case "if":
            then = draw(inner)
            return chosen(
                c.If(expression, then.construct), lambda known: then if compute(known) else nothing
            )
        case "else":
            then, other = draw(inner), draw(inner)
            either = c.IfThenElse(expression, then.construct, other.construct)
            return chosen(either, lambda known: then if compute(known) else other)
        case "switch":
            cases = draw(
                st.dictionaries(st.integers(0, 3), inner | st.just(nothing), min_size=1, max_size=3)
            )
            other = draw(st.just(nothing) | leaves)
            constructs = {key: case.construct for key, case in cases.items()}
            switch = c.Switch(expression, constructs, other.construct)
            return chosen(switch, lambda known: cases.get(compute(known), other))
        case "aligned":
            part, pattern = draw(inner), draw(st.sampled_from([b"\0", b"\0", b"."]))
            return part._replace(construct=c.Aligned(4, part.construct, pattern))
        case "padded":
            part = draw(leaves | structs(levels + 1, 0, opaque))
            wrap = draw(st.sampled_from([c.Padded, c.FixedSized]))
            return part._replace(construct=wrap(70 if opaque else expression + 70, part.construct))
        case "prefixed":
            part, prefix = draw(inner), draw(st.sampled_from([c.Int16ub, c.VarInt]))
            return part._replace(construct=c.Prefixed(prefix, part.construct))
        case _:
            item = draw(leaves)
            struct = c.Struct("more" / c.Flag, "v" / item.construct)
            return Part(
                c.RepeatUntil(~obj_.more, struct),
                lambda draw, known: [
                    {"more": more, "v": item.value(draw, known)} for more in (True, False)
                ],
            )


@st.composite
def structs(draw, levels=1, depth=2, opaque=False):
    members = {
        f"f{number}": part
        for number, part in enumerate(
            draw(st.lists(parts(levels, depth, opaque), min_size=1, max_size=3))
        )
    }
    subcons = ["n" / c.Byte, *(name / part.construct for name, part in members.items())]
    match draw(st.integers(0, 5)):
        case 1:
            subcons.insert(1, c.Padding(draw(counters(levels))[0]))
        case 2:
            subcons.append("fixed" / draw(UNGIVEN))
        case 3:
            subcons.append("computed" / c.Computed(draw(counters(levels))[0]))
        case 4:
            members["words"] = drawn(c.Int16ub[this.total], st.lists(whole(16, False), max_size=2))
            subcons.insert(1, "total" / c.Rebuild(c.Byte, len_(this.words)))
            subcons.append("words" / members["words"].construct)

    def value(draw, known):
        values = {"n": draw(st.integers(0, 3))}
        for name, part in members.items():
            values[name] = part.value(draw, [*known, values])
        return values

    return Part(c.Struct(*subcons), value)
