import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bytemap.schema.expression import Expression, ExpressionError
from bytemap.schema.operations import FUNCTIONS

ROW = {"n": 3, "x": -7.5, "gone": None, "word": "LTL-IEEE", "in": 5, "pi": 2, "big": 2**53 + 1}
ROW |= {
    "a": np.array([10, 20, 120], np.int8),
    "grid": np.array([[1, 2], [3, 4], [5, 6]]),
    "holed": np.ma.masked_equal([1, 0, 3], 0),
    "names": ["GM", "AU", "EMRAT"],
    "cards": ["NOTE ZERO = 1", "N31 = 4 / N3 = 5", "N3  = 12/ a remark"],
    "check": b"123456789",
    "label": "NOTE='NL=1 isn''t it'  XNL=2  NL = 800  ORG=BSQ",
}


def as_columns(row):
    def column(value):
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.stack([value] * 2)
        return np.array([np.void(value) if isinstance(value, bytes) else value] * 2)

    return {
        name: np.ma.masked_all(2, int) if value is None else column(value)
        for name, value in row.items()
    }


def listed(value):
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list):
        return list(map(listed, value))
    return None if value != value else value


def column_value(expression, row):
    column = expression.column(as_columns(row), 2)
    assert len(column) == 2
    return listed(np.ma.asarray(column).astype(str) if column.dtype.kind == "M" else column)[1]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(-n) ** 2", 9),
        ("x // 2 + x % 2", -3.5),
        ("0x10 | n << 1", 22),
        ("1 < n <= 3 and not x > 0", True),
        ('word == "1+1"', False),
        ('"IEEE" in word and n in (1, 3) and n not in (4,)', True),
        ('"big" if n > 5 else "small"', "small"),
        ("`in` + `pi`", 7),
        ("round(pi * 100)", 314),
        ("min(n, 2, 9) + max(n, x)", 5),
        ("int(x) - floor(x)", 1),
        ("dms(-3000)", -0.5),
        ('len(word) + count(word, "E") + digit_sum("a19")', 21),
        ('leading_number("73P-B") + len(strip(" ab "))', 75),
        ("leading_number(word)", None),
        ("yyyymmdd(2433507.5) == 19500814 and yyyymmdd(2451545) == 20000101", True),
        ("yyyymmdd(2451603.4 + n / 10)", 20000229),
        ("(n > 1) + (n > 2)", 2),
        ("gone + 1", None),
        ("gone == gone or gone < 1 or gone in (1, 2)", False),
        ("gone != 1 and missing(gone)", True),
        ("1 if gone else 2", 2),
        ("n / 0", None),
        ("n // (n - 3)", None),
        ("sqrt(x)", None),
        ("10 ** 400", None),
        ("1 << 64", None),
        ("big if big > 0 else None", 2**53 + 1),
        ("round(big) // 1 + (big | 0) - big", 2**53 + 1),
        ("strip(word if n > 5 else None)", None),
        ("a * 2", [20, 40, 240]),
        ("a * n - a // 10", [29, 58, 348]),
        ("grid * grid[0] + n", [[4, 7], [6, 11], [8, 15]]),
        ("holed + 1", [2, None, 4]),
        ("60 // (a - 20)", [-6, None, 0]),
        ("a if 15 < a < 100 or a == 10 else None", [10, 20, None]),
        ("not a > 15", [True, False, False]),
        ("a in (20, n)", [False, True, False]),
        ("all(a > 5) and not any(holed == 0) and 20 in a and n not in a", True),
        ("sum(a) + sum(holed) + sum(a > 15)", 156),
        ("sum(grid[:, 0] * grid[:, 1])", 44),
        ("a[1:]", [20, 120]),
        ("grid[n - 1, 1] + grid[n - 2][0] + a[-1]", 129),
        ("grid[:, n - 2]", [2, 4, 6]),
        ("a[n]", None),
        ("a[holed - 1]", [10, None, 120]),
        ("word[4:6]", "IE"),
        ('word[-4:] == "IEEE" and word[n] == "-" and check[0] == 49', True),
        ("(31, 28, 31, 30)[n]", 30),
        ("(1, 2, 3) * a", [10, 40, 360]),
        ('{1: "ibm", 3: "short"}[n]', "short"),
        ('{"LTL-IEEE": 1, "BIG-IEEE": -1}[word] * n', 3),
        ("{1: 4}[n]", None),
        ('a[find(names, "AU")]', 20),
        ('find(names, "GMS")', None),
        ('number(keyword(label, "NL")) + len(keyword(label, "ORG"))', 803),
        ('keyword(label, "NOTE")', "NL=1 isn't it"),
        ('number(keyword(label, "NS"))', None),
        ('keyword(cards, "N", n)', "12"),
        ('keyword(cards, "ZERO")', None),
        ('coalesce(keyword(cards, "ZERO"), "none")', "none"),
        ("coalesce(gone, 2) + coalesce(n, 9)", 5),
        ("coalesce(holed, 7)", [1, 7, 3]),
        ("product(holed) + product(a)", 24003),
        ("number(word)", None),
        # The check values of the published catalogue of CRCs.
        ("crc32(check)", 0xCBF43926),
        ('crc32("1234", check[4:])', 0xCBF43926),
        ("crc16(check)", 0x29B1),
        ("crc16(check, 0)", 0x31C3),
        ("crc16_arc(check)", 0xBB3D),
        ("crc16_arc(check, 0xFFFF)", 0x4B37),
        ('sum(check) + xor(check[0:2]) + sum("A")', 477 + 3 + 65),
        ("date(2000, n - 1, 29)", "2000-02-29"),
        ("date(2000, 363 + n)", "2000-12-31"),
        ("date(2001, 363 + n)", None),
        ("date(2001, n - 1, 29)", None),
        ("date(gone, 1, 1)", None),
        ("datetime(2017, 2, 14, 23, 45, n / 10)", "2017-02-14T23:45:00.300000"),
        ("datetime(2016, 12, 31, 23, 59, 57 + n)", "2017-01-01T00:00:00.000000"),
        ("datetime(2016, 12, 31, 23, 59, 58 + n)", None),
        ("datetime(1983, 10, n + 0.75)", "1983-10-03T18:00:00.000000"),
        ('datetime("2004-060T01:02Z") if n else None', "2004-02-29T01:02:00.000000"),
        ("datetime(word)", None),
        ('after("1970-01-01", 1084443424 + n, 311224 / 1e6)', "2004-05-13T10:17:07.311224"),
        ("date(after(date(2000, 1, n), x))", "2000-01-02"),
        ('after("2000-01-01", big)', None),
        ('date(2000, 1, n) > "2000-01-02"', True),
        ("date(2000, 1, a // 10)", ["2000-01-01", "2000-01-02", "2000-01-12"]),
    ],
)
def test_an_expression_has_one_value_for_a_record_and_for_a_column(text, value):
    assert listed(Expression(text)(ROW)) == value
    assert column_value(Expression(text), ROW) == value


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if each.numeric])
@given(st.lists(st.floats(-1e6, 1e6) | st.integers(-5, 5) | st.none(), min_size=2, max_size=2))
def test_each_function_agrees_with_itself(name, numbers):
    row = dict(zip("ab", numbers, strict=True))
    expression = Expression(f"{name}({', '.join('ab'[: FUNCTIONS[name].arguments.start])})")
    one, many = expression(row), column_value(expression, row)
    assert one == many or math.isclose(one, many, rel_tol=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "word * 1000000000",
        "word % n",
        "word + word",
        "n.real",
        "word < n",
        "strip(word) * 1000000000",
        "a + grid",
    ],
)
def test_text_takes_no_arithmetic_and_values_have_no_attributes(text):
    with pytest.raises(ExpressionError):
        Expression(text)(ROW)


@pytest.mark.parametrize(
    "text", ["lambda: 1", "f'{n}'", "open('x')", "abs.x()", "(n, 1)[0]", "(n := 1)", "n is n", "1j"]
)
def test_anything_else_is_refused_when_it_is_loaded(text):
    with pytest.raises(ExpressionError):
        Expression(text)


@pytest.mark.parametrize("text", ["big if n > 0 else None", "big + 0 * n", "big // n", "big * n"])
def test_whole_numbers_stay_exact_where_some_rows_are_missing(text):
    columns = {"big": np.array([2**53 + 1] * 2), "n": np.ma.masked_equal([1, 0], 0)}
    column = Expression(text).column(columns, 2)
    assert (column.dtype, column.tolist()) == (np.int64, [2**53 + 1, None])


def test_an_unsigned_column_keeps_its_highest_bit():
    columns = {"a": np.array([2**64 - 1, 0], np.uint64)}
    assert Expression("a if a > 0 else None").column(columns, 2).tolist() == [2**64 - 1, None]


def test_a_condition_on_an_array_must_say_all_or_any():
    with pytest.raises(ExpressionError, match=r"all\(\) or any\(\)"):
        Expression("a > 15").holds(ROW)
    with pytest.raises(ExpressionError, match=r"all\(\) or any\(\)"):
        Expression("a > 15").holds_over(as_columns(ROW), 2)


def test_a_field_of_a_list_of_records_is_an_array():
    scope = {"cards": [{"key": "A", "size": 2}, {"key": "B", "size": 5}]}
    assert Expression('sum(cards.size) + cards[find(cards.key, "B")].size')(scope) == 12
