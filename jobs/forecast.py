"""forecast: refits the stored configurations on the latest prices."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_outcome, store_outcome
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import Outcome


def forecast(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    each_series(
        runtime, report, "forecast", after_mending(_refit), names, with_members=True
    )


def _refit(work: SeriesWork) -> None:
    selection = work.selection_at(work.newest)
    if selection is None or selection.fingerprints != work.policy.fingerprints:
        under = " under the present settings" if selection else ""
        work.warnings.append(
            f"{work.series.name} has no selection{under}. "
            "Run wavecast select, or wavecast run."
        )
        return
    stored = Outcome()
    store_outcome(work, work.compute([work.newest], ["forecast"]), stored)
    report_outcome(work, stored)
