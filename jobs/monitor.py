"""monitor: flags models that have drifted, and series whose prices are overdue."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_outcome, store_outcome
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from jobs.running.staleness import flag_stale
from service.forecasting.advance import Outcome
from service.store.results import forecasts


def monitor(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    chosen = each_series(
        runtime,
        report,
        "monitor",
        after_mending(_check),
        names,
        is_due=lambda series, known: series.has_selection,
    )
    flag_stale(runtime, report, chosen)


def _check(work: SeriesWork) -> None:
    done = forecasts.forecast_origins(work.connection, work.series.id)
    missed = work.timeline.periods[:-1] > done[-1] if len(done) else []
    if any(missed):
        # A flag raised now would be raised a second time when those are caught up on.
        work.warnings.append(
            f"{work.series.name} has missed origins, so it is not checked for drift. "
            "wavecast run catches up on them."
        )
        return
    stored = Outcome()
    store_outcome(work, work.compute([work.newest], ["monitor"]), stored)
    report_outcome(work, stored)
