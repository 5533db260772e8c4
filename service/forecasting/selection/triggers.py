"""Decides whether a series needs a new selection, and why."""

from enum import StrEnum

from service.forecasting.policy import Policy
from service.forecasting.selection.search import SHORTEST_HISTORY
from service.forecasting.state import Flag, State
from service.series.timeline import Timeline


class Cause(StrEnum):
    NEW = "first selection"
    SETTINGS = "settings changed"
    GAP = "history restarted after a gap"
    GROWN = "history has doubled"
    OLD = "scheduled review"
    ASKED = "asked for"
    DRIFT = "drift"


def why_select(
    timeline: Timeline, origin: int, state: State, policy: Policy, force: bool
) -> Cause | None:
    last = state.selection
    if last is None:
        return Cause.NEW
    reviewed = timeline.first_origin_from(last.reviewed)
    if reviewed < timeline.history_start(origin):
        return Cause.GAP
    if last.fingerprints != policy.fingerprints:
        return Cause.SETTINGS
    if policy.reselect == "manual" and not force:
        return None
    if timeline.history_length(origin) >= max(2 * last.observations, SHORTEST_HISTORY):
        return Cause.GROWN
    if force:
        return Cause.ASKED
    if origin - reviewed >= policy.review_after:
        return Cause.OLD
    is_cooling_down = (
        last.drifted is not None
        and origin - timeline.first_origin_from(last.drifted) < policy.cool_down
    )
    return Cause.DRIFT if waiting_flags(state) and not is_cooling_down else None


def waiting_flags(state: State) -> list[Flag]:
    """The open flags that no selection has answered.

    A flag that is older than the selection in force counts as answered by it.
    """
    return [
        flag
        for flag in state.flags
        if flag.reselected is None
        and flag.resolved is None
        and (state.selection is None or flag.period >= state.selection.origin)
    ]
