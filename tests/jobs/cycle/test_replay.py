"""Live, replayed and backtested results are the same, whichever jobs make them."""

from jobs.forecast import forecast
from jobs.monitor import monitor
from jobs.score import score
from jobs.select import select
from tests.jobs.cycle.stored import PRICES, assert_equals_backtest
from tests.series import SEARCHED, SMALL_ARIMA, broken, monthly
from tests.views import TIMING


def test_replay_stores_exactly_what_backtest_computes_through_drift_and_reviews(
    service,
):
    service.configure(SEARCHED)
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
    service.configure({"models": ["mar", SMALL_ARIMA], "review_after": 8})
    timeline = monthly(broken(75, 5, 15))
    service.load("copper", timeline)
    service.replay(timeline.periods[72])
    assert service.query("SELECT 1 FROM selections WHERE reason LIKE 'drift%%'")
    assert_equals_backtest(service, "copper", timeline, 72, ["mar"])


def test_running_every_month_catching_up_and_the_single_jobs_all_leave_the_same(deploy):
    timeline = monthly(broken(70, 5, 9))
    every_month, late, job_by_job = deploy(), deploy(), deploy()
    for one in (every_month, late, job_by_job):
        one.configure(SEARCHED)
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
