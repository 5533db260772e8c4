"""Stores what a worker computed for a series, and says what that was."""

from collections.abc import Container, Sequence

from jobs.running.computing import Computed
from jobs.running.series_work import SeriesWork
from service.forecasting.advance import Outcome
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import Flag, Issue, Selection
from service.formatting import number
from service.store.results import flags, selections
from service.store.results.issues import SeriesIssues, save_decompositions, save_issues


def store_outcomes(
    computed: Sequence[Computed], spare_live: Container[int] = ()
) -> None:
    """Adds what was new to `stored`. Series in `spare_live` keep their live flags."""
    if not computed:
        return
    connection, made, decompositions = computed[0].work.connection, [], {}
    for work, _, outcome in computed:
        series = work.series
        for selection in outcome.selections:
            selections.save_selection(
                connection, series.id, series.settings_id, selection
            )
        flags.save_flags(
            connection,
            series.id,
            series.frequency,
            outcome.flags,
            series.id in spare_live,
        )
        budget = work.settings.budget or {}
        made.append(SeriesIssues(series.id, series.settings_id, outcome.issues, budget))
        if any(issue.kind == "live" for issue in outcome.issues):
            decompositions[series.id] = outcome.decomposition
        for issue in outcome.issues:
            work.faults += [one.fault for one in issue.forecasts.values() if one.fault]
    new = save_issues(connection, made)
    save_decompositions(connection, decompositions)
    for work, _, outcome in computed:
        work.stored.selections += outcome.selections
        work.stored.flags += outcome.flags
        work.stored.issues += [issue for issue in outcome.issues if issue in new]


def report_stored(work: SeriesWork) -> None:
    """Tells what was stored since the last call."""
    stored, work.stored = work.stored, Outcome()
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
            f"{number(last.forecasts[PUBLISHED].values[0])} for {last.periods[0]}"
        )
    return "; ".join(parts)
