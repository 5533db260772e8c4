"""score: matches forecasts with the prices that have arrived, and stores errors and rolling accuracy."""

from collections.abc import Sequence

from jobs.running.each_series import Turn, each_series
from jobs.running.runtime import Report, Runtime
from service.store.results import scores


def score(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    each_series(runtime, report, "score", score_series, names)


def score_series(turn: Turn) -> None:
    window = turn.runtime.config.accuracy_window(turn.series.name, turn.series.frequency)
    if written := scores.update_scores(turn.connection, turn.series.id, window):
        turn.did("score", f"{written:,} forecasts scored")
