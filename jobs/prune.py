"""Deletes what the retention settings no longer keep."""

from jobs.running.runtime import Runtime
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import issues_needed
from service.store.operations import retention


def tidy_up(runtime: Runtime) -> None:
    if days := runtime.config.retention.job_runs_days:
        with runtime.engine.begin() as connection:
            retention.prune_logs(connection, days)
    retention.vacuum_if_neglected(runtime.engine)


def prune_series(work: SeriesWork) -> None:
    """The origins that the cycle still reads stay whatever their age, so that pruning changes no result."""
    config, series = work.runtime.config, work.series
    if days := config.retention.forecasts_days:
        window = config.accuracy_window(series.name, series.frequency)
        needed = max(issues_needed(work.policy), window + work.policy.horizon) + 1
        if count := retention.prune_forecasts(work.connection, series.id, days, needed):
            work.did(
                "prune",
                f"deleted {count:,} issues of forecasts from more than {days:,} days ago",
            )
    days = config.retention.revisions_days
    if days and (count := retention.prune_revisions(work.connection, series.id, days)):
        work.did(
            "prune",
            f"deleted {count:,} prices that were revised more than {days:,} days ago",
        )
