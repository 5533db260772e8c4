"""score: matches forecasts with the prices that have come."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.scoring import score_series


def score(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    each_series(runtime, report, "score", after_mending(score_series), names)
