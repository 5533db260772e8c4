"""forecast: refits the stored configurations on the latest prices, and stores forecasts and intervals."""

from collections.abc import Sequence

from jobs.running.each_series import each_series
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import Outcome
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import Issue
from service.store.results import forecasts


def forecast(runtime: Runtime, report: Report, names: Sequence[str] = ()) -> None:
    def refit(work: SeriesWork) -> None:
        selection = work.selection_at(work.newest)
        if selection is None or selection.fingerprints != work.policy.fingerprints:
            lacks = (
                "no selection"
                if selection is None
                else "no selection under the present settings"
            )
            report.warnings.append(
                f"{work.series.name} has {lacks}. Run wavecast select, or wavecast run."
            )
        else:
            report_issues(
                work, store_issues(work, work.compute([work.newest], ["forecast"]))
            )

    each_series(runtime, report, "forecast", refit, names)


def store_issues(work: SeriesWork, outcome: Outcome) -> list[Issue]:
    """Stores those made from new inputs, and returns them."""
    stored = forecasts.save_issues(work.connection, work.series.id, outcome.issues)
    if any(issue.kind == "live" for issue in stored):
        forecasts.save_decomposition(
            work.connection, work.series.id, outcome.decomposition
        )
    return stored


def report_issues(work: SeriesWork, stored: Sequence[Issue]) -> None:
    parts = []
    if replayed := [issue.origin for issue in stored if issue.kind == "replay"]:
        span = (
            f"{len(replayed)} origins from {replayed[0]} to"
            if len(replayed) > 1
            else "the origin"
        )
        parts.append(f"replayed {span} {replayed[-1]}")
    if stored and (last := stored[-1]).kind != "replay":
        parts.append(
            f"{last.kind} from data to {last.data_through}: "
            f"{last.forecasts[PUBLISHED].values[0]:.6g} for {last.periods[0]}"
        )
    if parts:
        work.did("forecast", "; ".join(parts))
