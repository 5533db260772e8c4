"""A selection's cost in searches by R's auto.arima, and the staged search's accuracy.

    python benchmarks/selection.py FILE [--series NAME]... [--from DATE]

With --from, `wavelet_arima` is also backtested with the staged and the full search,
re-selecting on schedule. Needs R with the package forecast.
"""

import argparse
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from full_grid import r_seconds, sample_windows
from published import geometric_mean

from jobs.cli.options import parse_day
from jobs.cli.timelines import load_timelines
from service.forecasting.advance import advance
from service.forecasting.evaluation.backtest import collect
from service.forecasting.evaluation.metrics import scores
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.policy import Policy, default_policy
from service.forecasting.state import State
from service.series.timeline import Timeline
from service.study.design import Design, grid


def selection_seconds(timeline: Timeline, policy: Policy) -> float:
    """CPU time of a first selection, which also forecasts at the held-out origins."""
    start = time.process_time()
    advance(timeline, [len(timeline) - 1], State(), policy, stages=["select"])
    return time.process_time() - start


def print_cost(timelines: Mapping[str, Timeline]) -> None:
    first = next(iter(timelines.values()))
    policy = default_policy(first.frequency)
    selection_seconds(first, policy)  # Loads the libraries and the compiled engine.
    search = r_seconds(sample_windows(first, Design(grid(), policy.horizon)))
    policies = {
        WaveletArima.name: policy.solo(WaveletArima.name),
        "default families": policy,
    }
    seconds = np.array(
        [
            [selection_seconds(one, rules) for rules in policies.values()]
            for one in timelines.values()
        ]
    )
    print(
        f"One of R's searches: {1000 * search:.0f} ms. "
        f"{len(timelines)} {first.frequency} series."
    )
    for name, column in zip(policies, seconds.T, strict=True):
        print(
            f"{name}: mean {column.mean():.2f} CPU s "
            f"({column.mean() / search:.0f} of R's searches), "
            f"most {column.max():.2f} ({column.max() / search:.0f}); "
            f"{column.sum() / seconds[:, 0].sum():.2f} × the first"
        )


def print_accuracy(timelines: Mapping[str, Timeline], since: np.datetime64) -> None:
    ratios: dict[str, list[list[float | None]]] = {"staged": [], "full": []}
    for search, table in ratios.items():
        start = time.process_time()
        for timeline in timelines.values():
            policy = replace(default_policy(timeline.frequency), search=search).solo(
                WaveletArima.name
            )
            origins = range(timeline.first_origin_from(since), len(timeline))
            issues = advance(timeline, origins, State(), policy).issues
            table.append(
                [
                    one.relative_mae
                    for one in scores(collect(timeline, issues, WaveletArima.name))
                ]
            )
        pooled = geometric_mean(np.array(table))
        print(
            f"{search}: relative MAE {pooled[0]:.3f} at h=1, "
            f"{pooled.mean():.3f} over all horizons; "
            f"{time.process_time() - start:.0f} CPU s"
        )
    gaps = np.log(np.mean(ratios["staged"], axis=1) / np.mean(ratios["full"], axis=1))
    error = gaps.std(ddof=1) / np.sqrt(len(gaps))
    print(
        f"staged against full: {gaps.mean():+.1%} ± {error:.1%} (standard error); "
        f"better on {(gaps < 0).sum()}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--series", action="append", default=[])
    parser.add_argument("--every", type=int, default=1, help="only every n-th series")
    parser.add_argument("--from", dest="since")
    arguments = parser.parse_args()
    loaded = load_timelines(arguments.file, arguments.series)
    timelines = dict(list(loaded.items())[:: arguments.every])
    print_cost(timelines)
    if arguments.since:
        print_accuracy(timelines, np.datetime64(parse_day(arguments.since)))


if __name__ == "__main__":
    main()
