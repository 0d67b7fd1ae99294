"""Random PDS4 tables with nested groups and gaps, with pds4_tools as the judge."""

import io
import itertools
import random

import numpy as np
import pytest

from tests.support.labels import pds4, problems, xml

TEXTS = {
    "ASCII_Integer": ["-12", "0", "907"],
    "ASCII_Real": ["1.5", "-2e-3", "40"],
    "ASCII_String": ["a", "007", "b c"],
    "ASCII_Boolean": ["true", "false", "1", "0"],
    "UTF8_String": ["é", "añb"],
}
BINARY_SIZES = {"SignedByte": 1, "SignedMSB2": 2, "UnsignedLSB4": 4, "UnsignedMSB8": 8}
TEXT_SIZE = 6


class RandomTable:
    """`kind` is Binary, Character or Delimited."""

    def __init__(self, kind, seed):
        self.kind, self.chance, self.numbers = kind, random.Random(seed), itertools.count()
        self.is_fixed = kind != "Delimited"

    def members(self, depth=0):
        """Their elements, counts and size; and what they store, as types and gaps of blanks."""
        elements, counts, stored, size = [], {"fields": 0, "groups": 0}, [], 0
        for _ in range(self.chance.randint(1, 3)):
            if self.is_fixed:
                stored.append(gap := self.chance.choice([0, 0, 1, 2]))
                size += gap
            is_group = depth < 3 and self.chance.random() < 0.4
            element, own, length = self.group(size, depth) if is_group else self.field(size)
            counts["groups" if is_group else "fields"] += 1
            elements, stored, size = [*elements, element], stored + own, size + length
        return elements, counts, stored, size

    def group(self, offset, depth):
        elements, keys, stored, size = self.members(depth + 1)
        keys["repetitions"] = count = self.chance.randint(1, 3)
        if self.is_fixed:
            keys |= {"group_location": offset + 1, "group_length": size * count}
        return xml(f"Group_Field_{self.kind}", *elements, **keys), stored * count, size * count

    def field(self, offset):
        name = self.chance.choice([*TEXTS, *(BINARY_SIZES if self.kind == "Binary" else ())])
        keys = {"name": f"F{next(self.numbers)}x", "data_type": name}
        size = BINARY_SIZES.get(name, TEXT_SIZE)
        if self.is_fixed:
            keys |= {"field_location": offset + 1, "field_length": size}
        return xml(f"Field_{self.kind}", **keys), [name], size

    def cell(self, stored):
        if isinstance(stored, int):
            return b" " * stored
        if stored in BINARY_SIZES:
            return self.chance.randbytes(BINARY_SIZES[stored])
        return self.chance.choice(TEXTS[stored]).encode().rjust(TEXT_SIZE * self.is_fixed)

    def files(self):
        elements, keys, stored, size = self.members()
        table = {"offset": 0, "records": self.chance.choice([1, 3, 250])}
        between, end = b"" if self.is_fixed else b",", b"" if self.kind == "Binary" else b"\r\n"
        if end:
            table["record_delimiter"] = "Carriage-Return Line-Feed"
        if self.is_fixed:
            keys["record_length"] = size + len(end)
        else:
            table |= {"field_delimiter": "Comma", "parsing_standard_id": "PDS DSV 1"}
        rows = (between.join(map(self.cell, stored)) + end for _ in range(table["records"]))
        record = xml(f"Record_{self.kind}", *elements, **keys)
        return pds4(b"".join(rows), xml(f"Table_{self.kind}", record, **table))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", ["Binary", "Character", "Delimited"])
def test_groups_are_read_as_pds4_tools_reads_them(product, kind, seed):
    judge = pytest.importorskip("pds4_tools")
    opened, copy = product(files := RandomTable(kind, seed).files()), io.BytesIO()
    # pds4_tools keeps an axis for a group that is there once, and the blanks around text.
    theirs = {
        each.meta_data["name"]: np.strings.strip(each) if each.dtype.kind == "U" else each
        for each in judge.read(opened.name, quiet=True)[0].fields
    }
    ours = {name.rpartition(".")[2]: each for name, each in opened.table().items()}
    assert {name: each.squeeze().tolist() for name, each in ours.items()} == {
        name: np.asarray(each).squeeze().tolist() for name, each in theirs.items()
    }
    opened.write(opened.table(), copy)
    assert (copy.getvalue(), problems(opened)) == (files["a.dat"], [])
