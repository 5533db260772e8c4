"""backtest: spreads the rolling-origin tests of some files' series over the workers."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from jobs.running.executors.interface import Executor
from jobs.settings.config import Config
from service.errors import RefusedError
from service.forecasting.evaluation.backtest import (
    Backtest,
    backtest_together,
    needs_whole_service,
    published_forecasts,
)
from service.forecasting.models.spec import PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.series.calculation import forecasts_needed, with_forecasts
from service.series.inputs import SuppliedForecast
from service.series.spans import Per
from service.series.timeline import Timeline

# With no date given, a test covers this many years, or half of a shorter history.
_DEFAULT_YEARS = {"daily": 1, "weekly": 4, "monthly": 10, "quarterly": 15}


@dataclass(frozen=True)
class Request:
    specs: Sequence[str]
    since: date | None = None
    horizon: int | None = None
    per: Per | None = None
    """If set, the averages of years or quarters are tested, and not single periods."""

    def first_origin(self, timeline: Timeline) -> int:
        if self.since:
            return timeline.first_origin_from(np.datetime64(self.since))
        span = _DEFAULT_YEARS[timeline.frequency] * timeline.frequency.per_year
        return max(len(timeline) - 1 - span, (len(timeline) - 1) // 2)

    def policy(self, name: str, timeline: Timeline, config: Config) -> Policy:
        policy = config.policy(name, timeline.frequency).with_inputs_of(timeline)
        return replace(policy, horizon=self.horizon or policy.horizon)


def run_backtests(
    timelines: Mapping[str, Timeline],
    members: Mapping[str, Timeline],
    request: Request,
    config: Config,
    executor: Executor,
    on_progress: Callable[[int, int], None],
) -> dict[tuple[str, str], Backtest]:
    """By series and SPEC, in order. A series that ends too early is left out.

    `members` has every series that a formula among `timelines` may use.
    """
    for spec in request.specs:
        if spec.strip() != PUBLISHED:
            parse_spec(spec)
    tested = {
        name: one
        for name, one in timelines.items()
        if request.first_origin(one) < len(one)
    }
    if not tested:
        last = max(timeline.periods[-1] for timeline in timelines.values())
        raise RefusedError(
            f"--from {request.since} is after the last price, of {last}."
        )
    if any(map(needs_whole_service, request.specs)):
        tested |= _formulas_supplied(tested, members, request, config, executor)

    tasks = {}
    for name, timeline in tested.items():
        first, policy = (
            request.first_origin(timeline),
            request.policy(name, timeline, config),
        )
        for group in _groups(request.specs, policy):
            task = executor.submit(
                backtest_together, timeline, group, first, policy, request.per
            )
            tasks[task] = (name, group)
    on_progress(0, len(tasks))
    results: dict[tuple[str, str], Backtest] = {}
    for done, task in enumerate(as_completed(tasks), start=1):
        name, group = tasks[task]
        try:
            results |= zip([(name, spec) for spec in group], task.result(), strict=True)
        except RefusedError as error:
            raise RefusedError(f"{name}: {error}") from None
        on_progress(done, len(tasks))
    return {
        (name, spec): results[name, spec] for name in tested for spec in request.specs
    }


def _formulas_supplied(
    tested: Mapping[str, Timeline],
    members: Mapping[str, Timeline],
    request: Request,
    config: Config,
    executor: Executor,
) -> dict[str, Timeline]:
    """The formulas among `tested`, with their members' backtested forecasts.

    As in a replay, a member's run starts at the formula's first origin. The earlier
    origins that a lag needs are a run of their own.
    """
    runs: dict[tuple[str, range], Future[list[SuppliedForecast]]] = {}
    wanted: dict[str, dict[str, list[tuple[str, range]]]] = {}
    for name, timeline in tested.items():
        if timeline.formula is None:
            continue
        first = request.first_origin(timeline)
        wanted[name] = {}
        needed = forecasts_needed(timeline, range(first, len(timeline)))
        for input_name, origins in needed.items():
            series = timeline.inputs[input_name].series
            member = members[series]
            start = member.first_origin_from(timeline.periods[first])
            spans = (range(origins[0], start), range(start, len(member)))
            keys = wanted[name][input_name] = [(series, span) for span in spans if span]
            policy = request.policy(series, member, config)
            for key in keys:
                if key not in runs:
                    runs[key] = executor.submit(
                        published_forecasts, member, key[1], policy
                    )
    return {
        name: with_forecasts(
            tested[name],
            {
                input_name: [one for key in keys for one in runs[key].result()]
                for input_name, keys in own.items()
            },
        )
        for name, own in wanted.items()
    }


def _groups(specs: Sequence[str], policy: Policy) -> list[list[str]]:
    """The SPECs of each task. Those that one run of the service answers share one."""
    served = []
    if any(map(needs_whole_service, specs)):
        names = {PUBLISHED, *policy.members}
        served = [
            spec for spec in specs if not is_pinned(spec) and spec.strip() in names
        ]
    alone = [[spec] for spec in specs if spec not in served]
    return [served, *alone] if served else alone
