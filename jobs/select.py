"""select: chooses configurations and weights for the series that are due."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.computing import at_newest, compute
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_stored, store_outcomes
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import Batch
from service.store.results import watermarks


def select(
    runtime: Runtime, report: Report, names: Sequence[str] = (), force: bool = False
) -> None:
    def choose(batch: Batch) -> None:
        store_outcomes(compute(at_newest(batch), ["select"], force))
        for work in batch:
            if work.stored.selections:
                watermarks.mark(work.connection, work.series.id, cycled=None)
            work.stored.flags = []
            report_stored(work)

    each_series(runtime, report, "select", after_mending(choose), names, is_slow=True)
