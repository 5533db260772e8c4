"""The cycle as a pure function. Live, replayed and backtested forecasts all use it.

At each origin a series goes through three stages:

1. monitor: compare the latest errors with those expected, and raise or end flags.
2. select: if one is due, choose configurations and weights.
3. forecast: refit the chosen configurations, combine them, and add intervals and the
   outlook.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from service.forecasting.drift.baseline import NO_BASELINE, renewed_baseline
from service.forecasting.drift.episodes import watch
from service.forecasting.drift.errors import WATCHED_ORIGINS
from service.forecasting.issued import joined
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import Policy
from service.forecasting.publishing.ahead import AT_ONCE, coming_issues, work_ahead
from service.forecasting.publishing.contributions import (
    EXPLAINED_ORIGINS,
    contributions,
)
from service.forecasting.publishing.decomposition import Decomposition, decompose
from service.forecasting.publishing.issue import make_issue
from service.forecasting.publishing.outlook.averages import make_outlook
from service.forecasting.publishing.update import latest_history, latest_update
from service.forecasting.selection.choosing import select
from service.forecasting.selection.search import DECIDING_ORIGINS
from service.forecasting.selection.triggers import Cause, waiting_flags, why_select
from service.forecasting.state import (
    Choice,
    Flag,
    Issue,
    Kind,
    Selection,
    State,
    as_issued,
)
from service.series.history import History
from service.series.timeline import Timeline

Stage = Literal["monitor", "select", "forecast"]
EVERY_STAGE: tuple[Stage, ...] = ("monitor", "select", "forecast")


@dataclass
class Outcome:
    """All that a run over some origins produced, in order."""

    selections: list[Selection] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    """Each flag that was raised or changed, as it finally stands."""
    issues: list[Issue] = field(default_factory=list)
    decomposition: Decomposition | None = None


def final_state(state: State, outcome: Outcome, policy: Policy) -> State:
    """The state after `outcome`, for a run that is continued in memory."""
    flags = {flag.key: flag for flag in (*state.flags, *outcome.flags)}
    selection = outcome.selections[-1] if outcome.selections else state.selection
    state = replace(state, selection=selection, flags=tuple(flags.values()))
    return _with_issues(state, outcome.issues, policy)


def _with_issues(state: State, issues: Sequence[Issue], policy: Policy) -> State:
    scored = [issue for issue in issues if issue.kind != "update"]
    if not scored:
        return state
    issued = joined([state.issued, as_issued(scored)])
    return replace(state, issued=issued[-issues_needed(policy) :])


def issues_needed(policy: Policy) -> int:
    """How many earlier issues `State.issued` must hold.

    Evidence needs all that were scored since the last review. Drift needs its window.
    """
    return max(policy.review_after + policy.horizon, WATCHED_ORIGINS)


def advance(
    timeline: Timeline,
    origins: Sequence[int],
    state: State,
    policy: Policy,
    stages: Collection[Stage] = EVERY_STAGE,
    force: bool = False,
    cache: FitCache | None = None,
) -> Outcome:
    """Takes a series through `origins`, in order, from its `state` at the first.

    `force` makes a selection at each origin, whether or not one is due. `cache` may hold
    fits that were made ahead.
    """
    cache = cache or FitCache(timeline, policy.horizon)
    outcome = Outcome()
    flags_before = state.flags
    latest_flags: dict[object, Flag] = {}
    # Issues join the state only when a stage reads them. A solo run then seldom copies.
    n_joined = 0
    for place, origin in enumerate(origins):
        kind: Kind = "live" if origin == len(timeline) - 1 else "replay"
        if "monitor" in stages and not policy.is_solo:
            state = _with_issues(state, outcome.issues[n_joined:], policy)
            n_joined = len(outcome.issues)
            state = replace(state, flags=watch(timeline, origin, state, kind))
        if "select" in stages:
            cause = why_select(timeline, origin, state, policy, force)
            if cause:
                state = _with_issues(state, outcome.issues[n_joined:], policy)
                n_joined = len(outcome.issues)
                state = _select(cache, origin, state, policy, cause, kind, outcome)
        if "forecast" in stages and state.selection:
            choices = state.selection.choices
            if place % AT_ONCE == 0 and place + 1 < len(origins):
                work_ahead(coming_issues(cache, origins[place:][:AT_ONCE], choices))
            _forecast(cache, origin, choices, policy, kind, outcome)
        latest_flags |= {flag.key: flag for flag in state.flags}
        cache.forget_before(origin - DECIDING_ORIGINS * policy.stride - policy.horizon)
    outcome.flags = [one for one in latest_flags.values() if one not in flags_before]
    return outcome


def _select(
    cache: FitCache,
    origin: int,
    state: State,
    policy: Policy,
    cause: Cause,
    kind: Kind,
    outcome: Outcome,
) -> State:
    """Adds a selection to `outcome`. It answers the flags that were waiting for one."""
    answered = waiting_flags(state)
    last = None if cause is Cause.GAP else state.selection
    baseline = NO_BASELINE
    if not policy.is_solo:
        baseline = renewed_baseline(
            cache.timeline, origin, last.baseline if last else None, answered
        )
    selection = select(
        cache, origin, state, policy, cause=cause, kind=kind, baseline=baseline
    )
    outcome.selections.append(selection)
    flags = tuple(
        replace(flag, reselected=selection.origin) if flag in answered else flag
        for flag in state.flags
    )
    return replace(state, selection=selection, flags=flags)


def _forecast(
    cache: FitCache,
    origin: int,
    choices: Mapping[str, Choice],
    policy: Policy,
    kind: Kind,
    outcome: Outcome,
) -> None:
    """Adds the origin's issue to `outcome`, and at the newest origin any update."""
    issue = make_issue(cache, origin, choices, kind, may_be_stored=not policy.is_solo)
    if not policy.is_solo and origin >= len(cache.timeline) - EXPLAINED_ORIGINS:
        parts = contributions(cache.history(origin), issue, choices)
        issue = replace(issue, contributions=parts)
    outcome.issues.append(_with_outlook(issue, cache.history(origin), policy))
    if kind == "live" and not policy.is_solo:
        outcome.decomposition = decompose(cache, origin, choices)
        update = latest_update(cache.timeline, issue, choices)
        if update:
            history = latest_history(cache.timeline)
            outcome.issues.append(_with_outlook(update, history, policy))


def _with_outlook(issue: Issue, history: History, policy: Policy) -> Issue:
    if policy.year_starts is None or PUBLISHED not in issue.forecasts:
        return issue
    outlook = make_outlook(history, issue, PUBLISHED, policy.year_starts)
    # A change of the budget year makes a new issue.
    suffix = "" if policy.year_starts == 1 else f"/{policy.year_starts}"
    return replace(issue, outlook=outlook, digest=issue.digest + suffix)
