"""Loads what is stored for a batch of series, and has workers compute from it."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from jobs.running.series_work import Batch, DeferredError, SeriesWork
from jobs.running.tasks import (
    Task,
    refit_without_selecting,
    run_each,
    run_stages,
    with_recent_drivers,
)
from service.forecasting.advance import EVERY_STAGE, Outcome, Stage, issues_needed
from service.forecasting.drift.episodes import watched_models
from service.forecasting.drift.errors import WATCHED_ORIGINS
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import NAIVE
from service.series.timeline import Timeline
from service.store.results import flags, forecasts, old_fingerprints, selections
from service.store.results.packed_selection import PackedSelection

T = TypeVar("T")

_MOST_SECONDS_TOGETHER = 60.0
"""Refits that share a task take well under a second. If one hangs, the others wait."""


class Request(NamedTuple):
    work: SeriesWork
    origins: Sequence[int]


class Computed(NamedTuple):
    work: SeriesWork
    origins: Sequence[int]
    outcome: Outcome


def at_newest(batch: Batch) -> list[Request]:
    return [Request(work, [work.newest]) for work in batch]


def compute(
    requests: Sequence[Request],
    stages: Collection[Stage] = EVERY_STAGE,
    force: bool = False,
) -> list[Computed]:
    """Takes each series through its origins, from its stored state.

    While `refit_only`, one that needs a selection is deferred, and left out.
    """
    timelines = {}
    for work, origins in requests:
        try:
            timelines[work.series.id] = (
                work.with_members_forecasts(origins)
                if "forecast" in stages
                else work.timeline
            )
        except DeferredError:
            work.is_deferred = True
    requests = [one for one in requests if not one.work.is_deferred]
    if not requests:
        return []
    function: Callable[[Task, FitCache], Outcome | None]
    may_select = "select" in stages and not requests[0].work.refit_only
    if "select" in stages and not may_select:
        function = refit_without_selecting
    else:
        function = partial(run_stages, stages=stages, force=force)
    tasks = _tasks(requests, timelines, may_select)
    refits = "forecast" in stages and not may_select
    outcomes = _on_workers(requests[0].work, function, tasks, refits)
    computed = []
    for request, outcome in zip(requests, outcomes, strict=True):
        if outcome is None:
            request.work.is_deferred = True
        else:
            computed.append(Computed(*request, outcome))
    return computed


def selections_in_force(requests: Sequence[Request]) -> dict[int, PackedSelection]:
    """By series id, at the first of its origins."""
    connection = requests[0].work.connection
    periods = {
        work.series.id: work.timeline.periods[origins[0]] for work, origins in requests
    }
    found = selections.load_selections(connection, periods)
    converted = {
        work.series.id: periods[work.series.id]
        for work, _ in requests
        if work.series.id in found
        and old_fingerprints.convert(
            connection, work.series.id, found[work.series.id], work.policy
        )
    }
    return (
        found | selections.load_selections(connection, converted)
        if converted
        else found
    )


def _tasks(
    requests: Sequence[Request], timelines: dict[int, Timeline], may_select: bool
) -> list[Task]:
    """Without a selection, only the monitor reads earlier forecasts, and few of them."""
    connection = requests[0].work.connection
    in_force = selections_in_force(requests)
    periods, wanted = {}, {}
    for work, origins in requests:
        period = periods[work.series.id] = work.timeline.periods[origins[0]]
        count = issues_needed(work.policy) if may_select else WATCHED_ORIGINS
        wanted[work.series.id] = period, count
    models = {choice.model for one in in_force.values() for choice in one.choices}
    watched = {NAIVE, *watched_models(models)}
    raised = flags.load_flags(connection, periods)
    issued = forecasts.load_issued(connection, wanted, None if may_select else watched)
    return [
        Task(
            sent=timelines[key]
            if may_select
            else with_recent_drivers(timelines[key], origins[0]),
            origins=origins,
            policy=work.policy,
            selection=in_force.get(key),
            flags=tuple(raised[key]),
            issued=issued[key],
        )
        for key, (work, origins) in zip(periods, requests, strict=True)
    ]


def _on_workers(
    work: SeriesWork,
    function: Callable[[Task, FitCache], T],
    tasks: Sequence[Task],
    refits: bool,
) -> list[T]:
    """Refits are so short that several travel together."""
    executor, limit = work.runtime.executor, work.runtime.config.time_limit
    size = math.ceil(len(tasks) / work.n_workers) if work.refit_only else 1
    if size > 1:
        limit = min(limit, _MOST_SECONDS_TOGETHER)
    futures = [
        executor.submit(
            run_each, function, tasks[start : start + size], refits, time_limit=limit
        )
        for start in range(0, len(tasks), size)
    ]
    try:
        return [result for future in futures for result in work.result_of(future)]
    finally:
        for future in futures:
            future.cancel()
