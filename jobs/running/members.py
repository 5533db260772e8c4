"""Gets a formula the forecasts of one of its members."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from sqlalchemy import Connection

from jobs.running.tasks import as_tasks
from service.forecasting.advance import Outcome, final_state
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import Policy
from service.forecasting.state import State
from service.series.arrays import Ints
from service.series.inputs import SuppliedForecast
from service.series.timeline import Timeline
from service.store.prices.catalogue import Series
from service.store.results import forecasts


class _Member(Protocol):
    """The part of `SeriesWork` that is needed here."""

    connection: Connection
    series: Series

    @property
    def timeline(self) -> Timeline: ...
    @property
    def policy(self) -> Policy: ...
    def backtest(self, origins: Sequence[int], state: State) -> Outcome: ...


class MemberForecasts:
    """They are the stored ones. Where the member has none, a backtest stands in.

    That happens if the member is paused, or was first forecast from a later origin.
    """

    def __init__(self, member: _Member) -> None:
        self._member = member
        self._state, self._next_origin = State(), 0

    def at(self, origins: Ints) -> list[SuppliedForecast]:
        member, timeline = self._member, self._member.timeline
        periods = timeline.periods[origins]
        found = forecasts.load_published(member.connection, member.series.id, periods)
        if origins[-1] < len(timeline) - 1:
            found = [one for one in found if not one.is_update]
        stored = [one.origin for one in found if not one.is_update]
        is_missing = ~np.isin(periods, np.array(stored, dtype="datetime64[D]"))
        for task in as_tasks(origins[is_missing]):
            state = self._state if task[0] == self._next_origin else State()
            outcome = member.backtest(task, state)
            self._state = final_state(state, outcome, member.policy)
            self._next_origin = task[-1] + 1
            issues = [issue for issue in outcome.issues if issue.kind != "update"]
            found += [issue.as_supplied(PUBLISHED) for issue in issues]
        return sorted(found, key=lambda one: (one.is_update, one.origin))
