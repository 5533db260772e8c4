"""The whole cycle: at the newest origin and any missed, or from a past date."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np

from jobs.ingest import ingest_sources
from jobs.loading.derived import ingest_derived
from jobs.mend import after_mending
from jobs.prune import prune_series, tidy_up
from jobs.running.dispatch import Job
from jobs.running.drivers import all_drivers, drivers_of
from jobs.running.each_series import active_series, each_series, work_on
from jobs.running.inputs import suppliers
from jobs.running.origins import complete_origins, work_through
from jobs.running.outcomes import report_stored
from jobs.running.runtime import Report, Runtime
from jobs.running.scoring import score_series
from jobs.running.series_work import Batch
from jobs.running.settings import apply_settings
from jobs.running.staleness import flag_stale
from jobs.running.waiting import independent_of
from jobs.settings.config import Config
from jobs.settings.stored import policy_text, settings_of
from service.sources.providers.base import BaseSource
from service.store.prices.catalogue import Series, list_series, once_per_list
from service.store.results import watermarks


def run_cycle(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def has_news(series: Series, known: Mapping[str, Series]) -> bool:
        return series.is_failing or series.cycled != _digest(
            series, known, runtime.config
        )

    job = Job("run", after_mending(_cycle), has_news, is_slow=False)
    meanwhile = partial(_run_without, runtime, report, job, names)
    ingest_sources(runtime, report, names=names, meanwhile=meanwhile)
    chosen, known = active_series(runtime, report, names)
    work_on(runtime, report, job, chosen, known, with_members=True)
    flag_stale(runtime, report, chosen)
    tidy_up(runtime)


def _run_without(
    runtime: Runtime,
    report: Report,
    job: Job,
    names: Sequence[str],
    slow: Sequence[BaseSource],
) -> None:
    """Forecasts the series that need none of the `slow` sources."""
    apply_settings(runtime, report)
    with runtime.engine.connect() as connection:
        ready = independent_of(connection, slow, list_series(connection))
    ingest_derived(runtime, report, names=names, only=ready)
    with runtime.engine.connect() as connection:
        known = list_series(connection)
    chosen = [
        one
        for name, one in known.items()
        if name in ready
        and (name in names or not names)
        and not (one.is_paused or one.is_failing)
    ]
    work_on(runtime, report, job, chosen, known, with_members=True)


def replay(
    runtime: Runtime, report: Report, since: date, names: Sequence[str] = ()
) -> None:
    """Runs the cycle at each origin from `since` on that lacks any forecast."""
    ingest_derived(runtime, report, names=names)
    do_work = after_mending(partial(_replay, since=since))
    chosen = each_series(
        runtime, report, "replay", do_work, names, with_members=True, is_slow=True
    )
    flag_stale(runtime, report, chosen)


def _cycle(batch: Batch) -> None:
    connection, batch = batch[0].connection, work_through(batch)
    # Scoring comes last, so that it takes in the forecasts just replayed. The monitor
    # does not need it: that reads forecasts and prices itself.
    score_series(batch)
    marks = {}
    for work in batch:
        report_stored(work)
        prune_series(work)
        digest = _digest(work.series, work.known, work.runtime.config)
        marks[work.series.id] = {"cycled": digest}
    watermarks.mark_each(connection, marks)


def _replay(batch: Batch, since: date) -> None:
    start = np.datetime64(since)
    batch = [
        one for one in batch if one.timeline.first_origin_from(start) <= one.newest
    ]
    if not batch:
        return
    for work in work_through(batch, start):
        complete_origins(work, work.timeline.first_origin_from(start))
    score_series(batch)
    for work in batch:
        if work.stored.issues:  # The next cycle must look at the longer track record.
            watermarks.mark(work.connection, work.series.id, cycled=None)
        report_stored(work)


def _digest(series: Series, known: Mapping[str, Series], config: Config) -> str:
    """Changes whenever a cycle might have something to do for the series."""
    settings = settings_of(series)
    inputs = suppliers(series.name, settings, known).values()
    if settings.drivers == "all":
        drivers = _digest_of_all_drivers(known)
    else:
        drivers = _versions(filter(None, drivers_of(series, known).values()))
    forecasts_used = [one.scored_issue for one in inputs if settings.formula]
    own = _versions([series, *inputs])
    policy = policy_text(series.settings, series.frequency)
    return _hashed((own, drivers, forecasts_used, policy, vars(config.retention)))


@once_per_list
def _digest_of_all_drivers(known: Mapping[str, Series]) -> str:
    return _hashed(_versions(known[name] for name in all_drivers(known)))


def _versions(series: Iterable[Series]) -> str:
    return repr(
        [(one.id, one.version, one.outside_version, one.settings) for one in series]
    )


def _hashed(everything: object) -> str:
    return hashlib.sha256(repr(everything).encode()).hexdigest()[:32]
