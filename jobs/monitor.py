"""monitor: flags a model that has drifted from what its selection promised, and a source that has gone stale."""

from collections.abc import Sequence

from jobs.each_series import Turn, each_series
from jobs.ingest import record_due_dates
from jobs.runtime import Entry, Report, Runtime
from service.forecasting.records import Flag
from service.store import flags, locks
from service.store.catalogue import Series


def monitor(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def check(turn: Turn) -> None:
        changed = turn.compute([turn.newest], ["monitor"]).flags
        flags.save_flags(turn.connection, turn.series.id, changed, spare_live=False)
        report_flags(turn, changed)

    chosen = each_series(runtime, report, "monitor", check, names, lambda series, _: series.has_selection)
    flag_stale(runtime, report, chosen)


def report_flags(turn: Turn, changed: Sequence[Flag]) -> None:
    latest = {flag.key: flag for flag in changed}
    for flag in latest.values():
        what = f"{flag.model} {flag.detector} flag of {flag.period}"
        turn.did("monitor", f"{what}: {flag.message}" if flag.resolved is None else f"{what}: resolved")


def flag_stale(runtime: Runtime, report: Report, chosen: Sequence[Series]) -> None:
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        record_due_dates(connection, runtime.config)
        flagged = flags.review_stale_flags(connection, [series.id for series in chosen])
    report.entries += [Entry("monitor", name, "stale: the next price is overdue") for name in flagged]
