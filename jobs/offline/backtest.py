"""backtest: spreads the rolling-origin tests of a file's series over the workers."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import replace
from datetime import date

import numpy as np

from jobs.running.executors.interface import Executor
from jobs.settings.config import Config
from service.errors import RefusedError
from service.forecasting.evaluation.backtest import (
    Backtest,
    backtest_together,
    needs_whole_service,
)
from service.forecasting.models.spec import PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.series.timeline import Timeline

# With no date given, a test covers this many years, or half of a shorter history.
_DEFAULT_YEARS = {"daily": 1, "weekly": 4, "monthly": 10, "quarterly": 15}


def first_origin(timeline: Timeline, since: date | None) -> int:
    if since:
        return timeline.first_origin_from(np.datetime64(since))
    span = _DEFAULT_YEARS[timeline.frequency] * timeline.frequency.per_year
    return max(len(timeline) - 1 - span, (len(timeline) - 1) // 2)


def run_backtests(
    timelines: Mapping[str, Timeline],
    specs: Sequence[str],
    since: date | None,
    horizon: int | None,
    config: Config,
    executor: Executor,
    on_progress: Callable[[int, int], None],
) -> dict[tuple[str, str], Backtest]:
    """By series and SPEC, in order. A series that ends before `since` is left out."""
    for spec in specs:
        if spec.strip() != PUBLISHED:
            parse_spec(spec)
    tasks = {}
    for name, timeline in timelines.items():
        policy = config.policy(name, timeline.frequency).with_inputs_of(timeline)
        policy = replace(policy, horizon=horizon or policy.horizon)
        if (first := first_origin(timeline, since)) < len(timeline):
            for group in _groups(specs, policy):
                tasks[
                    executor.submit(backtest_together, timeline, group, first, policy)
                ] = (name, group)
    if not tasks:
        last = max(timeline.periods[-1] for timeline in timelines.values())
        raise RefusedError(f"--from {since} is after the last price, of {last}.")
    on_progress(0, len(tasks))
    results: dict[tuple[str, str], Backtest] = {}
    for done, task in enumerate(as_completed(tasks), start=1):
        name, group = tasks[task]
        results |= {
            (name, spec): result
            for spec, result in zip(group, task.result(), strict=True)
        }
        on_progress(done, len(tasks))
    return {
        (name, spec): results[name, spec]
        for name in timelines
        for spec in specs
        if (name, spec) in results
    }


def _groups(specs: Sequence[str], policy: Policy) -> list[list[str]]:
    """The SPECs of each task. Those that one run of the service answers share one."""
    served = []
    if any(map(needs_whole_service, specs)):
        served = [
            spec
            for spec in specs
            if not is_pinned(spec) and spec.strip() in {PUBLISHED, *policy.members}
        ]
    return [
        group
        for group in (served, *([spec] for spec in specs if spec not in served))
        if group
    ]
