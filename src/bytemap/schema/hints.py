"""What to suggest for an unknown key or type, given how other tools spell theirs.

The spellings are those of Kaitai Struct, construct, NumPy, C and Fortran. A hint that would load
but read other values is worse than none, so a number's type is never guessed from similar letters.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection

_KEYS = {
    "codes": "enum enums mapping choices",
    "size": "length len bytes nbytes itemsize size-eos",
    "count": "repeat repeat-expr shape array items dims dimensions times",
    "byte_order": "endian endianness byteorder order",
    "until": "repeat-until",
    "const": "contents constant magic",
    "at": "pos pointer position",
    "choose": "switch switch-on cases",
    "if": "when condition",
    "type": "dtype datatype data_type",
    "fields": "seq columns struct",
    "file": "seq",
    "records": "types",
    "format": "id name",
    "import": "imports",
    "doc": "description desc comment",
    "unit": "units",
    "scale": "factor multiplier scale_factor scaling_factor",
    "plus": "add_offset bias intercept",
    "missing": "null nodata fill_value missing_value missing_constant na",
    "expect": "valid check assert",
    "cols": "col column columns",
    "width": "bit_length nbits",
    "value": "computed expr expression",
    "encoding": "charset",
}
_TYPES = {
    "int8": "int8_t schar",
    "uint8": "uchar ubyte byte unsignedchar",
    "int16": "short",
    "uint16": "ushort unsignedshort",
    "uint32": "unsignedint",
    "int64": "longlong",
    "uint64": "ulonglong unsignedlonglong",
    "float16": "half",
    "float32": "single",
    "float64": "double doubleprecision",
    "text": "str string char character paddedstring",
    "bool": "boolean flag logical",
    "varint": "vlq_base128_le",
    "X": "padding pad skip",
}
_ADVICE = {
    "float real": "say float32 or float64",
    "long ulong integer unsigned": "say how many bits, as in int32 or uint64",
    "complex": "say complex64 or complex128",
    "strz cstring": "say type: text, size: to_nul",
    "greedybytes": "say type: bytes, size: to_end",
}
_KINDS = {"u": "uint", "s": "int", "i": "int", "f": "float", "c": "complex"}
_SHORT = re.compile(r"(?P<mark>[<>=|]?)(?P<kind>[usifc])(?P<bytes>\d\d?)(?P<order>[lb]e)?")
_LONG = re.compile(r"(?P<kind>u?int|float)(?P<bits>\d+)(?:_t|(?P<sign>[us]?)(?P<order>[lbn]))?")
_STARRED = re.compile(r"(?P<kind>integer|real|complex)\*(?P<bytes>\d\d?)")


def key_hint(name: str, keys: Collection[str]) -> str:
    """The end of a message about an unknown key."""
    for key, others in _KEYS.items():
        if key in keys and name.lower() in others.split():
            return f"did you mean {key!r}?"
    return _nearest(name, keys) or f"choose from {', '.join(keys)}"


def type_hint(name: str, records: Collection[str], types: Collection[str]) -> str:
    """The end of a message about an unknown type. `types` has examples of the built-in ones."""
    plain = name.lower().replace(" ", "").removeprefix("np.")
    for known, others in _TYPES.items():
        if plain in others.split():
            return f"did you mean {known!r}?"
    for others, advice in _ADVICE.items():
        if plain in others.split():
            return advice
    if characters := re.fullmatch(r"(?:\|?S|(?i:character)\*)(\d+)", name):
        return f"did you mean 'A{characters[1]}'?"
    # Among numbers, only swapped letters are a slip that leaves no doubt.
    swapped = [each for each in types if len(each) > 4 and sorted(each.lower()) == sorted(plain)]
    if swapped:
        return f"did you mean {swapped[0]!r}?"
    if hint := _number_hint(name if _SHORT.fullmatch(name) else plain, types):
        return hint
    safe = [each for each in types if each.isalpha()]
    listed = ", ".join([*list(records)[:20], *types])
    return _nearest(name, [*records, *safe]) or f"choose from {listed}"


def _number_hint(name: str, types: Collection[str]) -> str | None:
    if bits := re.fullmatch(r"b(\d+)", name):
        return f"say type: uint, width: {bits[1]}"
    if (
        match := _SHORT.fullmatch(name) or _LONG.fullmatch(name) or _STARRED.fullmatch(name)
    ) is None:
        return None
    parts = match.groupdict("")
    kind = {**_KINDS, "integer": "int", "real": "float"}.get(parts["kind"], parts["kind"])
    kind = "uint" if parts.get("sign") == "u" else kind
    size = int(parts.get("bits") or 8 * int(parts["bytes"]))
    order = {"l": "little", "<": "little", "b": "big", ">": "big"}.get(
        parts.get("mark") or parts.get("order", "")[:1]
    )
    with_order = f", with byte_order: {order}" if order and size > 8 else ""
    if f"{kind}{size}" not in types:
        is_bits = kind.endswith("int") and "bits" in parts and size < 64
        return f"for {size} bits, say type: {kind}, width: {size}" if is_bits else None
    if parts["kind"] in ("u", "s", "i", "f") and size == 64 and not (order or parts.get("mark")):
        # Rust counts bits in these names, where Kaitai and NumPy count bytes.
        one_byte = "" if kind == "float" else f", or '{kind}8' for one byte"
        return f"did you mean '{kind}64'{one_byte}?"
    return f"did you mean '{kind}{size}'{with_order}?"


def _nearest(name: str, known: Collection[str]) -> str | None:
    by_lower_case = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower()[:80], by_lower_case, n=5, cutoff=0.7)
    # Swapped letters are the commonest slip, and difflib ranks them low.
    near = [each for each in by_lower_case if sorted(each) == sorted(name.lower())] + near
    return f"did you mean {by_lower_case[near[0]]!r}?" if near else None
