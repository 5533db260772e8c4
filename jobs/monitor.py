"""monitor: flags a model that has drifted from what its selection promised, and a source that has gone stale."""

from collections.abc import Sequence

from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from jobs.running.staleness import flag_stale
from service.forecasting.state import Flag
from service.store.results import flags


def monitor(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def check(work: SeriesWork) -> None:
        changed = work.compute([work.newest], ["monitor"]).flags
        flags.save_flags(work.connection, work.series.id, changed, spare_live=False)
        report_flags(work, changed)

    chosen = each_series(
        runtime, report, "monitor", check, names, lambda series, _: series.has_selection
    )
    flag_stale(runtime, report, chosen)


def report_flags(work: SeriesWork, changed: Sequence[Flag]) -> None:
    latest = {flag.key: flag for flag in changed}
    for flag in latest.values():
        what = f"{flag.model} {flag.detector} flag of {flag.period}"
        work.did(
            "monitor",
            f"{what}: {flag.message}" if flag.resolved is None else f"{what}: resolved",
        )
