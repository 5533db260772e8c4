import numpy as np
import pytest

from service.series.calendars import Calendar, Frequency, usual_trading_week
from tests.series import weekdays


def days(*texts):
    return np.array(texts, dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("frequency", "dates", "first", "last", "following"),
    [
        (
            Frequency.MONTHLY,
            ["2024-02-01", "2024-02-29"],
            "2024-02-01",
            "2024-02-29",
            "2024-03-01",
        ),
        (
            Frequency.QUARTERLY,
            ["1969-10-01", "1969-12-31"],
            "1969-10-01",
            "1969-12-31",
            "1970-01-01",
        ),
        (
            Frequency.WEEKLY,
            ["2024-12-30", "2025-01-05"],
            "2024-12-30",
            "2025-01-05",
            "2025-01-06",
        ),
    ],
)
def test_any_date_in_a_period_names_the_same_period(
    frequency, dates, first, last, following
):
    periods = frequency.period_of(days(*dates))
    assert periods.tolist() == days(first, first).tolist()
    assert frequency.last_day(periods)[0] == np.datetime64(last)
    assert Calendar(frequency).following(periods, 1)[0] == np.datetime64(following)


def test_a_weekday_series_with_stray_weekend_prices_is_forecast_on_weekdays():
    known = np.union1d(weekdays(200), days("2015-02-07", "2015-03-01", "2015-10-10"))
    assert (
        Calendar(Frequency.DAILY).following(known, 6).tolist()
        == weekdays(6, "2015-10-12").tolist()
    )


def test_a_market_that_trades_on_saturdays_is_forecast_on_them():
    known = np.busday_offset("2024-01-01", np.arange(59), weekmask="1111110")
    assert (
        Calendar(Frequency.DAILY).following(known, 2).tolist()
        == days("2024-03-09", "2024-03-11").tolist()
    )


def test_holidays_are_skipped():
    calendar = Calendar(Frequency.DAILY, "1111100", ("2024-12-25",))
    assert calendar.following(days("2024-12-24"), 1)[0] == np.datetime64("2024-12-26")


def test_a_price_on_a_closed_day_is_followed_by_the_next_trading_day():
    saturday = days("2024-12-21")
    following = Calendar(Frequency.DAILY, "1111100").following(saturday, 1)
    assert following[0] == np.datetime64("2024-12-23")


@pytest.mark.parametrize(
    ("traded", "count", "week"),
    [
        ("1111110", 19, "1111100"),
        ("1111110", 20, "1111110"),
        ("1111101", 19, "1111100"),
        ("1111111", 7, "1111111"),
        ("0010000", 30, "0010000"),
    ],
)
def test_an_unusual_trading_week_is_believed_from_twenty_prices(traded, count, week):
    known = np.busday_offset("2024-01-03", np.arange(count), weekmask=traded)
    assert usual_trading_week(known) == week


@pytest.mark.parametrize(("saturdays", "week"), [(4, "1111100"), (5, "1111110")])
def test_a_trading_day_has_a_price_at_least_half_as_often_as_the_others(
    saturdays, week
):
    ten_weeks = weekdays(50, "2024-01-01")
    known = np.union1d(ten_weeks, days("2024-01-06") + 7 * np.arange(saturdays))
    assert usual_trading_week(known) == week


def test_the_trading_week_follows_a_market_that_changes_its_days():
    every_day = np.arange("2015-01-01", "2020-01-01", dtype="datetime64[D]")
    known = np.concatenate([every_day, weekdays(200, "2020-01-01")])
    assert usual_trading_week(known) == "1111100"


def test_a_year_has_its_usual_number_of_periods():
    assert [frequency.per_year for frequency in Frequency] == [260, 52, 12, 4]
