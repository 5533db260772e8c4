"""The last step of the work on a series: storing its timing, and scoring it."""

from jobs.running.inputs import store_timing
from jobs.running.outside_scores import score_outside
from jobs.running.series_work import SeriesWork
from service.series.spans import SpanAverages
from service.store.results import outlooks
from service.store.scores.update import Scoring, update_scores


def score_series(work: SeriesWork) -> None:
    """It comes last, because it may lock the series' row, which a load also needs."""
    connection, series = work.connection, work.series
    inferred = store_timing(connection, series, work.timeline)
    if inferred:
        work.did("settings", inferred)
    window = work.settings.rolling_window(series.frequency)
    written = update_scores(
        connection, [Scoring(series.id, window, work.rescore_from)]
    ).get(series.id)
    work.rescore_from = None
    outlooks.score_outlooks(connection, series.id, SpanAverages(work.timeline))
    score_outside(connection, series, work.timeline, work.known)
    if written:
        work.did("score", f"{written:,} forecasts scored")
