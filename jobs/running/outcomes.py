"""Stores what a worker computed for a series, and says what that was."""

from collections.abc import Sequence

from jobs.running.series_work import SeriesWork
from service.forecasting.advance import Outcome
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import Flag, Issue, Selection
from service.store.results import flags, forecasts, selections


def store_outcome(
    work: SeriesWork, outcome: Outcome, stored: Outcome, spare_live: bool = False
) -> None:
    """Adds to `stored` what was new. With `spare_live`, live flags stay as they are."""
    connection, series = work.connection, work.series
    for selection in outcome.selections:
        selections.save_selection(connection, series.id, series.settings_id, selection)
    flags.save_flags(connection, series.id, series.frequency, outcome.flags, spare_live)
    stored.selections += outcome.selections
    stored.flags += outcome.flags
    if outcome.issues:
        stored.issues += forecasts.save_issues(
            connection,
            series.id,
            series.settings_id,
            outcome.issues,
            work.settings.budget or {},
        )
    if any(issue.kind == "live" for issue in outcome.issues):
        forecasts.save_decomposition(connection, series.id, outcome.decomposition)
    for issue in outcome.issues:
        work.faults += [one.fault for one in issue.forecasts.values() if one.fault]


def report_outcome(work: SeriesWork, stored: Outcome) -> None:
    for job, message in (
        ("monitor", _flags_text(stored.flags)),
        ("select", _selections_text(stored.selections)),
        ("forecast", _issues_text(stored.issues)),
    ):
        if message:
            work.did(job, message)


def _flags_text(changed: Sequence[Flag]) -> str:
    """One break may flag several models. It is told once."""
    latest = {flag.key: flag for flag in changed}.values()
    ended = sorted({str(flag.resolved) for flag in latest if flag.resolved is not None})
    parts = [f"drift resolved at {', '.join(ended)}"] if ended else []
    still_open = [flag for flag in latest if flag.resolved is None]
    if still_open:
        flag = min(still_open, key=lambda flag: flag.model != PUBLISHED)
        parts.append(f"{flag.detector} flag of {flag.period}: {flag.message}")
    return "; ".join(parts)


def _selections_text(made: Sequence[Selection]) -> str:
    if not made:
        return ""
    last = made[-1]
    count = f" (the last of {len(made)})" if len(made) > 1 else ""
    return f"{last.cause} at {last.origin}{count}; one step ahead, {_shares(last)}"


def _shares(selection: Selection) -> str:
    """The models that make up the published forecast, the largest share first."""
    choices = sorted(selection.choices.items(), key=lambda one: -one[1].weights[0])
    if choices[0][1].weights[0] == 1:
        choice = choices[0][1]
        is_formula = choice.configurations[0] == PUBLISHED
        return choice.reasons[0] if is_formula else choice.configurations[0]
    shares = [(name, choice.weights[0]) for name, choice in choices]
    return ", ".join(f"{name} {share:.0%}" for name, share in shares if share)


def _issues_text(stored: Sequence[Issue]) -> str:
    parts = []
    replayed = sorted({issue.origin for issue in stored if issue.kind == "replay"})
    if len(replayed) > 1:
        span = f"from {replayed[0]} to {replayed[-1]}"
        parts.append(f"replayed {len(replayed)} origins {span}")
    elif replayed:
        parts.append(f"replayed the origin {replayed[0]}")
    for last in [issue for issue in stored if issue.kind != "replay"][-1:]:
        parts.append(
            f"{last.kind} from data to {last.data_through}: "
            f"{last.forecasts[PUBLISHED].values[0]:.6g} for {last.periods[0]}"
        )
    return "; ".join(parts)
