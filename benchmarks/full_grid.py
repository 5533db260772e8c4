"""The cost of all 450 configurations on one series, in searches by R's auto.arima.

    python benchmarks/full_grid.py PRICES SERIES

Both modes, and R, are timed in the same run. Needs Linux, and R with the package
forecast. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from jobs.cli.timelines import load_timelines
from jobs.running.executors.local import usable_cores
from jobs.running.executors.opening import open_executor
from service.forecasting.warm_up import warm_up
from service.series.arrays import Floats
from service.series.timeline import Timeline
from service.study.design import Design, grid
from service.study.tasks import Mode, batches, grid_losses

MOST_R_SEARCHES = 2000
MOST_MEGABYTES = 1000
R_SAMPLE = 100
HORIZON = 12


def run_grid(
    timeline: Timeline, design: Design, mode: Mode, workers: int
) -> tuple[float, float]:
    """CPU seconds, including the workers and their start-up, and elapsed seconds."""
    cpu, clock = sum(os.times()[:4]), time.perf_counter()
    with open_executor(workers, warm_up) as executor:
        parts = batches(timeline, design)
        futures = [
            executor.submit(grid_losses, timeline, design, mode, part) for part in parts
        ]
        for future in futures:
            future.result()
    return sum(os.times()[:4]) - cpu, time.perf_counter() - clock


def peak_megabytes(workers: int) -> float:
    """An upper bound: this process's peak, plus `workers` × the largest worker's."""
    own, worker = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (own + workers * worker) / 1024


def sample_windows(timeline: Timeline, design: Design) -> list[Floats]:
    """Components drawn evenly from those that validation forecasts."""
    random = np.random.default_rng(0)
    distinct = [model for model in design.models if model == model.equivalent]
    windows = []
    for origin in random.choice(design.origins(timeline), R_SAMPLE).tolist():
        model = distinct[random.integers(len(distinct))]
        history = timeline.history(origin).for_modelling(model.lookback)
        components = model.analysis(history.values).components(model.levels)
        last_detail_and_smooth = components[-2:]
        windows.append(last_detail_and_smooth[random.integers(2), -model.window :])
    return windows


def r_seconds(windows: list[Floats]) -> float:
    """The mean CPU time of one of R's searches."""
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, windows)
        command = [
            "Rscript",
            str(Path(__file__).with_name("arima_peer.R")),
            file.name,
            str(HORIZON),
        ]
        lines = subprocess.run(
            command, stdout=subprocess.PIPE, text=True, check=True
        ).stdout.splitlines()
    return float(np.mean([json.loads(line)["seconds"] for line in lines]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", type=Path)
    parser.add_argument("series")
    parser.add_argument("--workers", type=int, default=usable_cores())
    arguments = parser.parse_args()
    timeline = load_timelines(arguments.prices, [arguments.series])[arguments.series]
    design = Design(grid(), HORIZON)
    origins = len(design.origins(timeline))

    modes: tuple[Mode, ...] = ("calibration", "validation")
    costs = {
        mode: run_grid(timeline, design, mode, arguments.workers) for mode in modes
    }
    # Measure this before running R, which would count as a child process too.
    megabytes = peak_megabytes(arguments.workers)
    search = r_seconds(sample_windows(timeline, design))

    print(
        f"{len(design.models)} configurations, {origins} origins, "
        f"{origins * design.searches:,} components."
    )
    print(
        f"One of R's searches on {R_SAMPLE} of those components: "
        f"{1000 * search:.0f} ms."
    )
    for mode, (cpu, clock) in costs.items():
        print(
            f"{mode}: {cpu:.0f} CPU s, or {cpu / search:.0f} of R's searches; "
            f"{clock:.0f} s on the clock."
        )
    print(f"Peak memory with {arguments.workers} workers: at most {megabytes:.0f} MB.")
    if (
        max(cpu for cpu, _ in costs.values()) > MOST_R_SEARCHES * search
        or megabytes > MOST_MEGABYTES
    ):
        sys.exit(
            f"Missed: the limits are {MOST_R_SEARCHES} of R's searches "
            f"and {MOST_MEGABYTES} MB."
        )


if __name__ == "__main__":
    main()
