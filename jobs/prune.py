"""Deletes what the retention settings no longer keep."""

from jobs.running.runtime import Runtime
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import issues_needed
from service.store.operations import retention


def tidy_up(runtime: Runtime) -> None:
    days = runtime.config.retention.job_runs_days
    if days:
        with runtime.engine.begin() as connection:
            retention.prune_logs(connection, days)
    retention.vacuum_if_neglected(runtime.engine)


def prune_series(work: SeriesWork) -> None:
    """The origins that the cycle still reads always stay, so no result changes."""
    limits, series = work.runtime.config.retention, work.series
    if limits.forecasts_days:
        window = work.settings.rolling_window(series.frequency)
        needed = max(issues_needed(work.policy), window + work.policy.horizon) + 1
        count = retention.prune_forecasts(
            work.connection, series.id, limits.forecasts_days, needed
        )
        if count:
            age = f"more than {limits.forecasts_days:,} days ago"
            work.did("prune", f"deleted {count:,} issues of forecasts from {age}")
    if limits.revisions_days:
        count = retention.prune_revisions(
            work.connection, series.id, limits.revisions_days
        )
        if count:
            age = f"more than {limits.revisions_days:,} days ago"
            work.did("prune", f"deleted {count:,} prices that were revised {age}")
