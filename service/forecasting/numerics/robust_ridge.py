"""Regressions of the change over each number of steps, with Huber's loss and a ridge."""

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.linear import dot, solve_positive
from service.series.arrays import Bools, Floats

# Where Huber's loss turns from squared to absolute, in mean absolute targets. It is low
# because forecasts are judged by absolute error.
_HUBER_CORNER = 0.5
_TINY = 1e-12


@compiled("Tuple((float64[:, ::1], boolean[:, ::1]))(float64[:], boolean[:], int64)")
def coming_changes(
    values: Floats, is_observed: Bools, horizon: int
) -> tuple[Floats, Bools]:
    """The change from each time over each number of steps, and whether it is known.

    Both have shape (steps, times). An unknown change is zero.
    """
    # The copies are contiguous, which lets the loop work on several times at once.
    values, is_observed, times = values.copy(), is_observed.copy(), len(values)
    changes, is_known = np.zeros((horizon, times)), np.zeros((horizon, times), np.bool_)
    for row in range(horizon):
        later, is_observed_later = values[row + 1 :], is_observed[row + 1 :]
        for time in range(len(later)):
            is_known[row, time] = known = is_observed[time] & is_observed_later[time]
            changes[row, time] = known * (later[time] - values[time])
    return changes, is_known


def robust_ridge(
    predictors: Floats,
    targets: Floats,
    is_known: Bools,
    penalties: Floats,
    reweightings: int = 3,
) -> Floats:
    """One regression per step, by reweighted least squares. Shape (steps, predictors).

    `predictors` has shape (steps, predictors, times), and `targets` and `is_known` have
    shape (steps, times). A step's penalty counts like that many observations in which
    nothing could be foreseen.
    """
    return _robust_ridge(
        np.ascontiguousarray(predictors), targets, is_known, penalties, reweightings
    )


@compiled(
    "float64[:, ::1](float64[:, :, ::1], float64[:, :], boolean[:, :], float64[:], int64)",
    helpers=(dot, solve_positive),
)
def _robust_ridge(
    predictors: Floats,
    targets: Floats,
    is_known: Bools,
    penalties: Floats,
    reweightings: int,
) -> Floats:
    steps, size, times = predictors.shape
    coefficients = np.zeros((steps, size))
    wanted, misses = np.empty(times), np.empty(times)
    weights, weighted = np.empty(times), np.empty(times)
    squares, products = np.empty((size, size)), np.empty(size)
    for step in range(steps):
        own, count, total = predictors[step], 0, 0.0
        for time in range(times):
            wanted[time] = targets[step, time]
            count += is_known[step, time]
            total += abs(wanted[time])
        count = max(count, 1)
        corner = _HUBER_CORNER * total / count + _TINY
        for _ in range(reweightings):
            for time in range(times):
                misses[time] = wanted[time]
            for row in range(size):
                for time in range(times):
                    misses[time] -= coefficients[step, row] * own[row, time]
            for time in range(times):
                weights[time] = (
                    is_known[step, time] * corner / max(abs(misses[time]), corner)
                )
            scale = count / (sum(weights) + _TINY)
            for row in range(size):
                for time in range(times):
                    weighted[time] = own[row, time] * weights[time] * scale
                for column in range(row, size):
                    squares[row, column] = dot(weighted, own[column])
                squares[row, row] += penalties[step]
                products[row] = dot(weighted, wanted)
            for row, value in enumerate(solve_positive(squares, products)):
                coefficients[step, row] = value
    return coefficients
