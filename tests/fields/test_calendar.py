import datetime

import numpy as np

from bytemap.fields.calendar import (
    JULIAN_DAY_OF_1970,
    date_exists,
    date_from_days,
    days_from_date,
)


def test_arrays_agree_with_numpy_on_every_day_of_three_millennia():
    dates = np.arange("-0801-01-01", "2401-01-01", dtype="M8[D]")
    months = dates.astype("M8[M]")
    expected = (
        dates.astype("M8[Y]").astype(int) + 1970,
        months.astype(int) % 12 + 1,
        (dates - months).astype(int) + 1,
    )
    np.testing.assert_array_equal(date_from_days(dates.astype(np.int32)), expected)
    narrow = (part.astype(dtype) for part, dtype in zip(expected, "hBB", strict=True))
    np.testing.assert_array_equal(days_from_date(*narrow), dates.astype(int))


def test_scalars_agree_with_datetime():
    for ordinal in range(1, 3_652_059, 997):
        date = datetime.date.fromordinal(ordinal)
        days = (date - datetime.date(1970, 1, 1)).days
        assert date_from_days(days) == (date.year, date.month, date.day)
        assert days_from_date(date.year, date.month, date.day) == days


def test_julian_day_zero_and_far_years():
    assert date_from_days(-JULIAN_DAY_OF_1970) == (-4713, 11, 24)
    assert date_from_days(days_from_date(4 * 10**20, 2, 29)) == (4 * 10**20, 2, 29)


def test_months_and_days_carry_over():
    assert days_from_date(1999, 13) == days_from_date(2000, 1, 1) == 10957
    assert days_from_date(2000, 1, 366) == days_from_date(2000, 12, 31)


def test_which_dates_exist():
    dates = [(2000, 2, 29), (1900, 2, 29), (2001, 4, 31), (2001, 13, 1), (2001, 1, 0)]
    assert [date_exists(*date) for date in dates] == [True, False, False, False, False]
    assert date_exists(*np.array(dates).T).tolist() == [True, False, False, False, False]
