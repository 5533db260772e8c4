"""forecast: refits the stored configurations on the latest prices."""

from collections.abc import Sequence

from jobs.mend import after_mending
from jobs.running.computing import at_newest, compute, selections_in_force
from jobs.running.each_series import each_series
from jobs.running.outcomes import report_stored, store_outcomes
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import Batch


def forecast(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    each_series(
        runtime, report, "forecast", after_mending(_refit), names, with_members=True
    )


def _refit(batch: Batch) -> None:
    in_force, ready = selections_in_force(at_newest(batch)), []
    for work in batch:
        selection = in_force.get(work.series.id)
        if selection and selection.fingerprints == work.policy.fingerprints:
            ready.append(work)
            continue
        under = " under the present settings" if selection else ""
        work.warnings.append(
            f"{work.series.name} has no selection{under}. "
            "Run wavecast select, or wavecast run."
        )
    store_outcomes(compute(at_newest(ready), ["forecast"]))
    for work in ready:
        report_stored(work)
