"""The table of field types, and `make_codec`, which makes a field's codec.

The table drives the schema checker, the engine, the JSON Schema and the language reference.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from bytemap.fields import adapters, binary, bits, fortran, reals, text, tokens
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.digits import MAX_NUMBER_WIDTH
from bytemap.fields.packed import Packing, packed_codec
from bytemap.fields.real_reading import RealStyle

Medium = Literal["binary", "line", "list", "template", "delimiter"]
"""What a record is made of: bytes, columns, list-directed values, or values between fixed words."""
FREE_MEDIA = ("list", "template", "delimiter")
"""The media whose values have no fixed width."""


@dataclass(frozen=True)
class MissingWord:
    """In `missing`, text that appears in place of a number."""

    text: str


@dataclass(frozen=True)
class MissingPattern:
    """In `missing`, the bits of a binary float. The sign is the highest."""

    bits: int


@dataclass(frozen=True)
class Storage:
    """All that a schema says about how one value is stored. The names are the schema's keys."""

    type: str
    medium: Medium = "binary"
    byte_order: ByteOrder | None = None
    encoding: str = "latin-1"
    bits: tuple[int, int] | None = None
    width: int | None = None
    """The bits of each item of a packed array. A single value with a width has `bits` instead."""
    sign_bit: bool = False
    pad: str | None = None
    trim: str | None = None
    terminator: str | bytes | None = None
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
        """What its family of types holds: integer, real, complex, truth, text or bytes."""
        found = family_of(self.type)
        return found[0].holds if found else ""

    @property
    def keeps_blanks(self) -> bool:
        """Whether it is text whose trailing blanks are part of its value."""
        return self.trim in ("nul", "none") and self.holds == "text"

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
        return int(self.name.groupdict().get(group) or 0)


@dataclass(frozen=True)
class Family:
    """Types that differ only in size."""

    names: str
    pattern: str
    doc: str
    holds: Literal["integer", "real", "complex", "truth", "text", "bytes"]
    make: Callable[[CodecRequest], Codec]
    make_token: Callable[[CodecRequest], Codec] | None = None
    textual: bool = False
    ordered: bool = False
    """Whether the file's byte order applies."""
    reserved: bool = True
    """Whether its names are refused for records. If not, a record of such a name hides the type."""


def _word(request: CodecRequest, signed: bool) -> Codec:
    """An integer, some bits of one, or an item of a packed array."""
    storage, size = request.storage, request.size
    if storage.bits is not None and size > 8:
        return bits.LongBits(size, signed, request.order, *storage.bits)
    if not 1 <= size <= 8:
        raise ValueError(f"an integer has 1 to 8 bytes, not {size}")
    word = binary.Integer(size, signed, request.order)
    if storage.width is None:
        return word if storage.bits is None else bits.Bits(word, *storage.bits)
    least = int(signed or storage.sign_bit)
    if not least <= storage.width <= 8 * size:
        raise ValueError(f"width must be {least} to {8 * size} bits, not {storage.width}")
    item = bits.Bits(word, 0, storage.width - 1)
    item.bit_width = storage.width
    return item


def _integer(request: CodecRequest) -> Codec:
    storage = request.storage
    if not storage.sign_bit:
        return _word(request, signed=not request.name["unsigned"])
    first, last = storage.bits or (0, (storage.width or 8 * request.size) - 1)
    return bits.SignBit(_word(request, signed=False), last - first + 1)


def _flag(request: CodecRequest) -> Codec:
    return binary.Flag(_word(request, signed=False))


def _bytes(request: CodecRequest) -> Codec:
    return binary.Bytes(request.size)


def _characters(request: CodecRequest) -> Codec:
    storage, size = request.storage, request.size
    if storage.medium != "binary":
        return _trimmed(storage, size, " ", "")
    pad, ending = "\0" if storage.pad == "nul" else " ", terminator_of(storage)
    encoding = encoding_of(storage, request.order)
    if encoding.startswith("utf-16"):
        if size % 2 or len(ending) % 2:
            raise ValueError("text in UTF-16, and its terminator, take an even number of bytes")
        return text.Utf16(_trimmed(storage, size // 2, pad, ending.decode(encoding)), encoding)
    alphabet = text.alphabet("latin-1" if encoding == "utf-8" else encoding)
    characters = _trimmed(storage, size, pad, "".join(alphabet[byte] for byte in ending))
    return text.Utf8(characters) if encoding == "utf-8" else text.SingleByte(characters, encoding)


def _trimmed(storage: Storage, size: int, pad: str, terminator: str) -> text.Characters:
    if storage.trim in (None, "both"):
        kind = text.Characters if storage.trim is None else text.StrippedCharacters
        return kind(size, pad, terminator)
    if storage.medium != "binary":
        raise ValueError("a line is padded with blanks, so trim can only be both")
    if storage.trim == "none" and not terminator:
        raise ValueError("text with no terminator needs trim: nul; or read it as bytes")
    return text.UntrimmedCharacters(size, "" if storage.trim == "nul" else terminator)


def encoding_of(storage: Storage, order: ByteOrder) -> str:
    return f"utf-16-{order[0]}e" if storage.encoding == "utf-16" else storage.encoding


def terminator_of(storage: Storage) -> bytes:
    """The bytes that end a text; none if nothing does."""
    if isinstance(storage.terminator, bytes):
        return storage.terminator
    return b"" if storage.terminator == "none" else bytes(unit_of(storage))


def unit_of(storage: Storage) -> int:
    """The bytes in a unit of text."""
    return 2 if storage.encoding.startswith("utf-16") else 1


def _fortran_integer(request: CodecRequest) -> Codec:
    storage, least = request.storage, request.number("least")
    if least > request.size:
        raise ValueError(f"{storage.type} has more digits than columns")
    if storage.radix != 10 and storage.blanks == "zero":
        raise ValueError("blanks: zero applies to decimal numbers only")
    zero_filled, blanks_are_zeros = storage.pad == "zero", storage.blanks == "zero"
    kind = fortran.UnsignedInteger if storage.type.startswith("U") else fortran.FortranInteger
    return kind(request.size, zero_filled, blanks_are_zeros, storage.radix, least)


def _fortran_real(request: CodecRequest) -> Codec:
    storage, parts = request.storage, request.name.groupdict()
    kind, decimals, factor = parts["kind"], request.number("decimals"), request.number("factor")
    leading = 1 if kind == "ES" else factor
    # Fortran cannot write E with no digits at all, so that is written as F with no decimals is.
    is_free = parts.get("decimals") is None or (kind != "F" and not decimals and not leading)
    if is_free and storage.point not in (None, "free"):
        raise ValueError(f"{storage.type} has no decimals to imply; leave out point")
    if decimals > request.size or (kind != "F" and leading > decimals + 1):
        raise ValueError(f"{storage.type} has an impossible number of decimals")
    if storage.point == "implied" and kind != "F" and (leading or parts.get("exponent")):
        raise ValueError(f"{storage.type} is always written with its point")
    if storage.point == "free" and factor and kind == "F":
        raise ValueError(f"{storage.type} cannot have a free point, since P moves it")
    point = "free" if is_free else storage.point
    style = RealStyle(
        storage.type if parts["width"] else f"{kind}{request.size}",
        kind if kind in ("F", "D") else "E",
        request.size,
        decimals,
        storage.pad == "zero",
        point,
        storage.blanks,
        0 if point == "free" else factor,
        leading,
        request.number("exponent") or None,
    )
    if is_free:
        return reals.FreeReal(style)
    return reals.FixedReal(style) if kind == "F" else reals.ExponentReal(style)


def _integer_token(request: CodecRequest) -> Codec:
    signed = not request.name["unsigned"]
    return tokens.IntegerToken(request.number("bits") or 64, signed, request.storage.radix)


def _real_token(request: CodecRequest) -> Codec:
    storage = request.storage
    if storage.radix not in (10, 16):
        raise ValueError("a real number has radix 10 or 16")
    if storage.radix == 16 and storage.digits is not None:
        raise ValueError("digits applies to decimal numbers only")
    if storage.radix == 16:
        return tokens.HexRealToken()
    return (tokens.RealCell if storage.medium == "delimiter" else tokens.RealToken)(storage.digits)


def _logical_token(request: CodecRequest) -> Codec:
    return tokens.LogicalCell() if request.storage.medium == "delimiter" else tokens.LogicalToken()


def _text_token(request: CodecRequest) -> Codec:
    if request.storage.medium == "list":
        return tokens.TextToken(request.size or None)
    if request.name["width"]:
        where = "template" if request.storage.medium == "template" else "delimited record"
        raise ValueError(f"in a {where}, text has no size")
    return tokens.BareText(request.storage.medium == "delimiter")


def _vax_float(request: CodecRequest) -> Codec:
    return binary.VaxFloat(request.size, exponent_bits=11 if request.name[0] == "vax_g" else 8)


_DIGITS = r"(?P<width>[1-9]\d{0,2})"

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
        "complex64, complex128",
        r"complex(?P<bits>64|128)",
        "Two IEEE 754 floats: the real and the imaginary part.",
        "complex",
        lambda request: binary.Complex(request.size, request.order),
        ordered=True,
        reserved=False,
    ),
    Family(
        "varint, zigzag",
        r"varint|zigzag",
        "An unsigned or a signed integer of up to 64 bits, in as many bytes as it needs, as in "
        "Protocol Buffers.",
        "integer",
        lambda request: binary.VarInt(request.size, signed=request.name[0] == "zigzag"),
        reserved=False,
    ),
    Family(
        "vax_f, vax_d, vax_g",
        r"vax_[fdg]",
        "A VAX float of 4, 8 and 8 bytes, always in the VAX's own byte order. The reserved "
        "operand reads as NaN.",
        "real",
        _vax_float,
    ),
    Family(
        "ibm32, ibm64",
        r"ibm(?P<bits>32|64)",
        "An IBM System/360 hexadecimal float.",
        "real",
        lambda request: binary.IbmFloat(request.size, request.order),
        ordered=True,
    ),
    Family(
        "bool, bool16, bool32, bool64",
        r"bool(?P<bits>16|32|64)?",
        "An integer of 1, 2, 4 or 8 bytes that is true unless it is zero.",
        "truth",
        _flag,
        _logical_token,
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
        "I, Iw, Iw.m",
        rf"I(?:{_DIGITS}(?:\.(?P<least>\d{{1,3}}))?)?",
        "A whole number in w characters, written with at least m digits. Blank is missing.",
        "integer",
        _fortran_integer,
        textual=True,
    ),
    Family(
        "Uw",
        f"U{_DIGITS}",
        "As `Iw`, for a whole number from 0 to 2^64 - 1.",
        "integer",
        _fortran_integer,
        textual=True,
        reserved=False,
    ),
    Family(
        "Fw.d, Ew.d, Dw.d, ESw.d, Gw.d",
        rf"(?:(?P<factor>\d)P,?)?(?P<kind>[FEDG]|ES){_DIGITS}\.(?P<decimals>\d{{1,2}})"
        r"(?:E(?P<exponent>[1-4]))?",
        "A real in w characters, with d decimals implied unless a point is written. Blank is "
        "missing. All but F are written with an exponent. `1PE12.4` and `E12.4E3` work too.",
        "real",
        _fortran_real,
        textual=True,
    ),
    Family(
        "F, Fw",
        f"(?P<kind>F){_DIGITS}?",
        "A real in w characters with no implied point, written with as many digits as fit. Blank "
        "is missing.",
        "real",
        _fortran_real,
        textual=True,
        reserved=False,
    ),
    Family(
        "L, Lw",
        f"L{_DIGITS}?",
        "T or F in w characters. Blank is missing.",
        "truth",
        lambda request: fortran.FortranLogical(request.size),
        textual=True,
    ),
    Family(
        "B, Bw",
        f"B{_DIGITS}?",
        "1 or 0 in w characters, for true or false. What `Lw` reads is read too. Blank is missing.",
        "truth",
        lambda request: fortran.Boolean(request.size),
        lambda _: tokens.BooleanToken(),
        textual=True,
        reserved=False,
    ),
    Family(
        "Y, Yw",
        f"Y{_DIGITS}?",
        "As `Lw`, and Y or N is read too. It is written as T or F.",
        "truth",
        lambda request: fortran.YesNo(request.size),
        textual=True,
        reserved=False,
    ),
)
ANY = "any type"
"""Of a field whose alternatives have no type in common. It has no codec."""
SELF_DELIMITING = ("varint", "zigzag")

_SIZES = {"vax_f": 4, "vax_d": 8, "vax_g": 8, "bool": 1}

SKIP = re.compile(r"X([1-9]\d{0,5})?|([1-9]\d{0,5})X")
"""`X`, `Xw` or `wX`: columns or bytes that hold no value. They are kept as a gap."""

EXAMPLE_NAMES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in range(8, 65, 8)),
    *("float16", "float32", "float64", "vax_f", "vax_d", "vax_g", "ibm32", "ibm64"),
    *("complex64", "complex128", "varint", "zigzag", "F12"),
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
        codec = tokens.Quoted(codec) if storage.quoted and storage.medium != "delimiter" else codec
    elif family.textual and family.holds != "text" and not 0 < size <= MAX_NUMBER_WIDTH:
        raise ValueError(f"a number takes 1 to {MAX_NUMBER_WIDTH} characters, not {size}")
    else:
        codec = family.make(request)
    if storage.sign_leads is not None:
        codec = fortran.Signed(codec, storage.sign_leads, storage.signs)
    if words := [mark.text for mark in storage.missing if isinstance(mark, MissingWord)]:
        is_first = isinstance(storage.missing[0], MissingWord)
        codec = adapters.MissingWords(codec, words, words[0] if is_first else None)
    if storage.invalid == "placeholder":
        codec = adapters.Placeholders(codec)
    if storage.trim == "nul" and family.holds != "text":
        codec = fortran.NulEnded(codec)
    if codec.textual and storage.medium == "binary":
        # A number's characters are the same in UTF-8 and Latin-1.
        codec = text.SingleByte(codec, storage.encoding.replace("utf-8", "latin-1"))
    if patterns := [mark.bits for mark in storage.missing if isinstance(mark, MissingPattern)]:
        raws = [_stored_bits(each, storage.type, size, request.order) for each in patterns]
        codec = adapters.MissingPatterns(codec, raws)
    return _with_adapters(codec, storage, order)


def real_from_bits(name: str, size: int, pattern: int) -> Any:
    """The value of a binary float of this type, from its bits. The sign is the highest."""
    return make_codec(Storage(name), size, "big").decode(_stored_bits(pattern, name, size, "big"))


def _stored_bits(pattern: int, name: str, size: int, order: ByteOrder) -> bytes:
    if pattern >> 8 * size:
        raise CodecError(f"a pattern of {8 * size} bits")
    if name.startswith("vax"):
        raw = pattern.to_bytes(size, "big")
        return bytes(raw[place ^ 1] for place in range(size))
    return pattern.to_bytes(size, order)


def _with_adapters(codec: Codec, storage: Storage, order: ByteOrder) -> Codec:
    is_scaled = storage.scale is not None or storage.plus is not None
    if storage.missing:
        # Words and patterns are known to the codec already, which writes them for None.
        marks = [
            None if isinstance(each, MissingWord | MissingPattern) else each
            for each in storage.missing
        ]
        if storage.medium == "list":
            marks.insert(0, None)
        codec = adapters.Missing(codec, marks, converted=is_scaled or storage.packed is not None)
    if storage.packed is not None:
        # With `invalid`, a schema has said that 60 seconds are to be read as missing.
        packing = Packing(
            storage.packed, storage.first_year, storage.carry, storage.invalid != "missing"
        )
        codec = packed_codec(codec, packing)
    is_number = codec.dtype.kind in "iuf"
    if not is_number and {storage.scale, storage.plus, storage.min, storage.max} != {None}:
        raise ValueError("scale, plus, min and max apply to numbers only")
    if is_scaled:
        codec = adapters.Scaled(codec, storage.scale or 1.0, storage.plus or 0.0)
    if storage.min is not None or storage.max is not None:
        codec = adapters.Limited(codec, storage.min, storage.max)
    if storage.invalid == "missing":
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
