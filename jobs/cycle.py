"""The whole cycle, at the newest origin and at any that was missed; and the same from a date in the past."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from jobs.forecast import report_issues, store_issues
from jobs.ingest import ingest_averages, ingest_sources
from jobs.monitor import report_flags
from jobs.prune import prune_series, tidy_up
from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import DeferredError, SeriesWork
from jobs.running.staleness import flag_stale
from jobs.score import score_series
from jobs.select import report_selections
from jobs.settings.config import Config
from service.forecasting.advance import EVERY_STAGE, Outcome
from service.series.arrays import Bools, Ints
from service.store.prices.catalogue import Series
from service.store.results import flags, forecasts, selections, watermarks

# A long replay is cut into tasks of this many origins, so that the time limit means the same for any length.
_ORIGINS_PER_TASK = 24


def run_cycle(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def has_news(series: Series, known: Mapping[str, Series]) -> bool:
        return series.is_failing or series.cycled != _inputs(
            series, known, runtime.config
        )

    ingest_sources(runtime, report)
    flag_stale(
        runtime, report, each_series(runtime, report, "run", _cycle, names, has_news)
    )
    tidy_up(runtime)


def replay(
    runtime: Runtime, report: Report, since: date, names: Sequence[str] = ()
) -> None:
    """The cycle at each origin from `since` that has no forecast, as if it had been running since then."""
    ingest_averages(runtime, report)
    flag_stale(
        runtime,
        report,
        each_series(runtime, report, "replay", partial(_cycle, since=since), names),
    )


def _cycle(work: SeriesWork, since: date | None = None) -> None:
    timeline, connection, series = work.timeline, work.connection, work.series
    done = forecasts.forecast_origins(connection, series.id)
    if since:
        first = timeline.first_origin_from(np.datetime64(since))
    else:
        first = timeline.first_origin_from(done[0]) if len(done) else work.newest
    is_missing = ~np.isin(timeline.periods, done)
    is_due = is_missing.copy()
    # A cycle always looks at the newest origin, whose prices may have been revised.
    is_due[-1] |= since is None
    is_due[:first] = False

    tasks, stored = _tasks(np.flatnonzero(is_due & is_missing)), Outcome()
    if is_due[-1] and not is_missing[-1]:
        tasks.append(
            [work.newest]
        )  # By itself, so that it starts from what was stored for it.
    if work.refit_only and len(tasks) > 1:
        raise DeferredError
    for count, origins in enumerate(tasks, start=1):
        outcome = (
            work.refit(origins)
            if work.refit_only
            else work.compute(origins, EVERY_STAGE)
        )
        is_behind = bool(len(done) and timeline.periods[origins[-1]] < done[-1])
        for selection in outcome.selections:
            selections.save_selection(connection, series.id, selection)
        flags.save_flags(connection, series.id, outcome.flags, spare_live=is_behind)
        stored.issues += store_issues(work, outcome)
        stored.selections += outcome.selections
        stored.flags += outcome.flags
        if is_behind:
            _follow_flags(work, stored, origins[-1] + 1, is_due)
        work.on_progress(count / (len(tasks) + 1))
    # Last, so that the forecasts just replayed are scored too. The monitor reads forecasts and prices itself.
    score_series(work)
    report_flags(work, stored.flags)
    report_selections(work, stored.selections)
    report_issues(work, stored.issues)
    if since is None:
        prune_series(work)
        watermarks.mark(
            connection,
            series.id,
            cycled=_inputs(series, work.known, work.runtime.config),
        )
    elif tasks:
        # The record has grown, so the next cycle looks at it.
        watermarks.mark(connection, series.id, cycled=None)


def _follow_flags(work: SeriesWork, stored: Outcome, start: int, is_due: Bools) -> None:
    """Follows the flags that a replay left open through the stored forecasts after it, to find where they end."""
    latest = {flag.key: flag for flag in stored.flags}
    unresolved = {
        key
        for key, flag in latest.items()
        if flag.resolved is None and flag.kind == "replay"
    }
    for origin in range(start, len(is_due)):
        if not unresolved or is_due[origin]:
            return
        ended = [
            flag
            for flag in work.compute([origin], ["monitor"]).flags
            if flag.key in unresolved
        ]
        flags.save_flags(work.connection, work.series.id, ended, spare_live=True)
        stored.flags += ended
        unresolved -= {flag.key for flag in ended}


def _tasks(origins: Ints) -> list[list[int]]:
    """Runs of consecutive origins. Between two runs lie stored forecasts, which the second must load."""
    runs = np.split(origins, np.flatnonzero(np.diff(origins) > 1) + 1)
    size = _ORIGINS_PER_TASK
    return [
        run[start : start + size].tolist()
        for run in runs
        for start in range(0, len(run), size)
    ]


def _inputs(series: Series, known: Mapping[str, Series], config: Config) -> str:
    """Changes whenever a cycle might have something to do for the series."""
    settings = config.settings(series.name)
    suppliers = [known[name] for name in settings.inputs.values() if name in known]
    inputs = [(one.id, one.version, config.settings(one.name)) for one in suppliers]
    policy = config.policy(series.name, series.frequency)
    everything = (series.version, inputs, settings, policy, config.retention)
    return hashlib.sha256(repr(everything).encode()).hexdigest()[:32]
