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
    predictors = np.ascontiguousarray(predictors)
    coefficients = np.zeros(predictors.shape[:2])
    for _ in range(reweightings):
        equations = normal_equations(predictors, targets, is_known, coefficients)
        coefficients = solve_ridge(equations, penalties)
    return coefficients


def _products(weighted: Floats, rows: Floats, first: int, into: Floats) -> None:
    """`weighted` · each of `rows` from `first` on. Four at a time is twice as fast."""
    row = first
    while row + 4 <= len(rows):
        a = b = c = d = 0.0
        for time in range(len(weighted)):
            a += weighted[time] * rows[row, time]
            b += weighted[time] * rows[row + 1, time]
            c += weighted[time] * rows[row + 2, time]
            d += weighted[time] * rows[row + 3, time]
        into[row], into[row + 1], into[row + 2], into[row + 3] = a, b, c, d
        row += 4
    for last in range(row, len(rows)):
        into[last] = dot(weighted, rows[last])


@compiled(
    "float64[:, :, ::1]"
    "(float64[:, :, ::1], float64[:, :], boolean[:, :], float64[:, ::1])",
    helpers=(dot, _products),
)
def normal_equations(
    predictors: Floats, targets: Floats, is_known: Bools, coefficients: Floats
) -> Floats:
    """[XᵀWX | XᵀWy] for each step, with Huber's weights for the misses of `coefficients`.

    Shape (steps, predictors, predictors + 1). Only the upper triangles are filled.
    """
    steps, size, times = predictors.shape
    equations = np.zeros((steps, size, size + 1))
    wanted, misses = np.empty(times), np.empty(times)
    weights, weighted = np.empty(times), np.empty(times)
    for step in range(steps):
        own, count, total = predictors[step], 0, 0.0
        for time in range(times):
            misses[time] = wanted[time] = targets[step, time]
            weights[time] = is_known[step, time]
            count += is_known[step, time]
            total += abs(wanted[time])
        count = max(count, 1)
        corner, weight = _HUBER_CORNER * total / count + _TINY, _TINY
        for row in range(size):
            coefficient = coefficients[step, row]
            for time in range(times if coefficient else 0):
                misses[time] -= coefficient * own[row, time]
        for time in range(times):
            weights[time] *= corner / max(abs(misses[time]), corner)
            weight += weights[time]
        scale = count / weight
        for row in range(size):
            for time in range(times):
                weighted[time] = own[row, time] * weights[time] * scale
            _products(weighted, own, row, equations[step, row])
            equations[step, row, size] = dot(weighted, wanted)
    return equations


@compiled(
    "float64[:, ::1](float64[:, :, ::1], float64[:])", helpers=(dot, solve_positive)
)
def solve_ridge(equations: Floats, penalties: Floats) -> Floats:
    """The coefficients, from `normal_equations` and each step's penalty."""
    steps, size, _ = equations.shape
    coefficients = np.empty((steps, size))
    for step in range(steps):
        own = equations[step].copy()
        for row in range(size):
            own[row, row] += penalties[step]
        for row, value in enumerate(solve_positive(own, own[:, size])):
            coefficients[step, row] = value
    return coefficients
