"""Random text records for each type of value, with their text and values made without bytemap.

A feature is a function of a `random.Random`. About half of the columns keep to one spelling, since
the column path has short cuts for those.
"""

import datetime
from typing import NamedTuple

import numpy as np

from tests.support.generated_binary import ODD_NAMES, Made, dumped, some_time

WIDTH = 28


class Column(NamedTuple):
    in_columns: dict
    """Its keys in a line or among bytes, but for the size."""
    in_cells: dict
    """Its keys in a delimited record."""
    make: object
    """Gives the text of one item, and its value."""


def one_or_all(chance, choices):
    return [chance.choice(choices)] if chance.random() < 0.5 else choices


def reals(chance):
    forms = one_or_all(
        chance, ["{:.3f}", "{!r}", "{:.0f}", "{:+.6e}", "{:.16E}", "{:#.0f}", "{:.9f}"]
    )
    powers = one_or_all(chance, [-7, 0, 3, 9, 15])

    def make():
        number = chance.choice([-1, 1, 1]) * chance.random() * 10 ** chance.choice(powers)
        text = chance.choice(forms).format(number if chance.random() < 0.9 else -0.0)
        return text, float(text)

    keys = chance.choice([{"type": "F"}, {"type": f"F{WIDTH}.3", "point": "free"}])
    return Column(keys, {"type": "float64"}, make)


def reals_with_odd_spellings(chance):
    spellings = {".5": 0.5, "-.25": -0.25, "1.5D3": 1500, "1.5d-1": 0.15, "007": 7, "1e22": 1e22}
    spellings |= {"9007199254740993": 2.0**53, "1e23": 1e23, "4.9e-324": 5e-324, "": None}
    spellings |= {"0.1000000000000000055511": 0.1, "1.7976931348623157E308": 1.7976931348623157e308}
    pairs = one_or_all(chance, list(spellings.items()))
    return Column({"type": "F"}, {"type": "float64"}, lambda: chance.choice(pairs))


def integers(chance):
    forms, sizes = (
        one_or_all(chance, ["{}", "{:+}", "{:05}"]),
        one_or_all(chance, [3, 10, 31, 54, 63]),
    )

    def make():
        number = chance.choice([-1, 1]) * chance.getrandbits(chance.choice(sizes))
        return (
            (chance.choice(forms).format(number), number) if chance.random() < 0.9 else ("", None)
        )

    return Column({"type": "I"}, {"type": "int64"}, make)


def missing_words(chance):
    column, words = chance.choice([reals, integers])(chance), ["UNK", "---", "N/A", "-999"]
    keys = {"missing": chance.sample(words, 2)}

    def make():
        text, value = column.make()
        if chance.random() < 0.4 or value == -999:
            return chance.choice(keys["missing"]), None
        return text, value

    return Column(column.in_columns | keys, column.in_cells | keys, make)


def radix(chance):
    base = chance.choice([2, 8, 16, 16, 36])
    cases = one_or_all(chance, [str.upper, str.lower])

    def make():
        number = chance.randrange(-base, base ** chance.choice([1, 4, 11]))
        return chance.choice(cases)(np.base_repr(number, base)), number

    return Column({"type": "I", "radix": base}, {"type": "int64", "radix": base}, make)


def times(chance):
    pattern, form = chance.choice([
        ("YYYY-MM-DD", "%Y-%m-%d"),
        ("YYYY-DDD", "%Y-%j"),
        ("YYYY-MM-DDTHH:MM:SS", "%Y-%m-%dT%H:%M:%S"),
        ("YYYY-DDDTHH:MM:SS.FFFFFF", "%Y-%jT%H:%M:%S.%f"),
        ("YYYY-MM-DDTHH:MM:SS.FFFFFFZ", "%Y-%m-%dT%H:%M:%S.%fZ"),
    ])  # fmt: skip
    others = ["%Y-%jT%H:%M:%SZ", "%Y-%m-%d %H:%M"] if "T" in form else ["%Y-%j", "%Y-%m-%d"]
    forms = [form] if chance.random() < 0.5 else [form, *others]

    def make():
        if "T" in form and chance.random() < 0.1:
            return "2016-12-31T23:59:60", "2017-01-01T00:00:00"
        time, own = some_time(chance).replace(microsecond=250_000), chance.choice(forms)
        return (text := time.strftime(own)), datetime.datetime.strptime(text, own).isoformat()

    return Column({"type": "A", "packed": pattern}, {"type": "text", "packed": pattern}, make)


def texts(chance):
    choices = one_or_all(
        chance, ["", "plain", "a,b;c|d", 'say "hi"', "# no comment", "é", "two\nlines"]
    )
    return Column({"type": "A"}, {"type": "text"}, lambda: (text := chance.choice(choices), text))


def truths(chance):
    pairs = [("T", True), ("F", False), ("", None)]
    return Column({"type": "L"}, {"type": "bool"}, lambda: chance.choice(pairs))


FEATURES = {
    each.__name__: each
    for each in (
        reals,
        reals_with_odd_spellings,
        integers,
        missing_words,
        radix,
        times,
        texts,
        truths,
    )
}
SETTINGS = ("in a line", "in a wrapped line", "among bytes", "in cells", "in quoted cells")


def feature_file(make_column, setting, chance):
    """A file of records that have a feature and one or two others, in one of the `SETTINGS`."""
    makers = [make_column, *chance.choices(list(FEATURES.values()), k=chance.randint(1, 2))]
    chance.shuffle(makers)
    names = chance.sample(ODD_NAMES if chance.random() < 0.3 else ["a", "b", "c"], len(makers))
    columns = {name: each(chance) for name, each in zip(names, makers, strict=True)}
    counts = {name: chance.choice([None, None, None, 2]) for name in names}
    is_delimited = "cells" in setting
    form = (_Cells if is_delimited else _Columns)(setting, chance)

    fields = {"id": form.keys(integers(chance))}
    for name, column in columns.items():
        fields[name] = form.keys(column) | ({"count": counts[name]} if counts[name] else {})
    lines, rows = [], []
    for number in range(chance.randint(5, 14)):
        pieces, values = [[form.spelled(str(number), False)]], {"id": number}
        for name, column in columns.items():
            items = [form.held(*column.make()) for _ in range(counts[name] or 1)]
            pieces.append(
                [form.spelled(text, column.in_cells["type"] == "text") for text, _ in items]
            )
            values[name] = [value for _, value in items] if counts[name] else items[0][1]
        lines.append(form.joined(pieces))
        rows.append(values)

    schema = {"records": {"row": form.record | {"fields": fields}}}
    schema["file"] = {"rows": {"type": "row", "count": "to_end"}}
    if setting == "among bytes":
        return Made(dumped(schema), "".join(lines).encode("latin-1"), rows)
    between = chance.choice([[""], ["", "", "", "\n", '# a "remark\n']])
    if setting == "in a wrapped line":
        # A line of missing values is blank, and must count.
        schema["blank_lines"], between = "records", [each for each in between if each != "\n"]
    text = "".join(chance.choice(between) + line + "\n" for line in lines)
    if "two\nlines" not in text:
        text = text.replace("\n", chance.choice(["\n", "\r\n"]))
    return Made(dumped(schema | {"comments": "#", "encoding": "utf-8"}), text.encode(), rows)


class _Columns:
    def __init__(self, setting, chance):
        self._setting, self._chance = setting, chance
        self._alignments = one_or_all(chance, [str.rjust, str.rjust, str.ljust, str.center])
        self._trims = setting != "among bytes" and chance.random() < 0.3
        self.record = {
            "in a line": {"line": 7 * WIDTH},
            "in a wrapped line": {"line": 2 * WIDTH, "wrap": True},
            "among bytes": {},
        }[setting]

    def keys(self, column):
        return column.in_columns | {"size": WIDTH}

    def held(self, text, value):
        """What a line can hold: no line end, and nothing that makes it a comment."""
        if "\n" in text or (self._setting == "in a wrapped line" and text.startswith("#")):
            return "one line", "one line"
        return text, value

    def spelled(self, text, is_text):
        return (str.ljust if is_text else self._chance.choice(self._alignments))(text, WIDTH)

    def joined(self, pieces):
        lines = [""]
        for piece in map("".join, pieces):
            if len(lines[-1] + piece) > self.record.get("line", 7 * WIDTH):
                lines.append("")
            lines[-1] += piece
        width = 0 if self._trims else self.record.get("line", 0)
        return "\n".join((each.rstrip() if self._trims else each).ljust(width) for each in lines)


class _Cells:
    def __init__(self, setting, chance):
        self._chance, self._delimiter = chance, chance.choice(",;|\t")
        self._quoting = chance.choice([0.3, 1]) if setting == "in quoted cells" else 0
        self._paddings = one_or_all(chance, ["", "", " "])
        self.record = {"delimiter": self._delimiter.replace("\t", "tab")}

    def keys(self, column):
        return dict(column.in_cells)

    def held(self, text, value):
        return text, value

    def spelled(self, text, is_text):
        if set(text) & {self._delimiter, '"', "\n"} or self._chance.random() < self._quoting:
            text = '"' + text.replace('"', '""') + '"'
        return self._chance.choice(self._paddings) + text + self._chance.choice(self._paddings)

    def joined(self, pieces):
        return self._delimiter.join(cell for piece in pieces for cell in piece)
