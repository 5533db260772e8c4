"""select: chooses configurations and weights for the series that are due."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_outcome, store_outcome
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import Outcome
from service.store.results import watermarks


def select(
    runtime: Runtime, report: Report, names: Sequence[str] = (), force: bool = False
) -> None:
    def choose(work: SeriesWork) -> None:
        stored = Outcome()
        store_outcome(work, work.compute([work.newest], ["select"], force), stored)
        if stored.selections:
            watermarks.mark(work.connection, work.series.id, cycled=None)
        report_outcome(work, Outcome(selections=stored.selections))

    each_series(runtime, report, "select", after_mending(choose), names)
