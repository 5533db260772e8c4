import numpy as np
import pytest

from service.series.calendars import Frequency
from service.sources.tables.columns.frequency import evident_frequency
from tests.series import days_of_month, months
from tests.service.sources.samples import only, warnings


def table(days):
    return "date,price\n" + "".join(f"{day},{50 + at}\n" for at, day in enumerate(days))


def second_tuesdays(firsts):
    return np.busday_offset(firsts, 1, roll="forward", weekmask="Tue")


@pytest.mark.parametrize(
    ("days", "frequency"),
    [
        (days_of_month(24, 1, 15), "daily"),
        (days_of_month(3, 1, 11, 21), "daily"),
        (days_of_month(24, 0, 15, roll="backward"), "daily"),
        (np.datetime64("2021-02-01") + 14 * np.arange(9), "weekly"),
        (second_tuesdays(months(24)[::2]), "monthly"),
        (second_tuesdays(months(48).reshape(4, 12)[:, 5:8].ravel()), "monthly"),
        (months(48).reshape(4, 12)[:, 5:9].ravel(), "monthly"),
    ],
)
def test_dates_with_a_rhythm_or_a_season_are_read_without_a_warning(days, frequency):
    assert evident_frequency(days) == frequency
    assert not warnings(table(days))


def test_a_1st_and_15th_that_fall_on_one_weekday_still_join_their_series():
    days = days_of_month(2, 1, 15, start="2021-02")
    found = only(table(days), known={"prices": Frequency.DAILY})
    assert list(found) == days.astype(str).tolist()


def test_the_remedy_for_irregular_dates_gives_monthly_prices():
    steps = np.random.default_rng(0).integers(8, 25, 40)
    days = np.datetime64("2020-01-01") + np.cumsum(steps)
    assert "--frequency monthly --duplicates average" in warnings(table(days))
    found = only(table(days), frequency="monthly", duplicates="average")
    assert list(found) == months(len(found), "2020-01").astype(str).tolist()
