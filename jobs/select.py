"""select: for a new, flagged or long-unreviewed series, backtests candidates and stores the best per horizon."""

from collections.abc import Sequence

from jobs.running.each_series import Turn, each_series
from jobs.running.runtime import Report, Runtime
from service.forecasting.policy import WAVELET_ARIMA
from service.forecasting.state import Selection
from service.store.results import flags, selections, watermarks


def select(runtime: Runtime, report: Report, names: Sequence[str] = (), force: bool = False) -> None:
    def choose(turn: Turn) -> None:
        outcome = turn.compute([turn.newest], ["select"], force)
        for selection in outcome.selections:
            selections.save_selection(turn.connection, turn.series.id, selection)
            watermarks.mark(turn.connection, turn.series.id, cycled=None)
        flags.save_flags(turn.connection, turn.series.id, outcome.flags, spare_live=False)
        report_selections(turn, outcome.selections)

    each_series(runtime, report, "select", choose, names)


def report_selections(turn: Turn, made: Sequence[Selection]) -> None:
    if made:
        last, earlier = made[-1], f" (the last of {len(made)})" if len(made) > 1 else ""
        best = last.choices[WAVELET_ARIMA].configurations[0]
        turn.did("select", f"{last.cause} at {last.origin}{earlier}; one step ahead, {best}")
