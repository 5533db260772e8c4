from dataclasses import replace

import numpy as np
import pytest

from service.series.calendars import Frequency
from service.series.pricing_days import infer_pricing_days
from service.series.timing import AVERAGE, END, START, daily_equivalents
from tests.series import daily, months, walk

MONTHS = months(60, "2015-01")


def by_month(seed):
    days = daily(walk(1320, seed, step=0.015)).as_input("daily")
    of_day = days.periods.astype("datetime64[M]")
    return days, [days.values[of_day == month] for month in MONTHS.astype("M8[M]")]


def noisy(prices, seed, size=0.02):
    return np.array(prices) * np.random.default_rng(seed + 99).normal(1, size, 60)


@pytest.mark.parametrize(
    ("pricing_day", "expected"),
    [
        (AVERAGE, [2, np.nan, 6]),
        (START, [1, np.nan, 4]),
        (END, [3, np.nan, 9]),
        (1, [1, np.nan, 5]),
    ],
)
def test_a_periods_equivalent_is_taken_from_its_own_days(pricing_day, expected):
    # Thursday and Friday, a week without prices, and then Monday to Wednesday.
    days = daily([1, 3, 0, 0, 0, 0, 0, 4, 5, 9], "1970-01-01")
    has_price = days.values > 0
    days = replace(days, periods=days.periods[has_price], values=days.values[has_price])
    weeks = np.datetime64("1969-12-29") + 7 * np.arange(3)
    found = daily_equivalents(days.as_input("d"), Frequency.WEEKLY, weeks, pricing_day)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("pick", "expected"),
    [(np.mean, AVERAGE), (lambda days: days[0], START), (lambda days: days[-1], END)],
)
def test_a_noisy_link_shows_what_a_price_stands_for(pick, expected, seed):
    days, prices = by_month(seed)
    values = noisy([pick(month) for month in prices], seed, size=0.01)
    assert infer_pricing_days(Frequency.MONTHLY, MONTHS, values, days)[-1] == expected


def test_an_unrelated_link_leaves_a_price_an_average():
    days, _ = by_month(0)
    found = [
        infer_pricing_days(Frequency.MONTHLY, MONTHS, walk(60, seed), days)[-1]
        for seed in range(100, 140)
    ]
    assert found.count(AVERAGE) >= 34


def test_an_origins_inference_uses_only_the_periods_before_it():
    days, prices = by_month(1)
    values = noisy([month[0] for month in prices], 1, size=0.05)
    whole = infer_pricing_days(Frequency.MONTHLY, MONTHS, values, days)
    assert len(set(whole.tolist())) > 1
    for origin in range(1, 60):
        known = np.append(values[:origin], 1e6)
        then = days.known_by(MONTHS[origin] - 1)
        found = infer_pricing_days(Frequency.MONTHLY, MONTHS[: origin + 1], known, then)
        assert found[-1] == whole[origin]
