"""Deletes what the retention settings no longer keep."""

from jobs.running.each_series import Turn
from jobs.running.runtime import Runtime
from service.forecasting.advance import record_length
from service.store.operations import retention


def tidy_up(runtime: Runtime) -> None:
    if days := runtime.config.retention.job_runs_days:
        with runtime.engine.begin() as connection:
            retention.prune_logs(connection, days)
    retention.vacuum_if_neglected(runtime.engine)


def prune_series(turn: Turn) -> None:
    """The origins that the cycle still reads stay whatever their age, so that pruning changes no result."""
    config, series = turn.runtime.config, turn.series
    if days := config.retention.forecasts_days:
        window = config.accuracy_window(series.name, series.frequency)
        needed = max(record_length(turn.policy), window + turn.policy.horizon) + 1
        if count := retention.prune_forecasts(turn.connection, series.id, days, needed):
            turn.did("prune", f"deleted {count:,} issues of forecasts from more than {days:,} days ago")
    days = config.retention.revisions_days
    if days and (count := retention.prune_revisions(turn.connection, series.id, days)):
        turn.did("prune", f"deleted {count:,} prices that were revised more than {days:,} days ago")
