"""The cycle for a series that needs no selection. Workers import this, so it stays clear of the database."""

from collections.abc import Sequence
from dataclasses import replace

from service.forecasting.policy import Policy
from service.forecasting.records import State
from service.forecasting.selection import why_select
from service.forecasting.steps import Outcome, advance
from service.forecasting.timeline import Timeline


def refit_only(timeline: Timeline, origins: Sequence[int], state: State, policy: Policy) -> Outcome | None:
    """What `advance` gives with every step, or None if that might include a selection."""

    def might_select(state: State) -> bool:
        return any(why_select(timeline, origin, state, policy, force=False) for origin in origins)

    if might_select(state):
        return None
    outcome = advance(timeline, origins, state, policy, ("monitor", "forecast"))
    if outcome.flags and might_select(replace(state, flags=(*state.flags, *outcome.flags))):
        return None
    return outcome
