import numpy as np
import pytest

from service.series.averages import averaged, averages
from service.series.calendars import Frequency
from tests.series import daily, flat_months, without


def whole_months(days):
    periods, _ = averages(days.as_input("daily"), Frequency.MONTHLY)
    return periods.astype("datetime64[M]").astype(str).tolist()


@pytest.mark.parametrize(
    ("count", "months"),
    [(42, ["2019-05"]), (43, ["2019-05", "2019-06"]), (44, ["2019-05", "2019-06"])],
)
def test_a_month_is_a_price_only_once_its_last_trading_day_is(count, months):
    # The 43rd weekday is Friday 28 June.
    assert whole_months(daily(np.ones(count), "2019-05-01")) == months


@pytest.mark.parametrize(
    ("start", "first"), [("2019-03-05", "2019-03"), ("2019-03-06", "2019-04")]
)
def test_a_first_month_that_starts_after_its_fifth_day_is_left_out(start, first):
    assert whole_months(daily(np.ones(70), start))[0] == first


@pytest.mark.parametrize(("left", "has_average"), [(10, False), (11, True)])
def test_a_month_with_under_half_the_usual_prices_has_no_average(left, has_average):
    # April 2019 has 22 weekdays, and May has 23.
    days = without(daily(np.ones(70), "2019-04-01"), range(22, 45 - left))
    assert ("2019-05" in whole_months(days)) == has_average


def test_the_usual_number_of_prices_follows_the_last_twelve_months():
    days = flat_months([1] * 40)
    is_later = days.periods >= np.datetime64("2002-01-01")
    is_monday = np.is_busday(days.periods, weekmask="Mon")
    mondays_from_2002 = without(days, is_later & ~is_monday)
    assert whole_months(mondays_from_2002)[23:25] == ["2001-12", "2002-08"]


def test_the_averages_are_a_series_that_is_linked_to_its_daily_prices():
    days = flat_months([3, 6, 9]).as_input("daily")
    timeline = averaged(days, Frequency.QUARTERLY)
    assert timeline.values == pytest.approx([(21 * 3 + 21 * 6 + 23 * 9) / 65])
    assert (timeline.frequency, timeline.inputs) == ("quarterly", {"link": days})
