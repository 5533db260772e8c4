"""select: for a new, flagged or long-unreviewed series, backtests candidates and stores the best per horizon."""

from collections.abc import Sequence

from jobs.running.each_series import SeriesWork, each_series
from jobs.running.runtime import Report, Runtime
from service.forecasting.policy import WAVELET_ARIMA
from service.forecasting.state import Selection
from service.store.results import flags, selections, watermarks


def select(
    runtime: Runtime, report: Report, names: Sequence[str] = (), force: bool = False
) -> None:
    def choose(work: SeriesWork) -> None:
        outcome = work.compute([work.newest], ["select"], force)
        for selection in outcome.selections:
            selections.save_selection(work.connection, work.series.id, selection)
            watermarks.mark(work.connection, work.series.id, cycled=None)
        flags.save_flags(
            work.connection, work.series.id, outcome.flags, spare_live=False
        )
        report_selections(work, outcome.selections)

    each_series(runtime, report, "select", choose, names)


def report_selections(work: SeriesWork, made: Sequence[Selection]) -> None:
    if made:
        last, earlier = made[-1], f" (the last of {len(made)})" if len(made) > 1 else ""
        best = last.choices[WAVELET_ARIMA].configurations[0]
        work.did(
            "select", f"{last.cause} at {last.origin}{earlier}; one step ahead, {best}"
        )
