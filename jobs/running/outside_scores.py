"""Brings the scores of a series' outside forecasts into line with prices and issues."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby

import numpy as np
from sqlalchemy import Connection

from jobs.running.drivers import drivers_of
from jobs.running.inputs import load_timeline
from jobs.running.runtime import Runtime
from jobs.settings.stored import settings_of
from service.errors import RefusedError
from service.forecasting.evaluation.outside import Comparer
from service.forecasting.evaluation.scoreboard import unit_factor
from service.series.timeline import Timeline
from service.store.database import locks
from service.store.outside import editions, scores
from service.store.prices import catalogue
from service.store.prices.catalogue import Series


def score_outside(
    connection: Connection,
    series: Series,
    timeline: Timeline,
    known: Mapping[str, Series],
) -> dict[str, float | None]:
    """Returns each forecaster's `unit_factor`. The caller holds the series' lock."""
    if not (series.outside_version and len(timeline)):
        return {}
    every = editions.load_editions(connection, series.id)
    standing = [one for one in every if one.stands]
    delays = [
        settings_of(driver).timing.known_after_days
        for driver in drivers_of(series, known).values()
        if driver and driver.frequency.per_year > series.frequency.per_year
    ]
    published = scores.load_published(connection, series.id)
    comparer = Comparer(timeline, published, max(delays, default=0))
    comparisons = {one.id: comparer.compare(one.forecasts) for one in standing}
    scores.save_scores(connection, series.id, comparisons)
    factors = {}
    for forecaster, group in groupby(standing, lambda one: one.forecaster):
        own = list(group)
        forecasts = editions.standing_forecasts(own)
        naive = np.concatenate([comparisons[one.id].naive for one in own])
        factors[forecaster] = unit_factor(forecasts, naive)
    return factors


def score_if_free(runtime: Runtime, series: Series) -> dict[str, float | None]:
    """Scores at once. If a job is working on the series, the next cycle does it."""
    with runtime.engine.begin() as connection:
        if not locks.try_for(connection, locks.Lock.SERIES, series.id):
            return {}
        known = catalogue.list_series(connection)
        present = known.get(series.name)
        with suppress(RefusedError):  # The cycle reports a broken link.
            if present and present.id == series.id:
                timeline = load_timeline(connection, present, known)
                return score_outside(connection, present, timeline, known)
    return {}
