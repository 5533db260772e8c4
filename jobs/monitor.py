"""monitor: flags models that have drifted, and series whose prices are overdue."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.computing import at_newest, compute
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_stored, store_outcomes
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import Batch
from jobs.running.staleness import flag_stale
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


def _check(batch: Batch) -> None:
    ids, ready = [work.series.id for work in batch], []
    origins = forecasts.forecast_origins(batch[0].connection, ids)
    for work in batch:
        done = origins[work.series.id]
        if not (len(done) and (work.timeline.periods[:-1] > done[-1]).any()):
            ready.append(work)
            continue
        # A flag raised now would be raised a second time when those are caught up on.
        work.warnings.append(
            f"{work.series.name} has missed origins, so it is not checked for drift. "
            "wavecast run catches up on them."
        )
    store_outcomes(compute(at_newest(ready), ["monitor"]))
    for work in ready:
        report_stored(work)
