"""Regressions of the change over each number of steps, with Huber's loss and a ridge."""

import numpy as np

from service.series.arrays import Bools, Floats, Ints

# Where Huber's loss turns from squared to absolute, in mean absolute targets. It is low
# because forecasts are judged by absolute error.
_HUBER_CORNER = 0.5
_TINY = 1e-12


def coming_changes(
    values: Floats, is_observed: Bools, times: Ints, horizon: int
) -> tuple[Floats, Bools]:
    """The change from each time over each number of steps, and whether it is known.

    Both have shape (steps, times). An unknown change is zero.
    """
    later = times + np.arange(1, horizon + 1)[:, None]
    is_known = later < len(values)
    later[~is_known] = 0
    is_known &= is_observed[later] & is_observed[times]
    return is_known * (values[later] - values[times]), is_known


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
    counts = np.maximum(is_known.sum(axis=1, keepdims=True), 1)
    corner = _HUBER_CORNER * np.abs(targets).sum(axis=1, keepdims=True) / counts + _TINY
    penalty = penalties[:, None, None] * np.eye(predictors.shape[1])
    coefficients = np.zeros((*predictors.shape[:2], 1))
    for _ in range(reweightings):
        fitted = (coefficients.mT @ predictors)[:, 0]
        weights = is_known * corner / np.maximum(np.abs(targets - fitted), corner)
        weights *= counts / (weights.sum(axis=1, keepdims=True) + _TINY)
        weighted = predictors * weights[:, None]
        coefficients = np.linalg.solve(
            weighted @ predictors.mT + penalty, weighted @ targets[..., None]
        )
    return coefficients[..., 0]
