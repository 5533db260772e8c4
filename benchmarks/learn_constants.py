"""Learns the constants of `pooled_mar`, and prints them as CSV.

    python benchmarks/learn_constants.py commodities_monthly.csv

It is one regression per step over all series at once, with Huber's loss, on the prices
of 1972 to 1994 alone. Before 1972 most of them were fixed. Quarterly constants come
from the same series' quarterly averages.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from jobs.cli.timelines import load_timelines
from service.forecasting.numerics.pooled.constants import LEARNT_BEFORE, YEARS_AHEAD
from service.forecasting.numerics.pooled.predictors import PREDICTORS, predictors_of
from service.forecasting.numerics.robust_ridge import coming_changes, robust_ridge
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.timeline import Timeline

FIRST_ORIGIN = np.datetime64("1972-01-01")
# The pull toward zero, in observations per step ahead.
RIDGE = 50


def learn(timelines: Iterable[Timeline], frequency: Frequency) -> Floats:
    """Shape (steps, predictors). The timelines are monthly, and start in a January."""
    per_year = frequency.per_year
    horizon, months = YEARS_AHEAD * per_year, 12 // per_year
    steps = np.arange(1, horizon + 1)
    columns, targets, known = [], [], []
    for timeline in timelines:
        prices = timeline.values[timeline.periods < LEARNT_BEFORE]
        values = np.log(prices.reshape(-1, months).mean(axis=1))
        seasons = np.arange(len(values) + horizon) % per_year
        predictors = predictors_of(values, seasons, per_year)
        first = timeline.first_origin_from(FIRST_ORIGIN) // months - 1
        times = np.arange(first, len(values) - 1)
        is_observed = np.ones(len(values) - 1, dtype=bool)
        changes, is_known = coming_changes(values[1:], is_observed, times, horizon)
        scales = predictors.volatility[times] * np.sqrt(steps)[:, None]
        columns.append(predictors.values[..., times])
        targets.append(changes / scales)
        known.append(is_known)
    return robust_ridge(
        np.concatenate(columns, axis=-1),
        np.hstack(targets),
        np.hstack(known),
        penalties=RIDGE * steps.astype(float),
        reweightings=10,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    timelines = load_timelines(parser.parse_args().file).values()
    print("per_year", "step", *PREDICTORS, sep=",")
    for frequency in (Frequency.MONTHLY, Frequency.QUARTERLY):
        for step, row in enumerate(learn(timelines, frequency), start=1):
            print(frequency.per_year, step, *(f"{one:.4f}" for one in row), sep=",")


if __name__ == "__main__":
    main()
