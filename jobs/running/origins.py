"""Takes a series through the origins that lack forecasts, and stores the results."""

from dataclasses import replace

import numpy as np

from jobs.running.outcomes import store_outcome
from jobs.running.series_work import DeferredError, SeriesWork
from jobs.running.tasks import as_tasks
from service.forecasting.advance import Outcome, final_state
from service.forecasting.state import State
from service.series.arrays import Bools, Days
from service.store.results import forecasts


def work_through(work: SeriesWork, first: int, done: Days) -> Outcome:
    """Every origin from `first` on that is not `done`, and the newest in any case.

    The newest origin's prices or settings may have changed. Returns what was stored.
    """
    periods = work.timeline.periods
    is_missing = ~np.isin(periods, done)
    is_missing[:first] = False
    tasks = as_tasks(np.flatnonzero(is_missing))
    if not is_missing[-1]:
        # It is a task of its own, so that it starts from what was stored for it.
        tasks.append([work.newest])
    if work.refit_only and len(tasks) > 1:
        raise DeferredError

    stored = Outcome()
    for count, origins in enumerate(tasks, start=1):
        outcome = work.run_cycle(origins)
        is_behind = bool(len(done) and periods[origins[-1]] < done[-1])
        store_outcome(work, outcome, stored, spare_live=is_behind)
        if is_behind:
            _follow_flags(work, stored, origins[-1] + 1, is_missing)
        work.on_progress(count / (len(tasks) + 1))
    return stored


def complete_origins(work: SeriesWork, first: int, stored: Outcome) -> None:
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
        store_outcome(work, Outcome(issues=wanted), stored)


def _follow_flags(
    work: SeriesWork, stored: Outcome, start: int, is_missing: Bools
) -> None:
    """Finds where a replay's open flags end, among the stored forecasts after it."""
    latest = {flag.key: flag for flag in stored.flags}
    unresolved = {
        key
        for key, flag in latest.items()
        if flag.resolved is None and flag.kind == "replay"
    }
    for origin in range(start, len(is_missing)):
        if not unresolved or is_missing[origin]:
            return
        outcome = work.compute([origin], ["monitor"])
        ended = [flag for flag in outcome.flags if flag.key in unresolved]
        store_outcome(work, replace(outcome, flags=ended), stored, spare_live=True)
        unresolved -= {flag.key for flag in ended}
