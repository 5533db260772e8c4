"""Decides whether a series needs a new selection, and why."""

import zlib
from enum import StrEnum
from functools import lru_cache

from service.forecasting.policy import Policy
from service.forecasting.selection.search import SHORTEST_HISTORY
from service.forecasting.state import Flag, State
from service.series.timeline import Timeline

# Two series hardly ever share the directions of this many moves.
_TELLING_MOVES = 64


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
    is_old = 2 * (origin - reviewed) > policy.review_after
    if is_old and origin >= review_due(timeline, reviewed, policy.review_after):
        return Cause.OLD
    is_cooling_down = (
        last.drifted is not None
        and origin - timeline.first_origin_from(last.drifted) < policy.cool_down
    )
    return Cause.DRIFT if waiting_flags(state) and not is_cooling_down else None


@lru_cache(maxsize=1)  # A backtest asks the same at origin after origin.
def review_due(timeline: Timeline, reviewed: int, review_after: int) -> int:
    """The origin of the review that follows the one at `reviewed`.

    Series that were loaded together should not come up together. So each has its own
    slots, two in `review_after` periods, and takes the last that is not late. Only a
    review that follows one outside a slot comes early, and by less than half. An odd
    `review_after` has no such slots, and is kept exactly.
    """
    spacing = 1 if review_after % 2 else review_after // 2
    latest = reviewed + review_after
    return latest - (latest - _slot(timeline, reviewed)) % spacing


def _slot(timeline: Timeline, known_at: int) -> int:
    """A hash of the directions of the first moves. No name or unit changes them."""
    moves = timeline.values[1 : known_at + 1] - timeline.values[:known_at]
    return zlib.crc32((moves[moves != 0][:_TELLING_MOVES] > 0).tobytes())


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
