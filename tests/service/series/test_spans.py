import numpy as np
import pytest

from service.series.calendars import Frequency
from service.series.spans import SpanAverages, budget_key, spans_from
from tests.series import daily, monthly, without


def listed(frequency, period, year_starts=1):
    spans = spans_from(frequency, np.datetime64(period), year_starts)
    return [(one.label, str(one.first_period), str(one.last_period)) for one in spans]


def test_this_year_and_next_come_with_their_quarters_from_the_current_one():
    assert listed(Frequency.MONTHLY, "2026-09-01") == [
        ("2026", "2026-01-01", "2026-12-01"),
        ("2027", "2027-01-01", "2027-12-01"),
        ("2026-Q3", "2026-07-01", "2026-09-01"),
        ("2026-Q4", "2026-10-01", "2026-12-01"),
        ("2027-Q1", "2027-01-01", "2027-03-01"),
        ("2027-Q2", "2027-04-01", "2027-06-01"),
        ("2027-Q3", "2027-07-01", "2027-09-01"),
        ("2027-Q4", "2027-10-01", "2027-12-01"),
    ]


def test_a_fiscal_year_is_named_by_both_its_years():
    assert listed(Frequency.MONTHLY, "2000-03-01", year_starts=4)[:4] == [
        ("1999/00", "1999-04-01", "2000-03-01"),
        ("2000/01", "2000-04-01", "2001-03-01"),
        ("1999/00-Q4", "2000-01-01", "2000-03-01"),
        ("2000/01-Q1", "2000-04-01", "2000-06-01"),
    ]


def test_a_week_belongs_to_the_year_of_its_monday():
    assert listed(Frequency.WEEKLY, "2024-12-30")[:2] == [
        ("2024", "2024-01-01", "2024-12-30"),
        ("2025", "2025-01-06", "2025-12-29"),
    ]


@pytest.mark.parametrize(
    ("label", "key"),
    [("2027", "2027"), ("2027/28-Q1", "2027-Q1"), ("2027/29", None), ("2027-Q5", None)],
)
def test_a_budget_is_keyed_by_the_year_in_which_it_starts(label, key):
    assert budget_key(label) == key


def test_an_average_has_come_only_when_every_period_has_a_price():
    prices = without(monthly([1, 2, 6, 4, 5, 6, 7]), [4])
    first, last = prices.periods[0], np.datetime64("2000-03-01")
    assert SpanAverages(prices).of(first, last) == 3
    assert np.isnan(
        SpanAverages(prices).of(np.datetime64("2000-04-01"), prices.periods[4])
    )


def test_a_daily_series_average_gives_each_month_the_same_weight():
    prices = daily([1] * 22 + [4] * 20 + [7] * 22, "2015-01-01")
    first, last = np.array(["2015-01-01", "2015-03-01"], dtype="datetime64[D]")
    assert SpanAverages(prices).of(first, last) == 4
