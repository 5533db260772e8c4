"""score: matches forecasts with the prices that have arrived, and stores errors and rolling accuracy."""

from collections.abc import Sequence

from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from service.store.results import scores


def score(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    each_series(runtime, report, "score", score_series, names)


def score_series(work: SeriesWork) -> None:
    window = work.runtime.config.accuracy_window(
        work.series.name, work.series.frequency
    )
    if written := scores.update_scores(work.connection, work.series.id, window):
        work.did("score", f"{written:,} forecasts scored")
