"""The last step of the work on some series: storing their timing, and scoring them."""

from jobs.running.inputs import store_timings
from jobs.running.outside_scores import score_outside
from jobs.running.series_work import Batch
from service.store.results import outlooks
from service.store.scores.update import Scoring, update_scores


def score_series(batch: Batch) -> None:
    """It comes last, because it may lock a series' row, which a load also needs."""
    if not batch:
        return
    connection = batch[0].connection
    news = store_timings(connection, [(work.series, work.timeline) for work in batch])
    wanted = [
        Scoring(
            series_id=work.series.id,
            window=work.settings.rolling_window(work.series.frequency),
            again_from=work.rescore_from,
        )
        for work in batch
    ]
    scored = update_scores(connection, wanted)
    prices = {}
    for work in batch:
        series, own = work.series, scored[work.series.id]
        work.rescore_from = None
        prices[series.id] = work.timeline, own.since
        score_outside(connection, series, work.timeline, work.known)
        if series.id in news:
            work.did("settings", news[series.id])
        if own.n_written:
            work.did("score", f"{own.n_written:,} forecasts scored")
    outlooks.score_outlooks(connection, prices)
