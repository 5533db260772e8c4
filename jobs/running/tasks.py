"""What the jobs hand to workers. It must not import the database's libraries."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from service.forecasting.advance import Outcome, Stage, advance
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.policy import Policy
from service.forecasting.publishing.ahead import AT_ONCE, coming_issues, work_ahead
from service.forecasting.selection.triggers import why_select
from service.forecasting.state import Flag, State
from service.series.arrays import Ints
from service.series.drivers import LOOKBACK
from service.series.timeline import Timeline
from service.store.results.packed_forecasts import PackedForecasts
from service.store.results.packed_selection import PackedSelection

T = TypeVar("T")

ORIGINS_PER_TASK = 24
"""A long replay is cut into tasks, so that the time limit suits any length."""


@dataclass(frozen=True)
class Task:
    """A series, some origins, and what was stored for it at the first."""

    sent: Timeline
    """Its drivers may lack their earlier periods. See `with_recent_drivers`."""
    origins: Sequence[int]
    policy: Policy
    selection: PackedSelection | None
    flags: tuple[Flag, ...]
    issued: PackedForecasts

    @cached_property
    def timeline(self) -> Timeline:
        drivers, periods = self.sent.drivers, self.sent.including_provisional().periods
        if drivers is None or len(drivers.periods) == len(periods):
            return self.sent
        missing = len(periods) - len(drivers.periods)
        unknown = np.full((len(drivers.names), missing), np.nan)
        whole = replace(
            drivers,
            periods=periods,
            equivalents=np.hstack([unknown, drivers.equivalents]),
            latest=np.hstack([unknown, drivers.latest]),
        )
        return replace(self.sent, drivers=whole)

    @cached_property
    def state(self) -> State:
        selection = self.selection.unpack() if self.selection else None
        return State(selection, self.flags, self.issued.unpack())


def with_recent_drivers(timeline: Timeline, first_origin: int) -> Timeline:
    """Without the drivers' figures that no forecast from that origin on can see."""
    drivers = timeline.drivers
    if drivers is None:
        return timeline
    seen = slice(max(0, first_origin + 1 - LOOKBACK), None)
    recent = replace(
        drivers,
        periods=drivers.periods[seen],
        equivalents=drivers.equivalents[:, seen],
        latest=drivers.latest[:, seen],
    )
    return replace(timeline, drivers=recent)


def run_each(
    function: Callable[[Task, FitCache], T], tasks: Sequence[Task], refits: bool
) -> list[T]:
    """If they are `refits`, each model is first fitted to several series in a row."""
    results: list[T] = []
    for start in range(0, len(tasks), AT_ONCE):
        group = tasks[start : start + AT_ONCE]
        caches = [FitCache(task.timeline, task.policy.horizon) for task in group]
        if refits:
            _fit_ahead(group, caches)
        results += map(function, group, caches)
    return results


def _fit_ahead(tasks: Sequence[Task], caches: Sequence[FitCache]) -> None:
    coming = []
    for task, cache in zip(tasks, caches, strict=True):
        in_force = task.state.selection
        # Under other settings, a stored model may lack its inputs or its steps.
        if in_force and in_force.fingerprints == task.policy.fingerprints:
            coming += coming_issues(cache, task.origins[:1], in_force.choices)
    work_ahead(coming)


def run_stages(
    task: Task, cache: FitCache, stages: Collection[Stage], force: bool = False
) -> Outcome:
    return advance(
        task.timeline, task.origins, task.state, task.policy, stages, force, cache
    )


def refit_without_selecting(task: Task, cache: FitCache) -> Outcome | None:
    """What every stage would give, or None if that might include a selection."""

    def might_select(state: State) -> bool:
        return any(
            why_select(task.timeline, origin, state, task.policy, False)
            for origin in task.origins
        )

    if might_select(state := task.state):
        return None
    outcome = run_stages(task, cache, ("monitor", "forecast"))
    # A flag that is resolved by the last origin was open at an earlier one.
    ever_open = [replace(flag, resolved=None) for flag in outcome.flags]
    if ever_open and might_select(replace(state, flags=(*state.flags, *ever_open))):
        return None
    return outcome


def as_tasks(origins: Ints) -> list[list[int]]:
    """Runs of consecutive origins. After a gap, the stored forecasts must be loaded."""
    runs = np.split(origins, np.flatnonzero(np.diff(origins) > 1) + 1)
    return [
        run[start : start + ORIGINS_PER_TASK].tolist()
        for run in runs
        for start in range(0, len(run), ORIGINS_PER_TASK)
    ]
