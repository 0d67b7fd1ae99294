"""Every key of a stored value either takes effect on a type, or is refused for it."""

import contextlib
import warnings

import pytest

import bytemap
from bytemap.fields.codec import CodecError
from bytemap.fields.types import FAMILIES, family_of, make_codec
from bytemap.schema.expression import constant
from bytemap.schema.keys import FIELD_KEYS
from bytemap.schema.loader import load_model
from tests.support.design import record_schema

TYPES = ["int32", "uint32", "float32", "complex64", "varint", "vax_f", "ibm32", "bool32"]
TYPES += ["bytes, size: 8", "A12", "I8", "F8.2", "E12.4", "F8", "L8", "text", "int", "float64"]
TYPES += ["U8", "B8", "Y8"]
MEDIA = {"binary": "", "line": "line: 20", "list": "list: plain", "template": "template: '{x}'"}
# For each key, values that differ from its default. A pair is the key that it needs, and its value.
KEYS = {
    "byte_order": ["little"],
    "encoding": ["ebcdic", "utf-16"],
    "bits": ["1-3"],
    "width": ["8"],
    "size": ["6"],
    "pad": ["zero", "nul"],
    "terminator": ["none", "0x31"],
    "trim": ["both", "nul", "none"],
    "point": ["implied", "free"],
    "blanks": ["zero"],
    "sign": ["bit"],
    "signs": ["NS"],
    "radix": ["16", "8"],
    "digits": ["3"],
    "quoted": ["true"],
    "missing": ["1", "true", "'0101010101010101'"],
    "invalid": [("min: 5, missing: 7", "missing"), "placeholder"],
    "packed": ["YYDDD", "YYYY-DDD"],
    "first_year": [
        ("packed: YYDDD", "1995"),
        ("packed: YYYYDDD", "1995"),
        ("packed: DDMM", "1995"),
    ],
    "carry": [("packed: DDMMSS", "true"), ("packed: HHMMSS", "true")],
    "scale": ["2"],
    "plus": ["2"],
    "min": ["5"],
    "max": ["-5"],
    "const": ["1", "true", "'0101010101010101'"],
    "marks": ["{big: 1, little: 2}"],
}
# These decide whether, where and how often a value is stored, or describe it, whatever its type.
OTHER_KEYS = """type choose value include like with cols offset word at count max_count alike until
    while ends_with next previous last if codes unit doc notes expect otherwise checksum default
    for name view stride compression prefix total_size"""
VALUES = [
    None,
    1,
    -1,
    2,
    12,
    91001,
    9999,
    1.5,
    True,
    "a",
    "1",
    "2",
    "1991-01-01",
    b"\1" * 8,
    1 + 2j,
]
TEXTS = ["1", "1 ", "12", "91001", "9999", "T", "a\0b", "'1'", "9999.", "0101010101010101", "true"]
TEXTS += ["**", "1\0", "\0"]
# The last four are 9999 as an IEEE single and double, an IBM float and a VAX float.
WORDS = [1, 9999, 91001, 0x8101, 0x8F4E, 0x461C3C00, 0x40C3878000000000, 0x44270F00, 0x1C47003C]


def behaviour(path, keys, medium):
    """All that a field's codec does with some values and bytes. None if the schema is refused."""
    path.write_text(record_schema(f"x: {{type: {keys}}}", MEDIA[medium]))
    try:
        (field,) = load_model(path).records["row"].fields
    except bytemap.SchemaError:
        return None
    codec = make_codec(field.storage, constant(field.size) or (2 if field.ends else 0), "big")
    raws = [each.rjust(codec.size)[: codec.size or None] for each in TEXTS]
    if not codec.textual:
        numbers = (each.to_bytes(20)[-codec.size :] for each in WORDS)
        raws = [*(each.encode() for each in raws), *numbers]
    results = {"size": codec.size}
    for method, arguments in ((codec.encode, VALUES), (codec.decode, raws)):
        for number, argument in enumerate(arguments):
            with contextlib.suppress(CodecError), warnings.catch_warnings(action="ignore"):
                results[method.__name__, number] = repr(method(argument))
    return results


def test_all_keys_and_types_are_tried():
    assert {*KEYS, *OTHER_KEYS.split()} == set(FIELD_KEYS)
    assert {family_of(each.partition(",")[0])[0] for each in TYPES} == set(FAMILIES)


@pytest.mark.parametrize("key", KEYS)
def test_a_key_takes_effect_or_is_refused(tmp_path, key):
    path, ignored, accepted = tmp_path / "keys.yaml", [], 0
    for medium, name, value in ((m, n, v) for m in MEDIA for n in TYPES for v in KEYS[key]):
        needed, value = value if isinstance(value, tuple) else ("doc: x", value)
        if (changed := behaviour(path, f"{name}, {needed}, {key}: {value}", medium)) is None:
            continue
        accepted += 1
        # Fw has a free point whether or not it says so.
        is_default = (name, key, value) == ("F8", "point", "free")
        if changed == behaviour(path, f"{name}, {needed}", medium) and not is_default:
            ignored.append((medium, name, value))
    assert ignored == []
    assert accepted or key == "signs"
