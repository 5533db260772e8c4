"""The drift detectors' false alarms and power, on seeded simulated prices.

    python benchmarks/drift.py [--runs 100] [--model SPEC] [--without FAMILY]
    python benchmarks/drift.py --prices FILE [--from 1995-01] [--series NAME]...

Each run has 20 years of history. The whole service then runs for about 10 stable years,
and for one year in which the shocks are tripled. Every flag before that is false, on
whichever model. With `--prices`, it lists and counts the flags on real monthly prices.

Most of the time goes on the wavelet search and on ETS. To save it, pass
`--model "wavelet_arima(levels=2)" --without ets`.
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from jobs.cli.options import parse_day
from jobs.cli.timelines import load_timelines
from jobs.running.executors.opening import open_executor
from service.forecasting.advance import advance
from service.forecasting.policy import Policy, default_policy
from service.forecasting.state import Flag, State
from service.forecasting.warm_up import warm_up
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline

HISTORY, STABLE, BROKEN = 240, 120, 12
# In months from 1970. Origins then start in 1999, when all default models apply.
FIRST_MONTH = 120
PROCESSES = ("gaussian walk", "t(5) walk", "monthly averages", "mean-reverting")


@dataclass(frozen=True)
class Run:
    process: str
    stable_periods: int
    false_flags: list[str]
    """The model and detector of each flag that was raised before the break."""
    delay: int | None
    """The periods from the break to the first flag after it, if there was one."""


def simulate(process: str, seed: int, stable: int) -> Timeline:
    random, length = np.random.default_rng(seed), HISTORY + stable + BROKEN
    shocks = 0.04 * (
        random.normal(size=length)
        if process == "gaussian walk"
        else random.standard_t(5, length)
    )
    shocks[-BROKEN:] *= 3
    # The changes of a random walk's monthly averages are MA(1) with θ = 2 − √3.
    ma = 0.268 if process == "monthly averages" else 0.0
    ar = 0.95 if process == "mean-reverting" else 1.0
    logs = np.zeros(length)
    for time in range(1, length):
        logs[time] = ar * logs[time - 1] + shocks[time] + ma * shocks[time - 1]
    return Timeline(
        Frequency.MONTHLY.first_day(FIRST_MONTH + np.arange(length)),
        100 * np.exp(logs),
        Calendar(Frequency.MONTHLY),
    )


def one_run(seed: int, policy: Policy) -> Run:
    process = PROCESSES[seed % len(PROCESSES)]
    # Vary the time of the break, so that it falls anywhere between two re-selections.
    stable = STABLE - 12 + seed // len(PROCESSES) % 24
    timeline = simulate(process, seed, stable)
    flags = advance(timeline, range(HISTORY - 1, len(timeline)), State(), policy).flags
    delays = [
        timeline.first_origin_from(flag.period) - (HISTORY + stable - 1)
        for flag in flags
    ]
    false = [
        f"{flag.model} {flag.detector}"
        for flag, delay in zip(flags, delays, strict=True)
        if delay <= 0
    ]
    return Run(
        process=process,
        stable_periods=stable,
        false_flags=false,
        delay=min((delay for delay in delays if delay > 0), default=None),
    )


def print_runs(runs: Sequence[Run]) -> None:
    print(
        "| Process | Stable periods | False flags | One per "
        "| Tripled errors flagged in 12 | Median delay |"
    )
    print("|---|---|---|---|---|---|")
    for name in (*PROCESSES, "all"):
        own = [run for run in runs if name in (run.process, "all")]
        periods = sum(run.stable_periods for run in own)
        false = Counter(flag for run in own for flag in run.false_flags)
        delays = [run.delay for run in own if run.delay is not None]
        rate = f"{periods / false.total():.0f}" if false else "-"
        print(
            f"| {name} | {periods} | {false.total()} {dict(false)} | {rate} "
            f"| {len(delays)} of {len(own)} | {np.median(delays):.0f} |"
        )


@dataclass(frozen=True)
class Replay:
    periods: int
    flags: list[Flag]


def replay(timeline: Timeline, since: np.datetime64, policy: Policy) -> Replay:
    origins = range(timeline.first_origin_from(since), len(timeline))
    return Replay(len(origins), advance(timeline, origins, State(), policy).flags)


def print_replays(replays: Iterable[tuple[str, Replay]]) -> None:
    periods, counts = 0, Counter[str]()
    for name, one in replays:
        periods += one.periods
        counts.update(f"{flag.model} {flag.detector}" for flag in one.flags)
        for flag in one.flags:
            print(name, flag.period, flag.model, flag.detector, "to", flag.resolved)
    print(f"{counts.total()} flags in {periods} periods: {dict(counts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument(
        "--model", action="append", default=[], help="a SPEC to add or pin"
    )
    parser.add_argument(
        "--without", action="append", default=[], help="an optional family to leave out"
    )
    parser.add_argument("--prices", type=Path)
    parser.add_argument("--from", dest="since", type=parse_day, default="1995-01")
    parser.add_argument("--series", action="append", default=[])
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    policy = default_policy(Frequency.MONTHLY)
    if unknown := set(arguments.without) - set(policy.models):
        parser.error(f"--without takes one of {policy.models}, not {min(unknown)}")
    kept = [name for name in policy.models if name not in arguments.without]
    # No detector reads the outlook.
    policy = replace(policy, models=(*kept, *arguments.model), year_starts=None)
    with open_executor(arguments.workers, warm_up) as executor:
        if arguments.prices:
            timelines = load_timelines(arguments.prices, arguments.series)
            since = np.datetime64(arguments.since)
            replays = {
                name: executor.submit(replay, timeline, since, policy)
                for name, timeline in timelines.items()
            }
            print_replays((name, task.result()) for name, task in replays.items())
        else:
            seeds = range(arguments.seed, arguments.seed + arguments.runs)
            tasks = [executor.submit(one_run, seed, policy) for seed in seeds]
            print_runs([task.result() for task in tasks])


if __name__ == "__main__":
    main()
