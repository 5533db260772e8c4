"""The accuracy, intervals and flag rate of `published`, beside the baselines, on the same origins.

    python benchmarks/published.py FILE --from 1995-01 [--frequency monthly] [--series NAME]...

It runs the service's whole cycle with default settings, as `wavecast backtest --model published` does.
"""

import argparse
import pickle
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from jobs.cli.options import parse_day
from jobs.cli.timelines import load_timelines
from jobs.running.executors.opening import open_executor
from service.forecasting.advance import Outcome, advance
from service.forecasting.evaluation.backtest import Backtest, backtest, collect
from service.forecasting.evaluation.metrics import coverage, scores, winkler
from service.forecasting.numerics.arima.compilation import warm_up
from service.forecasting.policy import default_policy
from service.forecasting.state import State
from service.series.arrays import Floats
from service.series.timeline import Timeline

BASELINES = ("ets",)
# A series that starts after the first origin joins in once it has this many prices.
FEWEST_PRICES = 24
LEVELS = ((0.80, 1.281552), (0.95, 1.959964))
"""Each interval's coverage, and its half-width in standard deviations."""

Run = tuple[dict[str, Backtest], Outcome]


def run_service(timeline: Timeline, first: int, cache: Path | None) -> Run:
    if cache and cache.exists():
        return pickle.loads(cache.read_bytes())
    policy = default_policy(timeline.frequency).with_inputs_of(timeline)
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
        f"| Model | {' | '.join(f'h={step}' for step in steps)} | Mean over h | Worst series | Series ahead |"
    )
    print("|---" * (len(steps) + 4) + "|")
    for model, table in sorted(
        ratios.items(), key=lambda item: geometric_mean(item[1]).mean()
    ):
        pooled, per_series = geometric_mean(table), table.mean(axis=1)
        cells = " | ".join(f"{pooled[step - 1]:.3f}" for step in steps)
        worst = f"{per_series.max():.3f} ({list(runs)[per_series.argmax()]})"
        print(
            f"| {model} | {cells} | {pooled.mean():.3f} | {worst} | {(per_series < 1).sum()} |"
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


def random_walk_spread(
    timeline: Timeline, result: Backtest, window: int
) -> tuple[Floats, Floats]:
    """At each origin, the standard deviation of the last `window` changes, and whether it is of logarithms."""
    histories = [
        timeline.history(timeline.first_origin_from(day)).for_modelling(window + 1)
        for day in result.origins
    ]
    return np.array(
        [
            np.diff(one.values).std() if len(one) >= FEWEST_PRICES else np.nan
            for one in histories
        ]
    ), np.array([o.scale == "log" for o in histories])


def print_intervals(
    timelines: Mapping[str, Timeline], runs: Mapping[str, Run], steps: list[int]
) -> None:
    print(
        "\nIntervals of published. Winkler score ÷ a Gaussian random walk's, geometric mean over series\n"
    )
    print(
        "| Range | h | Pooled coverage | Winkler, σ from all history | Winkler, σ from the last 120 |"
    )
    print("|---|---|---|---|---|")
    published = {name: results["published"] for name, (results, _) in runs.items()}
    walks = {
        name: [
            random_walk_spread(timelines[name], result, window)
            for window in (10**6, 120)
        ]
        for name, result in published.items()
    }
    for index, (level, deviations) in enumerate(LEVELS):
        for step in steps:
            pooled, ratios = [], []
            for name, result in published.items():
                own = np.array(
                    [
                        result.actuals[:, step - 1],
                        *result.bounds[2 * index : 2 * index + 2, :, step - 1],
                    ]
                )
                pooled.append(own[:, ~np.isnan(own[0])])
                # Just after a long gap the random walk has no σ to compete with.
                known = ~np.isnan(own[0] + walks[name][0][0])
                own, actual, last = (
                    own[:, known],
                    own[0, known],
                    result.naive[known, step - 1],
                )
                theirs = []
                for sigma, is_log in walks[name]:
                    reach = (
                        np.array([[-1], [1]])
                        * deviations
                        * sigma[known]
                        * np.sqrt(step)
                    )
                    bounds = np.where(
                        is_log[known],
                        last * np.exp(reach * is_log[known]),
                        last + reach,
                    )
                    theirs.append(winkler(actual, *bounds, level))
                ratios.append(winkler(*own, level) / np.array(theirs))
            cells = " | ".join(
                f"{ratio:.3f}" for ratio in geometric_mean(np.array(ratios))
            )
            print(
                f"| {level:.0%} | {step} | {coverage(*np.concatenate(pooled, axis=1)):.1%} | {cells} |"
            )


def print_flags(runs: Mapping[str, Run], listed: list[str]) -> None:
    periods = sum(len(results["published"].origins) for results, _ in runs.values())
    flags = [flag for _, outcome in runs.values() for flag in outcome.flags]
    drifts = sum(
        one.cause == "drift"
        for _, outcome in runs.values()
        for one in outcome.selections
    )
    print(
        f"\n{len(flags)} flags and {drifts} re-selections for drift in {periods} periods"
    )
    for model, detector in sorted({(flag.model, flag.detector) for flag in flags}):
        print(
            f"  {model} {detector}: {sum((flag.model, flag.detector) == (model, detector) for flag in flags)}"
        )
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--from", dest="since", required=True)
    parser.add_argument("--series", action="append", default=[])
    parser.add_argument("--frequency")
    parser.add_argument(
        "--flags", action="append", default=[], help="list this series' flags"
    )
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
    arguments = parser.parse_args()
    timelines = load_timelines(
        arguments.file, arguments.series, frequency=arguments.frequency
    )
    if arguments.unlike:
        timelines = held_out(timelines, load_timelines(arguments.unlike))
    since = np.datetime64(parse_day(arguments.since))
    timelines = {
        name: one
        for name, one in timelines.items()
        if one.first_origin_from(since) < len(one) - 1
    }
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
        runs = {name: task.result() for name, task in tasks.items()}
    horizon = default_policy(next(iter(timelines.values())).frequency).horizon
    print_accuracy(runs, [1, horizon // 4, horizon // 2, horizon])
    print_intervals(timelines, runs, [1, horizon // 2, horizon])
    print_flags(runs, arguments.flags)


def held_out(
    timelines: Mapping[str, Timeline], tuned_on: Mapping[str, Timeline]
) -> dict[str, Timeline]:
    """Series whose last 25 years are complete and change in 90% of months, less those with the same prices."""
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
