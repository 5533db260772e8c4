"""The whole cycle: at the newest origin and any missed, or from a past date."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from jobs.ingest import ingest_sources
from jobs.loading.derived import ingest_derived
from jobs.mend import after_mending
from jobs.prune import prune_series, tidy_up
from jobs.running.drivers import drivers_of
from jobs.running.each_series import each_series
from jobs.running.inputs import suppliers
from jobs.running.origins import complete_origins, work_through
from jobs.running.outcomes import report_outcome
from jobs.running.runtime import Report, Runtime
from jobs.running.scoring import score_series
from jobs.running.series_work import SeriesWork
from jobs.running.staleness import flag_stale
from jobs.settings.config import Config
from jobs.settings.stored import settings_of
from service.store.prices.catalogue import Series
from service.store.results import forecasts, watermarks


def run_cycle(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def has_news(series: Series, known: Mapping[str, Series]) -> bool:
        return series.is_failing or series.cycled != _digest(
            series, known, runtime.config
        )

    ingest_sources(runtime, report, names=names)
    chosen = each_series(
        runtime,
        report,
        "run",
        after_mending(_cycle),
        names,
        has_news,
        with_members=True,
    )
    flag_stale(runtime, report, chosen)
    tidy_up(runtime)


def replay(
    runtime: Runtime, report: Report, since: date, names: Sequence[str] = ()
) -> None:
    """Runs the cycle at each origin from `since` on that lacks any forecast."""
    ingest_derived(runtime, report, names=names)
    do_work = after_mending(partial(_replay, since=since))
    flag_stale(
        runtime,
        report,
        each_series(runtime, report, "replay", do_work, names, with_members=True),
    )


def _cycle(work: SeriesWork) -> None:
    connection, series = work.connection, work.series
    done = forecasts.forecast_origins(connection, series.id)
    first = work.timeline.first_origin_from(done[0]) if len(done) else work.newest
    stored = work_through(work, first, done)
    # Scoring comes last, so that it takes in the forecasts just replayed. The monitor
    # does not need it: that reads forecasts and prices itself.
    score_series(work)
    report_outcome(work, stored)
    prune_series(work)
    digest = _digest(series, work.known, work.runtime.config)
    watermarks.mark(connection, series.id, cycled=digest)


def _replay(work: SeriesWork, since: date) -> None:
    connection, series = work.connection, work.series
    first = work.timeline.first_origin_from(np.datetime64(since))
    if first > work.newest:
        return
    stored = work_through(
        work, first, forecasts.forecast_origins(connection, series.id)
    )
    complete_origins(work, first, stored)
    score_series(work)
    report_outcome(work, stored)
    if stored.issues:  # The next cycle must look at the longer track record.
        watermarks.mark(connection, series.id, cycled=None)


def _digest(series: Series, known: Mapping[str, Series], config: Config) -> str:
    """Changes whenever a cycle might have something to do for the series."""
    settings = settings_of(series)
    inputs = list(suppliers(series.name, settings, known).values())
    inputs += filter(None, drivers_of(series, known).values())
    versions = [(one.id, one.version, one.settings) for one in (series, *inputs)]
    forecasts_used = [one.scored_issue for one in inputs if settings.formula]
    policy = settings.policy(series.frequency)
    everything = (versions, forecasts_used, policy, config.retention)
    outside = str(sum(one.outside_version for one in (series, *inputs)) or "")
    return hashlib.sha256((repr(everything) + outside).encode()).hexdigest()[:32]
