"""What the views show of each kind of series and of price."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from jobs import cycle
from service.series.averages import averaged
from service.series.calendars import Frequency
from tests.jobs.cycle.stored import PRICES, assert_equals_backtest
from tests.series import daily, monthly, walk


def test_a_revision_makes_a_new_issue_and_rescores_but_only_the_first_issue_counts(
    service,
):
    service.load("tin", PRICES, slice(-1))
    service.replay(PRICES.periods[-3])
    first_issues = service.view("forecasts")
    values = PRICES.values.copy()
    values[-2] *= 1.02
    service.load("tin", monthly(values), slice(-1))
    service.run()

    all_issues = service.view("forecasts")
    assert all(row in all_issues for row in first_issues)
    assert service.query("SELECT DISTINCT issue FROM latest_forecasts") == [(2,)]
    service.load("tin", monthly(values))
    service.run()
    errors = service.query(
        "SELECT * FROM forecast_errors WHERE model = 'naive' AND horizon = 1 ORDER BY "
        "period"
    )
    assert [(row.forecast, row.actual) for row in errors] == [
        (PRICES.values[-3], values[-2]),
        (PRICES.values[-2], values[-1]),
    ]
    [rolled] = service.query(
        "SELECT mae FROM rolling_accuracy WHERE model = 'naive' AND horizon = 1 AND n "
        "= 2"
    )
    assert rolled.mae == pytest.approx(
        np.mean([abs(row.actual - row.forecast) for row in errors])
    )


def test_rolling_accuracy_is_arithmetic_on_the_last_errors(service):
    service.configure({"accuracy_window": 5})
    service.load("tin", PRICES)
    service.replay(PRICES.periods[-12])
    for window in (5, 3):
        service.configure({"accuracy_window": window})
        service.run()
        own = "model = 'arima' AND horizon = 2 ORDER BY period"
        errors = service.query(f"SELECT * FROM forecast_errors WHERE {own}")
        bounds = service.query(f"SELECT * FROM forecasts WHERE {own}")
        rolled = service.query(f"SELECT * FROM rolling_accuracy WHERE {own}")
        assert len(rolled) == len(errors) == 10
        for end, row in enumerate(rolled, start=1):
            part = slice(max(0, end - window), end)
            error, naive, actual = np.array(
                [(one.error, one.naive_error, one.actual) for one in errors[part]]
            ).T
            lower, upper = np.array(
                [(one.lower_80, one.upper_80) for one in bounds[part]]
            ).T
            assert (
                row.n,
                row.mae,
                row.rmse,
                row.mape,
                row.bias,
                row.relative_mae,
                row.coverage_80,
            ) == pytest.approx(
                (
                    len(error),
                    abs(error).mean(),
                    np.sqrt((error**2).mean()),
                    100 * abs(error / actual).mean(),
                    error.mean(),
                    abs(error).sum() / abs(naive).sum(),
                    ((lower <= actual) & (actual <= upper)).mean(),
                )
            )


def test_a_filled_month_is_never_a_price_or_scored(service):
    keep = np.arange(len(PRICES)) != len(PRICES) - 3
    service.load("tin", PRICES, keep)
    service.replay(PRICES.periods[-6])
    missing = PRICES.periods[-3].item()
    assert service.query("SELECT 1 FROM forecasts WHERE period = %s", missing)
    for view, column in [
        ("prices", "period"),
        ("forecast_errors", "period"),
        ("forecasts", "origin"),
    ]:
        assert not service.query(f"SELECT 1 FROM {view} WHERE {column} = %s", missing)


def test_flat_short_and_negative_series_are_all_forecast(service):
    service.load("flat", monthly(np.full(40, 7.0)))
    service.load("short", monthly([3.0]))
    service.load("spread", monthly(walk(60) - walk(60)[50]))
    service.replay(np.datetime64("2000-01-01"))

    assert service.query(
        "SELECT DISTINCT forecast FROM forecasts WHERE series = 'flat'"
    ) == [(7.0,)]
    assert service.query(
        "SELECT DISTINCT relative_mae FROM rolling_accuracy WHERE series = 'flat'"
    ) == [(None,)]
    [stood_in] = service.query(
        "SELECT * FROM forecasts WHERE series = 'short' AND model = 'arima' AND "
        "horizon = 1"
    )
    assert (stood_in.configuration, stood_in.forecast) == ("naive", 3.0)
    assert "needs" in stood_in.note
    assert service.query(
        "SELECT DISTINCT scale FROM components WHERE series = 'spread'"
    ) == [("level",)]
    assert not service.query(
        "SELECT 1 FROM forecasts WHERE NOT (lower_95 < lower_80 AND lower_80 < "
        "forecast AND forecast < upper_80 AND upper_80 < upper_95)"
    )


def test_the_views_show_how_published_and_the_wavelet_forecast_are_made_up(service):
    service.load("tin", PRICES)
    service.run()
    weighted = service.query(
        "SELECT sum(weight) AS weight, "
        "sum(weight * forecast) AS forecast FROM forecasts "
        "JOIN selections USING (series, model, "
        "horizon) WHERE is_active GROUP BY horizon ORDER BY horizon"
    )
    published = service.query("SELECT forecast FROM latest_forecasts ORDER BY horizon")
    assert np.array(weighted) == pytest.approx(
        np.array([(1, row.forecast) for row in published])
    )

    totals = dict(
        service.query("SELECT period, exp(sum(value)) FROM components GROUP BY period")
    )
    [wavelet] = service.query(
        "SELECT * FROM forecasts WHERE model = 'wavelet_arima' AND horizon = 1"
    )
    assert totals[wavelet.origin] == pytest.approx(PRICES.values[-1])
    assert totals[wavelet.period] == pytest.approx(wavelet.forecast)


def test_daily_forecasts_fall_on_trading_days_and_an_off_calendar_price_is_an_origin(
    service,
):
    timeline = daily(walk(200))
    saturday = np.flatnonzero(np.diff(timeline.periods) > np.timedelta64(1, "D"))[-1]
    periods = np.insert(timeline.periods, saturday + 1, timeline.periods[saturday] + 1)
    service.load("wti", replace(timeline, periods=periods, values=walk(201)))
    service.replay(periods[-12])

    assert {
        row.period.weekday() for row in service.query("SELECT period FROM forecasts")
    } == set(range(5))
    monday = periods[saturday + 2].item()
    own = "model = 'naive' AND horizon = 1 AND period = %s"
    assert len(service.query(f"SELECT 1 FROM forecast_errors WHERE {own}", monday)) == 2
    assert (
        len(service.query(f"SELECT 1 FROM rolling_accuracy WHERE {own}", monday)) == 1
    )


def test_a_monthly_average_gets_updates_in_mid_month_that_are_never_scored(service):
    service.configure(series={"brent_monthly": {"average_of": "brent"}})
    days = daily(walk(1200, step=0.01))
    through = {
        end: days.periods <= np.datetime64(end)
        for end in ("2019-05-31", "2019-06-14", "2019-06-28")
    }

    def arrive(end):
        service.load("brent", days, through[end])
        assert not service.do(cycle.run_cycle, ["brent_monthly"]).failures
        return service.query(
            "SELECT * FROM latest_forecasts WHERE series = 'brent_monthly' AND horizon "
            "= 1"
        )[0]

    live, update = arrive("2019-05-31"), arrive("2019-06-14")
    assert (live.kind, live.origin, live.data_through) == (
        "live",
        date(2019, 5, 1),
        date(2019, 5, 31),
    )
    assert (update.kind, update.origin, update.data_through) == (
        "update",
        live.origin,
        date(2019, 6, 14),
    )
    assert update.upper_80 - update.lower_80 < live.upper_80 - live.lower_80
    assert service.query(
        "SELECT last_period FROM series WHERE series = 'brent_monthly'"
    ) == [(live.origin,)]

    arrive("2019-06-28")
    [error] = service.query("SELECT * FROM forecast_errors WHERE model = 'published'")
    june = days.values[through["2019-06-28"] & ~through["2019-05-31"]]
    assert (error.kind, error.forecast, error.actual) == (
        "live",
        live.forecast,
        pytest.approx(june.mean()),
    )
    known = replace(
        days,
        periods=days.periods[through["2019-06-28"]],
        values=days.values[through["2019-06-28"]],
    )
    averages = averaged(known.as_input("daily"), Frequency.MONTHLY)
    assert_equals_backtest(
        service, "brent_monthly", averages, len(averages) - 2, ["published"]
    )
