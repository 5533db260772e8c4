"""Learns the constants of `pooled_mar`, and prints them as CSV.

    python benchmarks/learn_constants.py commodities_monthly.csv [--peers]

It is one regression per step over all series at once, with Huber's loss, on the prices
of 1972 to 1994 alone. Before 1972 most of them were fixed. Quarterly constants come
from the same series' quarterly averages. With `--peers` it learns those of `driven`,
from what the first leave unexplained, with each series driven by all the others.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from jobs.cli.timelines import load_timelines
from service.forecasting.numerics.drivers.moves import moves_of
from service.forecasting.numerics.drivers.peers import PEER_PREDICTORS, peer_predictors
from service.forecasting.numerics.pooled.constants import (
    LEARNT_BEFORE,
    YEARS_AHEAD,
    learnt_coefficients,
)
from service.forecasting.numerics.pooled.predictors import PREDICTORS, predictors_of
from service.forecasting.numerics.robust_ridge import coming_changes, robust_ridge
from service.series.arrays import Bools, Floats, Ints
from service.series.calendars import Frequency
from service.series.timeline import Timeline

FIRST_ORIGIN = np.datetime64("1972-01-01")
# The pull toward zero, in observations per step ahead.
RIDGE = 50


@dataclass(frozen=True)
class Sample:
    """One series' origins. The last axis of each array is theirs."""

    origins: Ints
    predictors: Floats
    targets: Floats
    is_known: Bools


def own_sample(timeline: Timeline, frequency: Frequency) -> Sample:
    """The timeline is monthly, and starts in a January."""
    per_year = frequency.per_year
    horizon, months = YEARS_AHEAD * per_year, 12 // per_year
    prices = timeline.values[timeline.periods < LEARNT_BEFORE]
    values = np.log(prices.reshape(-1, months).mean(axis=1))
    seasons = np.arange(len(values) + horizon) % per_year
    predictors = predictors_of(values, seasons, per_year)
    first = timeline.first_origin_from(FIRST_ORIGIN) // months - 1
    times = np.arange(first, len(values) - 1)
    is_observed = np.ones(len(values) - 1, dtype=bool)
    changes, is_known = coming_changes(values[1:][times], is_observed[times], horizon)
    scales = predictors.volatility[times] * np.sqrt(np.arange(1, horizon + 1))[:, None]
    return Sample(times + 1, predictors.values[..., times], changes / scales, is_known)


def peer_sample(name: str, timelines: Mapping[str, Timeline]) -> Sample:
    others = {key: one.as_input(key) for key, one in timelines.items() if key != name}
    timeline = timelines[name].driven_by(others)
    own = own_sample(timeline, Frequency.MONTHLY)
    histories = (timeline.history(one).for_modelling(480) for one in own.origins)
    columns = np.array(
        [peer_predictors(one.values, moves_of(one)) for one in histories]
    )
    expected = (learnt_coefficients(12)[:, None] @ own.predictors)[:, 0]
    predictors = np.broadcast_to(columns.T, (len(expected), *columns.T.shape))
    unexplained = (own.targets - expected) * own.is_known
    return replace(own, predictors=predictors, targets=unexplained)


def print_learnt(per_year: int, samples: Sequence[Sample]) -> None:
    steps = np.arange(1, YEARS_AHEAD * per_year + 1)
    coefficients = robust_ridge(
        np.concatenate([one.predictors for one in samples], axis=-1),
        np.hstack([one.targets for one in samples]),
        np.hstack([one.is_known for one in samples]),
        penalties=RIDGE * steps.astype(float),
        reweightings=10,
    )
    for step, row in zip(steps, coefficients, strict=True):
        print(per_year, step, *(f"{one:.4f}" for one in row), sep=",")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--peers", action="store_true")
    arguments = parser.parse_args()
    timelines = load_timelines(arguments.file)
    if arguments.peers:
        print("per_year", "step", *PEER_PREDICTORS, sep=",")
        print_learnt(12, [peer_sample(name, timelines) for name in timelines])
        return
    print("per_year", "step", *PREDICTORS, sep=",")
    for frequency in (Frequency.MONTHLY, Frequency.QUARTERLY):
        samples = [own_sample(one, frequency) for one in timelines.values()]
        print_learnt(frequency.per_year, samples)


if __name__ == "__main__":
    main()
