"""Autoregressions by ordinary least squares."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.series.arrays import Floats

ROWS_PER_COEFFICIENT = 3
"""The fewest observations that a regression is given for each coefficient."""

# Variation below this share of the whole is rounding error, as between the lags of a straight line.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Regression:
    intercept: float
    coefficients: Floats
    residuals: Floats


def regress(target: Floats, predictors: Floats) -> Regression:
    """Least squares with an intercept. `predictors` has one column each, all in the target's unit."""
    means, mean = predictors.mean(axis=0), target.mean()
    # A constant column would be left with its mean's rounding error, and that would be fitted.
    centred = (predictors - means) * (np.ptp(predictors, axis=0) > 0)
    coefficients = np.linalg.lstsq(centred, target - mean, rcond=_ROUNDING)[0]
    return Regression(
        float(mean - means @ coefficients),
        coefficients,
        target - mean - centred @ coefficients,
    )


def continue_autoregression(
    values: Floats, intercept: float, weights: Floats, horizon: int
) -> Floats:
    """The next values of x(t) = intercept + Σ weights[i]·x(t − 1 − i), each forecast feeding the next."""
    order, oldest_first = len(weights), weights[::-1].copy()
    path = np.concatenate([values[len(values) - order :], np.empty(horizon)])
    for step in range(horizon):
        path[order + step] = intercept + oldest_first @ path[step : order + step]
    return path[order:]


def forecast_autoregression(values: Floats, horizon: int, max_order: int) -> Floats:
    """The forecast of the autoregression whose order has the lowest AIC."""
    order = order_by_aic(
        values, min(max_order, len(values) // (ROWS_PER_COEFFICIENT + 1))
    )
    rows = _with_lags(values, order)
    fit = regress(rows[:, 0], rows[:, 1:])
    return continue_autoregression(values, fit.intercept, fit.coefficients, horizon)


def order_by_aic(values: Floats, max_order: int) -> int:
    """All orders are compared on the same observations, by one QR decomposition."""
    rows = np.roll(_with_lags(values, max_order), -1, axis=1)
    # Row i of the last column is the part of the target that lag i + 1 explains and no earlier lag does.
    parts = np.asarray(np.linalg.qr(rows - rows.mean(axis=0), mode="r"))[:, -1] ** 2
    unexplained = np.cumsum(parts[::-1])[::-1]
    if unexplained[0] <= _ROUNDING**2 * (values @ values):
        return 0
    shares = np.maximum(unexplained / unexplained[0], _ROUNDING)
    return int(np.argmin(len(rows) * np.log(shares) + 2 * np.arange(len(shares))))


def _with_lags(values: Floats, order: int) -> Floats:
    """Column i holds the values i periods earlier."""
    return sliding_window_view(values, order + 1)[:, ::-1]
