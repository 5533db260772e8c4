"""select: for a new, flagged or long-unreviewed series, backtests candidates and stores the best per horizon."""

from collections.abc import Sequence

from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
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
    if not made:
        return
    last = made[-1]
    count = f" (the last of {len(made)})" if len(made) > 1 else ""
    work.did(
        "select",
        f"{last.cause} at {last.origin}{count}; one step ahead, {_shares(last)}",
    )


def _shares(selection: Selection) -> str:
    """The models that make up the published forecast, the largest share first."""
    choices = sorted(selection.choices.items(), key=lambda one: -one[1].weights[0])
    if choices[0][1].weights[0] == 1:
        return choices[0][1].configurations[0]
    return ", ".join(
        f"{name} {one.weights[0]:.0%}" for name, one in choices if one.weights[0]
    )
