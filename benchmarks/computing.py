"""CPU time of refits, selections and backtests, each beside its peer in the same run.

    OMP_NUM_THREADS=1 python benchmarks/computing.py MONTHLY.csv --every 8 \\
        --beside CHECKOUT --r --statsforecast OTHER_VENV/bin/python

`--beside` takes a checkout of release 0.1.0. It runs in its `.venv` if it has one. Both
versions have their default settings, and take turns, so that they meet the same load.
Only the computing is timed; scale.py has whole cycles.

R and statsforecast only fit, at a few origins of each series. Our time is that of the
whole backtest, with its intervals and its evidence, divided by its origins.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from arima_speed import HERE, HORIZON, ONE_THREAD, Window, run_peer

from jobs.cli.timelines import load_timelines
from service.forecasting.evaluation.backtest import backtest
from service.forecasting.policy import default_policy
from service.forecasting.warm_up import warm_up
from service.series.timeline import Timeline

# A run on this many prices loads the code, and is not counted.
WARM_UP_PRICES = 150


def start_cases(checkout: Path) -> subprocess.Popen[str]:
    own = checkout / ".venv/bin/python"
    return subprocess.Popen(
        [own if own.exists() else sys.executable, HERE / "computing_cases.py"],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout.resolve())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(
    cases: subprocess.Popen[str], timeline: Timeline, first: int
) -> dict[str, float]:
    dates, prices = timeline.periods.astype(str).tolist(), timeline.values.tolist()
    request = json.dumps({"dates": dates, "prices": prices, "first": first})
    print(request, file=cases.stdin, flush=True)
    return json.loads(cases.stdout.readline())


def print_row(case: str, peer: str, theirs: float, ours: float) -> None:
    print(
        f"| {case} | {peer} | {1e3 * theirs:.1f} | {1e3 * ours:.2f} "
        f"| {theirs / ours:.1f} |",
        flush=True,
    )


def beside_release(
    timelines: Sequence[Timeline], since: np.datetime64, checkout: Path
) -> None:
    with start_cases(checkout) as old, start_cases(HERE.parent) as new:
        for cases in (old, new):
            ask(cases, timelines[0].as_of(WARM_UP_PRICES), WARM_UP_PRICES - 1)
        pairs = [
            [ask(cases, one, one.first_origin_from(since)) for cases in (old, new)]
            for one in timelines
        ]
    for case in pairs[0][0]:
        theirs, ours = np.mean([[one[case] for one in pair] for pair in pairs], axis=0)
        print_row(case, "release 0.1.0", theirs, ours)


def origin_seconds(
    timelines: Sequence[Timeline], since: np.datetime64, spec: str
) -> float:
    started = time.process_time()
    tests = [
        backtest(one, spec, one.first_origin_from(since), default_policy(one.frequency))
        for one in timelines
    ]
    return (time.process_time() - started) / sum(len(one.origins) for one in tests)


def beside_library(
    timelines: Sequence[Timeline],
    since: np.datetime64,
    peer: str,
    command: list[str],
    origins: int,
) -> None:
    """ARIMA gets 100 log prices, and ETS 240 prices, as ours do."""
    family, length = ("ets", 240) if peer == "AutoETS" else ("arima", 100)
    windows = []
    for one in timelines:
        values = np.log(one.values) if family == "arima" else one.values
        first = max(length, one.first_origin_from(since) + 1)
        ends = np.linspace(first, len(one), origins, dtype=int)
        windows += [
            Window("prices", values[end - length : end], values[:0]) for end in ends
        ]
    spec = f"{family}(window={length})"
    before = origin_seconds(timelines, since, spec)
    if peer == "R":
        lines = run_peer(command, windows, str(HORIZON))
        theirs = [json.loads(line)["seconds"] for line in lines]
    else:
        theirs = [float(line) for line in run_peer(command, windows)]
    ours = (before + origin_seconds(timelines, since, spec)) / 2
    print_row(f"An origin of `{spec}`", peer, float(np.mean(theirs)), ours)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", type=Path)
    parser.add_argument("--every", type=int, default=1, help="only every n-th series")
    parser.add_argument(
        "--from", dest="since", type=np.datetime64, default="1995-01-01"
    )
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--r", action="store_true", help="needs R's package forecast")
    parser.add_argument("--statsforecast", metavar="PYTHON")
    parser.add_argument(
        "--origins", type=int, default=10, help="of a series, for peers"
    )
    arguments = parser.parse_args()
    timelines = list(load_timelines(arguments.file, []).values())[:: arguments.every]
    warm_up()
    print(f"{len(timelines)} series, backtested from {arguments.since}.\n")
    print("| Case | Peer | Its ms | wavecast's ms | Ratio |\n|---|---|--:|--:|--:|")
    if arguments.beside:
        beside_release(timelines, arguments.since, arguments.beside)
    commands = {"R": ["Rscript", str(HERE / "arima_peer.R")]} if arguments.r else {}
    for model in ("AutoARIMA", "AutoETS") if arguments.statsforecast else ():
        commands[model] = [arguments.statsforecast, str(HERE / "arima_peer.py"), model]
    for peer, command in commands.items():
        beside_library(timelines, arguments.since, peer, command, arguments.origins)


if __name__ == "__main__":
    main()
