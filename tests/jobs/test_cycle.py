from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from jobs import cycle
from jobs.forecast import forecast
from jobs.monitor import monitor
from jobs.score import score
from jobs.select import select
from service.forecasting.evaluation.backtest import backtest_together
from service.forecasting.models.families.arima import Arima
from service.forecasting.selection import choices
from service.series.averages import averaged
from service.series.calendars import Frequency
from service.store.prices import catalogue
from service.store.results.forecasts import load_issued
from tests.series import PINNED, broken, daily, monthly, walk
from tests.views import TIMING

PRICES = monthly(walk(90))


def stored_forecasts(service, name, model):
    rows = service.query(
        "SELECT forecast, lower_80, upper_80, lower_95, upper_95 FROM forecasts "
        "WHERE series = %s AND model = %s AND issue = 1 ORDER BY origin, horizon",
        name,
        model,
    )
    return np.array(rows)


def assert_equals_backtest(service, name, timeline, first, models):
    policy = service.runtime.config.policy(name, timeline.frequency)
    for model in models:
        [expected] = backtest_together(timeline, [model], first, policy)
        figures = np.stack([expected.forecasts, *expected.bounds], axis=-1).reshape(
            -1, 5
        )
        np.testing.assert_array_equal(stored_forecasts(service, name, model), figures)


def test_replay_stores_exactly_what_backtest_computes_through_drift_and_reviews(
    service,
):
    timeline = monthly(broken(100, 6, 34))
    service.load("copper", timeline)
    service.replay(timeline.periods[80])

    causes = {
        row.reason.partition(";")[0]
        for row in service.query("SELECT reason FROM selections")
    }
    assert causes == {"first selection", "drift", "scheduled review"}
    assert_equals_backtest(
        service,
        "copper",
        timeline,
        80,
        ["published", "wavelet_arima", "arima", "shrunk_mar"],
    )


def test_a_small_grid_backtested_alone_is_what_the_service_stores(service):
    service.configure({"models": ["mar"], "review_after": 8})
    timeline = monthly(broken(75, 5, 15))
    service.load("copper", timeline)
    service.replay(timeline.periods[72])
    assert service.query("SELECT 1 FROM selections WHERE reason LIKE 'drift%%'")
    assert_equals_backtest(service, "copper", timeline, 72, ["mar"])


def test_running_every_month_catching_up_and_the_single_jobs_all_leave_the_same(deploy):
    timeline = monthly(broken(70, 5, 9))
    every_month, late, job_by_job = deploy(), deploy(), deploy()
    for end in range(68, len(timeline) + 1):
        every_month.load("zinc", timeline, slice(end))
        every_month.run()
        job_by_job.load("zinc", timeline, slice(end))
        for job in (score, monitor, select, forecast):
            assert not job_by_job.do(job).failures
    for end in (68, len(timeline)):
        late.load("zinc", timeline, slice(end))
        late.run()

    assert every_month.query("SELECT 1 FROM drift_flags WHERE resolved_at IS NOT NULL")
    assert (
        job_by_job.snapshot(TIMING)
        == every_month.snapshot(TIMING)
        == late.snapshot(TIMING)
    )
    kinds = late.query("SELECT DISTINCT origin, kind FROM forecasts ORDER BY origin")
    assert [row.kind for row in kinds] == ["live", *["replay"] * 15, "live"]


def test_an_ordinary_cycle_refits_without_searching(service, monkeypatch):
    service.load("tin", PRICES, slice(-1))
    service.run()
    before = service.snapshot()["selections"]
    monkeypatch.setattr(choices, "search", lambda *_: pytest.fail("searched"))
    service.load("tin", PRICES)
    service.run()

    assert service.snapshot()["selections"] == before
    assert service.query("SELECT DISTINCT origin FROM latest_forecasts") == [
        (PRICES.periods[-1].item(),)
    ]


def test_no_job_changes_anything_when_nothing_is_new(service):
    service.load("tin", PRICES)
    service.replay(PRICES.periods[-5])
    before = service.snapshot()
    reports = [
        service.run(),
        service.load("tin", PRICES),
        *map(service.do, (score, monitor, select, forecast)),
    ]
    service.replay(PRICES.periods[-5])
    assert service.snapshot() == before
    assert not any(report.entries for report in reports)


def test_a_revision_makes_a_new_issue_and_rescores_but_only_the_first_issue_counts(
    service,
):
    service.load("tin", PRICES, slice(-1))
    service.replay(PRICES.periods[-3])
    first_issues = service.snapshot()["forecasts"]
    values = PRICES.values.copy()
    values[-2] *= 1.02
    service.load("tin", monthly(values), slice(-1))
    service.run()

    assert all(row in service.snapshot()["forecasts"] for row in first_issues)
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


def test_replay_after_going_live_leaves_live_rows_and_the_newer_selection_alone(
    service,
):
    service.load("tin", PRICES)
    service.run()
    live = service.snapshot()
    service.replay(PRICES.periods[-8])

    now = service.snapshot()
    for view in ("forecasts", "selections"):
        assert [row for row in now[view] if "live" in row] == live[view]
    assert (now["latest_forecasts"], now["components"]) == (
        live["latest_forecasts"],
        live["components"],
    )
    assert service.query(
        "SELECT count(DISTINCT origin) FROM forecasts WHERE kind = 'replay'"
    ) == [(7,)]
    assert service.query("SELECT DISTINCT kind FROM selections WHERE is_active") == [
        ("live",)
    ]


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


@pytest.mark.parametrize(
    ("publish", "source"),
    [("wavelet_arima", "wavelet_arima"), ("arima(window=240,adjust=true)", "arima")],
)
def test_a_pinned_model_is_published_as_it_is(service, publish, source):
    service.load("tin", PRICES)
    service.run()
    service.configure(series={"tin": {"publish": publish}})
    service.run()
    columns = "configuration, forecast, lower_80, upper_95"
    assert service.query(
        f"SELECT {columns} FROM latest_forecasts ORDER BY horizon"
    ) == service.query(
        f"SELECT {columns} FROM forecasts WHERE model = %s AND issue = 2 ORDER BY "
        "horizon",
        source,
    )


def test_one_series_failing_stops_no_other_and_writes_nothing_of_its_own(
    service, monkeypatch
):
    score_series = cycle.score_series

    def fail_last(batch):
        score_series(batch)
        assert all(work.series.name != "bad" for work in batch), "planted"

    service.load("bad", PRICES)
    service.load("good", PRICES)
    with monkeypatch.context() as patch:
        patch.setattr(cycle, "score_series", fail_last)
        assert [entry.series for entry in service.do(cycle.run_cycle).failures] == [
            "bad"
        ]
    for view in ("forecasts", "selections", "components"):
        assert service.query(f"SELECT DISTINCT series FROM {view}") == [("good",)]
    [failure] = service.query("SELECT * FROM job_runs WHERE status = 'failed'")
    assert failure.series == "bad"
    assert "planted" in failure.message

    service.run()
    np.testing.assert_array_equal(
        *(stored_forecasts(service, name, "published") for name in ("bad", "good"))
    )


def test_manual_reselection_waits_for_a_person(service):
    service.configure({"reselect": "manual"})
    timeline = monthly(broken(70, 5, 0))
    service.load("zinc", timeline)
    service.replay(timeline.periods[68])
    assert service.query("SELECT DISTINCT reselected_at FROM drift_flags") == [(None,)]
    service.do(select, force=True)
    assert not service.query("SELECT 1 FROM drift_flags WHERE reselected_at IS NULL")
    assert len(service.query("SELECT DISTINCT origin FROM selections")) == 2


def test_forecast_alone_says_that_it_needs_a_selection(service):
    service.load("tin", PRICES)
    assert "wavecast select" in service.do(forecast).warnings[0]
    assert not service.query("SELECT 1 FROM forecasts")


def test_a_paused_series_is_left_alone(service):
    service.load("tin", PRICES)
    with service.runtime.engine.begin() as connection:
        catalogue.set_paused(connection, catalogue.list_series(connection)["tin"], True)
    service.run()
    assert not service.query("SELECT 1 FROM forecasts")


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


def test_a_break_in_progress_is_flagged_when_the_replay_comes_after_the_first_run(
    service,
):
    timeline = monthly(broken(60, 3, 0))
    service.load("zinc", timeline)
    service.run()
    service.replay(timeline.periods[55])
    service.run()
    assert service.query(
        "SELECT 1 FROM drift_flags WHERE detector = 'error' AND model = 'published'"
    )


def test_drift_is_given_the_published_ranges_at_every_step_as_they_were_stored(service):
    service.configure(PINNED)
    service.load("zinc", monthly(walk(20)))
    service.run()
    with service.runtime.engine.connect() as connection:
        zinc = catalogue.list_series(connection)["zinc"]
        loaded = load_issued(connection, {zinc.id: (PRICES.periods[-1], 1)})
    [issued] = loaded[zinc.id].unpack()
    stored = stored_forecasts(service, "zinc", "published")
    np.testing.assert_array_equal(issued.published_bounds, stored[:, 1:].T)


def test_a_flag_replayed_behind_stored_forecasts_ends_where_its_episode_did(service):
    timeline = monthly(broken(60, 3, 25))
    service.load("zinc", timeline)
    service.replay(timeline.periods[64])
    service.replay(timeline.periods[55])
    ends = [
        row.resolved_origin
        for row in service.query("SELECT * FROM drift_flags WHERE detector = 'error'")
    ]
    assert ends
    assert all(end and end < timeline.periods[-1].item() for end in ends)


def test_a_price_that_arrives_late_leaves_the_newest_selection_in_force(service):
    is_late = np.arange(len(PRICES)) == len(PRICES) - 2
    service.load("tin", PRICES, ~is_late)
    service.replay(PRICES.periods[-5])
    service.do(select, force=True)
    service.load("tin", PRICES)
    service.run()
    assert not service.do(forecast).entries


def test_backfilled_history_brings_a_new_selection(service):
    service.load("tin", PRICES, slice(-13, None))
    service.run()
    service.load("tin", PRICES)
    service.run()
    assert service.query(
        "SELECT 1 FROM selections WHERE is_active AND n > 0 AND reason LIKE 'history "
        "has doubled%%'"
    )


def test_a_model_with_a_bug_is_stood_in_for_and_reported_until_it_works(
    service, monkeypatch
):
    service.load("tin", PRICES)
    arima = """
        SELECT configuration, note FROM forecasts WHERE model = 'arima' AND horizon = 1
        ORDER BY issue
    """
    with monkeypatch.context() as patch:
        patch.setattr(Arima, "forecast", lambda *_: 1 / 0)
        [failure] = service.do(cycle.run_cycle).failures
    [stood_in] = service.query(arima)
    assert stood_in.configuration == "naive"
    assert "ZeroDivisionError" in stood_in.note
    assert stood_in.note in failure.message
    assert service.column("SELECT message FROM failures") == [failure.message]
    assert len(service.query("SELECT FROM latest_forecasts")) == 3

    service.run()
    assert service.query(arima)[-1] == ("arima(window=240,adjust=true)", None)
    assert not service.query("SELECT FROM failures")


def test_monitoring_before_a_catch_up_does_not_flag_one_break_twice(deploy):
    timeline, flags = monthly(broken(60, 4, 0)), []
    for jobs_before in ([monitor], []):
        service = deploy()
        service.configure(PINNED)
        service.load("zinc", timeline, slice(60))
        service.replay(timeline.periods[57])
        service.load("zinc", timeline)
        for job in jobs_before:
            assert "wavecast run catches up" in service.do(job).warnings[0]
        service.run()
        flags.append(service.snapshot(TIMING)["drift_flags"])
    assert flags[0] == flags[1] != []
