"""Takes series through the origins that lack forecasts, and stores the results."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from jobs.running.computing import Computed, Request, compute
from jobs.running.outcomes import store_outcomes
from jobs.running.series_work import Batch, SeriesWork
from jobs.running.tasks import as_tasks
from service.forecasting.advance import Outcome, final_state
from service.forecasting.state import State
from service.series.arrays import Bools, Days
from service.store.results import forecasts


@dataclass(frozen=True)
class _Plan:
    is_missing: Bools
    tasks: list[list[int]]
    done: Days

    def is_behind(self, period: np.datetime64) -> bool:
        return bool(len(self.done) and period < self.done[-1])


def work_through(batch: Batch, since: np.datetime64 | None = None) -> Batch:
    """Every origin that lacks a forecast, and the newest in any case.

    It begins at `since`, or else where each series was first forecast. The newest
    origin's prices or settings may have changed. Returns the series not deferred.
    """
    done = forecasts.forecast_origins(batch[0].connection, [w.series.id for w in batch])
    plans = {work.series.id: _plan(work, since, done[work.series.id]) for work in batch}
    for work in batch:
        work.is_deferred = work.refit_only and len(plans[work.series.id].tasks) > 1
    for turn in count():
        requests = [
            Request(work, plans[work.series.id].tasks[turn])
            for work in batch
            if not work.is_deferred and turn < len(plans[work.series.id].tasks)
        ]
        if not requests:
            break
        computed = compute(requests)
        behind = {
            work.series.id
            for work, origins, _ in computed
            if plans[work.series.id].is_behind(work.timeline.periods[origins[-1]])
        }
        store_outcomes(computed, spare_live=behind)
        for work, origins, _ in computed:
            plan = plans[work.series.id]
            if work.series.id in behind:
                _follow_flags(work, origins[-1] + 1, plan.is_missing)
            work.on_progress((turn + 1) / (len(plan.tasks) + 1))
    return [work for work in batch if not work.is_deferred]


def _plan(work: SeriesWork, since: np.datetime64 | None, done: Days) -> _Plan:
    periods = work.timeline.periods
    start = done[0] if since is None and len(done) else since
    first = work.newest if start is None else work.timeline.first_origin_from(start)
    is_missing = np.zeros(len(periods), bool)
    places = np.searchsorted(done, periods[first:])
    is_missing[first:] = np.searchsorted(done, periods[first:], "right") == places
    tasks = as_tasks(np.flatnonzero(is_missing))
    if not is_missing[-1]:
        # It is a task of its own, so that it starts from what was stored for it.
        tasks.append([work.newest])
    return _Plan(is_missing, tasks, done)


def complete_origins(work: SeriesWork, first: int) -> None:
    """Adds the steps and the models that the origins from `first` on did not have then.

    They come from a backtest under today's settings. Its selections and flags are not
    stored, since those origins have their own.
    """
    policy, periods = work.policy, work.timeline.periods
    incomplete = forecasts.incomplete_origins(
        work.connection, work.series.id, policy.fingerprints, policy.horizon
    )
    origins = first + np.flatnonzero(np.isin(periods[first:-1], incomplete))
    if not origins.size:
        return
    state = State()
    for task in as_tasks(np.arange(origins[0], origins[-1] + 1)):
        outcome = work.backtest(task, state)
        state = final_state(state, outcome, policy)
        wanted = [issue for issue in outcome.issues if issue.origin in incomplete]
        store_outcomes([Computed(work, task, Outcome(issues=wanted))])


def _follow_flags(work: SeriesWork, start: int, is_missing: Bools) -> None:
    """Finds where a replay's open flags end, among the stored forecasts after it."""
    latest = {flag.key: flag for flag in work.stored.flags}
    unresolved = {
        key
        for key, flag in latest.items()
        if flag.resolved is None and flag.kind == "replay"
    }
    for origin in range(start, len(is_missing)):
        if not unresolved or is_missing[origin]:
            return
        [(_, origins, outcome)] = compute([Request(work, [origin])], ["monitor"])
        ended = [flag for flag in outcome.flags if flag.key in unresolved]
        followed = Computed(work, origins, replace(outcome, flags=ended))
        store_outcomes([followed], spare_live=[work.series.id])
        unresolved -= {flag.key for flag in ended}
