import numpy as np
import pytest

from service.series.calendars import Calendar, Frequency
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
