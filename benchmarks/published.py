"""The accuracy, intervals and flag rate of `published`, beside the baselines.

    python benchmarks/published.py FILE --from 1995-01 \\
        [--frequency monthly | --means weekly] [--series NAME]...

It runs the service's whole cycle with default settings, as
`wavecast backtest --model published` does. All models have the same origins.
"""

import argparse
import pickle
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from jobs.cli.options import parse_day
from jobs.cli.timelines import load_timelines
from jobs.running.executors.opening import open_executor
from service.forecasting.advance import Outcome, advance
from service.forecasting.evaluation.backtest import Backtest, backtest, collect
from service.forecasting.evaluation.metrics import coverage, scores, winkler
from service.forecasting.policy import default_policy
from service.forecasting.state import LOWER_80, LOWER_95, UPPER_80, UPPER_95, State
from service.forecasting.warm_up import warm_up
from service.series.arrays import Bools, Floats
from service.series.averages import averages
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline

BASELINES = ("ets",)
# A series that starts after the first origin joins in once it has this many prices.
FEWEST_PRICES = 24
# The changes that a random walk's σ is estimated from: all, or ten years of months.
WALK_WINDOWS = (10**6, 120)


@dataclass(frozen=True)
class Interval:
    level: float
    deviations: float
    """Its half-width in standard deviations, if the errors are Gaussian."""
    lower: int
    """The row of its lower bound in `Backtest.bounds`."""
    upper: int


INTERVALS = (
    Interval(level=0.80, deviations=1.281552, lower=LOWER_80, upper=UPPER_80),
    Interval(level=0.95, deviations=1.959964, lower=LOWER_95, upper=UPPER_95),
)

Run = tuple[dict[str, Backtest], Outcome]


def run_service(timeline: Timeline, first: int, cache: Path | None) -> Run:
    if cache and cache.exists():
        return pickle.loads(cache.read_bytes())
    policy = default_policy(timeline.frequency).with_inputs_of(timeline)
    policy = replace(policy, year_starts=None)
    outcome = advance(timeline, range(first, len(timeline)), State(), policy)
    issues = [issue for issue in outcome.issues if issue.kind != "update"]
    results = {model: collect(timeline, issues, model) for model in issues[0].forecasts}
    results |= {
        model: backtest(timeline, model, first, policy)
        for model in BASELINES
        if model not in results
    }
    run = (results, replace(outcome, issues=[]))
    if cache:
        cache.write_bytes(pickle.dumps(run))
    return run


def geometric_mean(values: Floats) -> Floats:
    return np.exp(np.log(values).mean(axis=0))


def print_accuracy(runs: Mapping[str, Run], steps: list[int]) -> None:
    ratios = {
        model: np.array(
            [
                [one.relative_mae for one in scores(results[model])]
                for results, _ in runs.values()
            ]
        )
        for model in next(iter(runs.values()))[0]
    }
    print(f"\nRelative MAE, geometric mean over {len(runs)} series\n")
    print(
        f"| Model | {' | '.join(f'h={step}' for step in steps)} "
        "| Mean over h | Worst series | Series ahead |"
    )
    print("|---" * (len(steps) + 4) + "|")
    for model, table in sorted(
        ratios.items(), key=lambda item: geometric_mean(item[1]).mean()
    ):
        pooled, per_series = geometric_mean(table), table.mean(axis=1)
        cells = " | ".join(f"{pooled[step - 1]:.3f}" for step in steps)
        worst = f"{per_series.max():.3f} ({list(runs)[per_series.argmax()]})"
        print(
            f"| {model} | {cells} | {pooled.mean():.3f} | {worst} "
            f"| {(per_series < 1).sum()} |"
        )
    print("\nPer series: at h=1, and the mean over h\n")
    for row, name in enumerate(runs):
        shown = [model for model in ("published", "last_daily") if model in ratios]
        print(
            name,
            *(
                f"{model} {ratios[model][row, 0]:.3f} {ratios[model][row].mean():.3f}"
                for model in shown
            ),
        )


@dataclass(frozen=True)
class RandomWalk:
    """A Gaussian random walk fitted at each origin. Both have shape (origins,)."""

    sigma: Floats
    """The standard deviation of the changes. NaN just after a long gap."""
    is_log: Bools

    def bounds(self, last: Floats, step: int, deviations: float) -> Floats:
        """The interval around the `last` prices. Shape (2, origins)."""
        offsets = np.array([[-1], [1]]) * deviations * self.sigma * np.sqrt(step)
        factors = np.exp(offsets * self.is_log)
        return np.where(self.is_log, last * factors, last + offsets)


def fit_random_walk(timeline: Timeline, result: Backtest, window: int) -> RandomWalk:
    """Fits the last `window` changes before each origin."""
    histories = [
        timeline.history(timeline.first_origin_from(day)).for_modelling(window + 1)
        for day in result.origins
    ]
    sigma = [
        np.diff(history.values).std() if len(history) >= FEWEST_PRICES else np.nan
        for history in histories
    ]
    is_log = [history.scale == "log" for history in histories]
    return RandomWalk(np.array(sigma), np.array(is_log))


def actuals_and_bounds(result: Backtest, interval: Interval, step: int) -> Floats:
    """Rows: the actual prices, the lower bounds, the upper ones. Shape (3, origins)."""
    lower, upper = result.bounds[[interval.lower, interval.upper], :, step - 1]
    return np.array([result.actuals[:, step - 1], lower, upper])


def winkler_ratio(
    result: Backtest, walk: RandomWalk, interval: Interval, step: int
) -> float:
    """The Winkler score ÷ the random walk's, at the origins where both have one."""
    own = actuals_and_bounds(result, interval, step)
    theirs = walk.bounds(result.naive[:, step - 1], step, interval.deviations)
    known = ~np.isnan(own[0] + walk.sigma)
    own_score = winkler(*own[:, known], interval.level)
    return own_score / winkler(own[0, known], *theirs[:, known], interval.level)


def print_intervals(
    timelines: Mapping[str, Timeline], runs: Mapping[str, Run], steps: list[int]
) -> None:
    print(
        "\nIntervals of published. Winkler score ÷ a Gaussian random walk's, "
        "geometric mean over series\n"
    )
    print(
        "| Range | h | Pooled coverage | Winkler, σ from all history "
        "| Winkler, σ from the last 120 |"
    )
    print("|---|---|---|---|---|")
    published = {name: results["published"] for name, (results, _) in runs.items()}
    walks = {
        name: [fit_random_walk(timelines[name], result, size) for size in WALK_WINDOWS]
        for name, result in published.items()
    }
    for interval, step in product(INTERVALS, steps):
        pooled = np.hstack(
            [actuals_and_bounds(one, interval, step) for one in published.values()]
        )
        covered = coverage(*pooled[:, ~np.isnan(pooled[0])])
        ratios = [
            [winkler_ratio(result, walk, interval, step) for walk in walks[name]]
            for name, result in published.items()
        ]
        cells = " | ".join(f"{ratio:.3f}" for ratio in geometric_mean(np.array(ratios)))
        print(f"| {interval.level:.0%} | {step} | {covered:.1%} | {cells} |")


def print_flags(runs: Mapping[str, Run], listed: list[str]) -> None:
    periods = sum(len(results["published"].origins) for results, _ in runs.values())
    flags = [flag for _, outcome in runs.values() for flag in outcome.flags]
    drifts = sum(
        one.cause == "drift"
        for _, outcome in runs.values()
        for one in outcome.selections
    )
    print(
        f"\n{len(flags)} flags and {drifts} re-selections for drift "
        f"in {periods} periods"
    )
    counts = Counter((flag.model, flag.detector) for flag in flags)
    for (model, detector), count in sorted(counts.items()):
        print(f"  {model} {detector}: {count}")
    for name in listed:
        for flag in sorted(runs[name][1].flags, key=lambda flag: flag.period):
            print(
                name,
                flag.period,
                flag.model,
                flag.detector,
                "resolved",
                flag.resolved,
                flag.message,
            )


def arguments_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("file", type=Path)
    parser.add_argument("--from", dest="since", required=True)
    parser.add_argument("--series", action="append", default=[])
    parser.add_argument("--frequency", help="of averages that keep their daily prices")
    parser.add_argument("--means", type=Frequency, help="forecast these means alone")
    parser.add_argument(
        "--unlike",
        type=Path,
        help="only series with 25 years of moving prices that this file lacks",
    )
    parser.add_argument(
        "--cache",
        type=Path,
        help="a folder that keeps each series' run; empty it after a change",
    )
    parser.add_argument("--workers", type=int)
    return parser


def chosen_timelines(arguments: argparse.Namespace) -> dict[str, Timeline]:
    timelines = load_timelines(
        arguments.file, arguments.series, frequency=arguments.frequency
    )
    if arguments.unlike:
        timelines = held_out(timelines, load_timelines(arguments.unlike))
    if arguments.means:
        calendar = Calendar(arguments.means)
        timelines = {
            name: Timeline(*averages(one.as_input(name), arguments.means), calendar)
            for name, one in timelines.items()
        }
    since = np.datetime64(parse_day(arguments.since))
    return {
        name: one
        for name, one in timelines.items()
        if one.first_origin_from(since) < len(one) - 1
    }


def run_each(
    timelines: Mapping[str, Timeline], arguments: argparse.Namespace
) -> dict[str, Run]:
    since = np.datetime64(parse_day(arguments.since))
    with open_executor(arguments.workers, warm_up) as executor:
        tasks = {
            name: executor.submit(
                run_service,
                timeline,
                max(timeline.first_origin_from(since), FEWEST_PRICES),
                arguments.cache
                and arguments.cache / f"{name.replace('/', '_')}.pickle",
            )
            for name, timeline in timelines.items()
        }
        return {name: task.result() for name, task in tasks.items()}


def main() -> None:
    parser = arguments_parser(__doc__)
    parser.add_argument(
        "--flags", action="append", default=[], help="list this series' flags"
    )
    arguments = parser.parse_args()
    timelines = chosen_timelines(arguments)
    runs = run_each(timelines, arguments)
    horizon = default_policy(next(iter(timelines.values())).frequency).horizon
    print_accuracy(runs, [1, horizon // 4, horizon // 2, horizon])
    print_intervals(timelines, runs, [1, horizon // 2, horizon])
    print_flags(runs, arguments.flags)


def held_out(
    timelines: Mapping[str, Timeline], tuned_on: Mapping[str, Timeline]
) -> dict[str, Timeline]:
    """The series that are fit to test on, and are not in `tuned_on` under any name.

    Their last 25 years must be complete, with a change in at least 90% of months.
    """
    months = 25 * 12

    def qualifies(timeline: Timeline) -> bool:
        recent = timeline.history(len(timeline) - 1)
        if len(recent) < months or recent.filled[-months:].any():
            return False
        for other in tuned_on.values():
            theirs = other.prices_at(recent.periods[-months:], len(other) - 1)
            if np.isclose(recent.values[-months:], theirs, rtol=1e-3).mean() > 0.8:
                return False
        return bool((np.diff(recent.values[-months:]) != 0).mean() >= 0.9)

    return {
        name: timeline for name, timeline in timelines.items() if qualifies(timeline)
    }


if __name__ == "__main__":
    main()
