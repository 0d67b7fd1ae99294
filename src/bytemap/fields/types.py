"""The table of field types, and `make_codec`, which makes a field's codec.

The table drives the schema checker, the engine, the JSON Schema and the language reference.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from bytemap.fields import adapters, binary, fortran, text, tokens
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Codec
from bytemap.fields.packed import packed_codec

Medium = Literal["binary", "line", "list", "template"]
"""What a record is made of: bytes, columns, list-directed values, or values between fixed words."""
FREE_MEDIA = ("list", "template")
"""The media whose values have no fixed width."""

MAX_NUMBER_WIDTH = 255


@dataclass(frozen=True)
class Storage:
    """All that a schema says about how one value is stored. The names are the schema's keys."""

    type: str
    medium: Medium = "binary"
    byte_order: ByteOrder | None = None
    encoding: str = "latin-1"
    bits: tuple[int, int] | None = None
    pad: str | None = None
    terminator: str | None = None
    point: str | None = None
    blanks: str | None = None
    sign_leads: bool | None = None
    """None unless the sign has a column of its own."""
    signs: str = "+-"
    radix: int = 10
    digits: int | None = None
    quoted: bool = False
    missing: tuple[Any, ...] = ()
    packed: str | None = None
    first_year: int = 1900
    carry: bool = False
    scale: float | None = None
    plus: float | None = None
    min: float | None = None
    max: float | None = None
    invalid: str | None = None
    const: Any = None
    marks: tuple[Any, Any] | None = None
    """The values that name big-endian and little-endian order."""
    codes: tuple[tuple[Any, str], ...] = ()

    @property
    def holds(self) -> str:
        """What its family of types holds: integer, real, truth, text or bytes."""
        found = family_of(self.type)
        return found[0].holds if found else ""

    @property
    def is_token(self) -> bool:
        """Whether the value has no fixed width."""
        return self.medium in FREE_MEDIA


@dataclass(frozen=True)
class CodecRequest:
    """A type to be made: its name as matched, its field's keys, its size and byte order."""

    name: re.Match[str]
    storage: Storage
    size: int
    order: ByteOrder

    def number(self, group: str) -> int:
        return int(self.name[group] or 0)


@dataclass(frozen=True)
class Family:
    """Types that differ only in size."""

    names: str
    pattern: str
    doc: str
    holds: Literal["integer", "real", "truth", "text", "bytes"]
    make: Callable[[CodecRequest], Codec]
    make_token: Callable[[CodecRequest], Codec] | None = None
    textual: bool = False
    ordered: bool = False
    """Whether the file's byte order applies."""


def _integer(request: CodecRequest) -> Codec:
    if not 1 <= request.size <= 8:
        raise ValueError(f"an integer has 1 to 8 bytes, not {request.size}")
    word = binary.Integer(request.size, not request.name["unsigned"], request.order)
    return word if request.storage.bits is None else binary.Bits(word, *request.storage.bits)


def _flag(request: CodecRequest) -> Codec:
    word = binary.Integer(request.size, False, request.order)
    bits = request.storage.bits
    return binary.Flag(word if bits is None else binary.Bits(word, *bits))


def _bytes(request: CodecRequest) -> Codec:
    return binary.Bytes(request.size)


def _characters(request: CodecRequest) -> Codec:
    storage = request.storage
    terminated = storage.terminator != "none" and storage.medium == "binary"
    return text.Characters(request.size, "\0" if storage.pad == "nul" else " ", terminated)


def _fortran_integer(request: CodecRequest) -> Codec:
    storage = request.storage
    return fortran.FortranInteger(request.size, storage.pad == "zero", storage.blanks == "zero")


def _fortran_real(request: CodecRequest) -> Codec:
    storage, letter = request.storage, request.name[0][0]
    zero_filled, decimals = storage.pad == "zero", request.number("decimals")
    style = fortran.RealStyle(
        letter, request.size, decimals, zero_filled, storage.point, storage.blanks
    )
    if style.decimals > style.size or (letter != "F" and not style.decimals):
        raise ValueError(f"{style} has an impossible number of decimals")
    return fortran.FixedReal(style) if letter == "F" else fortran.ExponentReal(style)


def _integer_token(request: CodecRequest) -> Codec:
    bits, signed = request.number("bits") or 64, not request.name["unsigned"]
    return tokens.IntegerToken(bits, signed, request.storage.radix)


def _real_token(request: CodecRequest) -> Codec:
    storage = request.storage
    if storage.radix == 16 and storage.digits is not None:
        raise ValueError("digits applies to decimal numbers only")
    return tokens.HexRealToken() if storage.radix == 16 else tokens.RealToken(storage.digits)


def _text_token(request: CodecRequest) -> Codec:
    if request.storage.medium == "list":
        return tokens.TextToken(request.size or None)
    if request.name["width"]:
        raise ValueError("in a template, text has no size")
    return tokens.BareText()


def _vax_float(request: CodecRequest) -> Codec:
    return binary.VaxFloat(request.size, exponent_bits=11 if request.name[0] == "vax_g" else 8)


_DIGITS = r"(?P<width>[1-9]\d{0,2})"
_DECIMALS = r"\.(?P<decimals>\d{1,2})"

FAMILIES = (
    Family(
        "int8, int16, int24 ... int64; uint8 ... uint64; int, uint",
        r"(?P<unsigned>u?)int(?P<bits>8|16|24|32|40|48|56|64)?",
        "An integer of 1 to 8 bytes, two's complement or unsigned. `int` and `uint` take a `size`.",
        "integer",
        _integer,
        _integer_token,
        ordered=True,
    ),
    Family(
        "float16, float32, float64",
        r"float(?P<bits>16|32|64)",
        "An IEEE 754 float.",
        "real",
        lambda request: binary.Float(request.size, request.order),
        _real_token,
        ordered=True,
    ),
    Family(
        "vax_f, vax_d, vax_g",
        r"vax_[fdg]",
        "A VAX float of 4, 8 and 8 bytes. The reserved operand reads as NaN.",
        "real",
        _vax_float,
    ),
    Family(
        "ibm32, ibm64",
        r"ibm(?P<bits>32|64)",
        "An IBM System/360 hexadecimal float.",
        "real",
        lambda request: binary.IbmFloat(request.size),
    ),
    Family(
        "bool, bool16, bool32, bool64",
        r"bool(?P<bits>16|32|64)?",
        "An integer of 1, 2, 4 or 8 bytes that is true unless it is zero.",
        "truth",
        _flag,
        lambda _: tokens.LogicalToken(),
        ordered=True,
    ),
    Family("bytes", "bytes", "`size` bytes that are not interpreted.", "bytes", _bytes),
    Family(
        "text, A, Aw",
        r"text|A(?P<width>[1-9]\d{0,5})?",
        "Text of `size` or w characters. It is read without its padding.",
        "text",
        _characters,
        _text_token,
        textual=True,
    ),
    Family(
        "I, Iw",
        f"I{_DIGITS}?",
        "A whole number in w characters. Blank is missing.",
        "integer",
        _fortran_integer,
        textual=True,
    ),
    Family(
        "Fw.d, Ew.d, Dw.d",
        f"[FED]{_DIGITS}{_DECIMALS}",
        "A real in w characters, with d decimals implied unless a point is written. Blank is "
        "missing. E and D are written with an exponent and d significant digits.",
        "real",
        _fortran_real,
        textual=True,
    ),
    Family(
        "L, Lw",
        f"L{_DIGITS}?",
        "T or F in w characters. Blank is missing.",
        "truth",
        lambda request: fortran.FortranLogical(request.size),
        textual=True,
    ),
)
_SIZES = {"vax_f": 4, "vax_d": 8, "vax_g": 8, "bool": 1}

SKIP = re.compile(r"X([1-9]\d{0,5})?|([1-9]\d{0,5})X")
"""`X`, `Xw` or `wX`: columns or bytes that hold no value. They are kept as a gap."""

EXAMPLE_NAMES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in range(8, 65, 8)),
    *("float16", "float32", "float64", "vax_f", "vax_d", "vax_g", "ibm32", "ibm64"),
    *("bool", "bytes", "text", "A8", "I4", "F8.3", "E12.5", "D23.16", "L1", "X"),
)


@functools.lru_cache(256)
def family_of(name: str) -> tuple[Family, re.Match[str]] | None:
    """The family that a type's name belongs to, and the name's parts."""
    for family in FAMILIES:
        if match := re.fullmatch(family.pattern, name):
            return family, match
    return None


def size_in(name: re.Match[str]) -> int | None:
    """The size that a type's name gives, or None if the field must give one."""
    parts = name.groupdict()
    return int(parts.get("width") or 0) or int(parts.get("bits") or 0) // 8 or _SIZES.get(name[0])


def make_codec(storage: Storage, size: int, order: ByteOrder) -> Codec:
    """The codec of a field of `size` bytes or columns, in a file of this byte order.

    A sign column does not count. Raises ValueError or CodecError if the keys contradict each other.
    """
    found = family_of(storage.type)
    assert found is not None, "the schema checker admits known types only"
    family, name = found
    request = CodecRequest(name, storage, size, storage.byte_order or order)
    if storage.is_token:
        assert family.make_token is not None, "the schema checker admits no other in a list"
        codec = family.make_token(request)
        return _with_adapters(tokens.Quoted(codec) if storage.quoted else codec, storage, order)
    if family.textual and family.holds != "text" and not 0 < size <= MAX_NUMBER_WIDTH:
        raise ValueError(f"a number takes 1 to {MAX_NUMBER_WIDTH} characters, not {size}")
    codec = family.make(request)
    if storage.sign_leads is not None:
        codec = fortran.Signed(codec, storage.sign_leads, storage.signs)
    if codec.textual and storage.medium == "binary":
        if storage.encoding == "utf-8" and family.holds == "text":
            codec = text.Utf8(codec)
        else:
            # A number's characters are the same in UTF-8 and Latin-1.
            codec = text.SingleByte(codec, storage.encoding.replace("utf-8", "latin-1"))
    return _with_adapters(codec, storage, order)


def _with_adapters(codec: Codec, storage: Storage, order: ByteOrder) -> Codec:
    if storage.missing:
        null = (None,) if storage.medium == "list" else ()
        empty = (None,) if storage.medium == "template" and codec.dtype.kind != "U" else ()
        codec = adapters.Missing(codec, (*null, *storage.missing, *empty))
    if storage.packed is not None:
        codec = packed_codec(codec, storage.packed, storage.first_year, storage.carry)
    is_number = codec.dtype.kind in "iuf"
    if not is_number and {storage.scale, storage.plus, storage.min, storage.max} != {None}:
        raise ValueError("scale, plus, min and max apply to numbers only")
    if storage.scale is not None or storage.plus is not None:
        codec = adapters.Scaled(codec, storage.scale or 1.0, storage.plus or 0.0)
    if storage.min is not None or storage.max is not None:
        codec = adapters.Limited(codec, storage.min, storage.max)
    if storage.invalid is not None:
        codec = adapters.InvalidAsMissing(codec)
        codec.encode(None)
    if storage.const is not None:
        codec = adapters.Constant(codec, storage.const)
    if storage.marks is not None:
        own, other = storage.marks if order == "big" else storage.marks[::-1]
        codec.encode(other)
        codec = adapters.OrderMark(codec, own, other)
    if storage.codes and codec.dtype.kind != "U":
        codec = adapters.CodeNames(codec, dict(storage.codes))
    return codec
