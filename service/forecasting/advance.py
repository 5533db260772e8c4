"""The cycle as a pure function: the one path behind live, replayed and backtested forecasts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from service.forecasting.drift.episodes import WATCHED_ORIGINS, watch
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import Policy
from service.forecasting.publishing.issue import Decomposition, decompose, make_issue
from service.forecasting.publishing.update import mid_month_update
from service.forecasting.selection.choosing import select, waiting_flags, why_select
from service.forecasting.selection.search import DECIDING_ORIGINS
from service.forecasting.state import Flag, Issue, Kind, Selection, State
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


def issues_needed(policy: Policy) -> int:
    """How many origins of track record the steps read: all since the last review, and those watched."""
    return max(policy.review_after + policy.horizon, WATCHED_ORIGINS)


def advance(
    timeline: Timeline,
    origins: Sequence[int],
    state: State,
    policy: Policy,
    steps: Collection[Stage] = EVERY_STAGE,
    force: bool = False,
) -> Outcome:
    """Takes a series through `origins`, in order, from the `state` it had at the first."""
    cache = FitCache(timeline, policy.horizon)
    outcome, before, latest = Outcome(), state.flags, dict[object, Flag]()
    for origin in origins:
        is_newest = origin == len(timeline) - 1
        kind: Kind = "live" if is_newest else "replay"
        if "monitor" in steps and not policy.is_solo:
            state = replace(state, flags=watch(timeline, origin, state, kind))
        if "select" in steps and (
            cause := why_select(timeline, origin, state, policy, force)
        ):
            selection = select(cache, origin, state, policy, cause, kind)
            answered = waiting_flags(state)
            flags = tuple(
                replace(f, reselected=selection.origin) if f in answered else f
                for f in state.flags
            )
            state = replace(state, selection=selection, flags=flags)
            outcome.selections.append(selection)
        if "forecast" in steps and state.selection:
            issue = make_issue(cache, origin, state.selection, kind)
            outcome.issues.append(issue)
            state = replace(
                state,
                record=(*state.record, issue.as_issued())[-issues_needed(policy) :],
            )
            if is_newest and state.selection and not policy.is_solo:
                outcome.decomposition = decompose(cache, origin, state.selection)
                if update := mid_month_update(timeline, issue, PUBLISHED):
                    outcome.issues.append(update)
        latest |= {flag.key: flag for flag in state.flags}
        cache.forget_before(origin - DECIDING_ORIGINS * policy.stride - policy.horizon)
    outcome.flags = [flag for flag in latest.values() if flag not in before]
    return outcome
