"""Autoregressions by ordinary least squares."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.series.arrays import Floats

ROWS_PER_COEFFICIENT = 3
"""The fewest observations that a regression is given for each coefficient."""

# Variation below this share of the total is rounding error. The lags of a straight line
# differ by no more than that.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Regression:
    intercept: float
    coefficients: Floats
    residuals: Floats


def regress(target: Floats, predictors: Floats) -> Regression:
    """Least squares with an intercept.

    `target` has shape (n,) and `predictors` (n, k). All must be in the same unit.
    """
    predictor_means, target_mean = predictors.mean(axis=0), target.mean()
    # Centring leaves rounding error in a constant column. Zero it, or it is fitted.
    varies = np.ptp(predictors, axis=0) > 0
    centred = (predictors - predictor_means) * varies
    coefficients = np.linalg.lstsq(centred, target - target_mean, rcond=_ROUNDING)[0]
    return Regression(
        intercept=float(target_mean - predictor_means @ coefficients),
        coefficients=coefficients,
        residuals=target - target_mean - centred @ coefficients,
    )


def continue_autoregression(
    values: Floats, intercept: float, weights: Floats, horizon: int
) -> Floats:
    """Forecasts x(t) = intercept + Σ weights[i]·x(t − 1 − i) recursively."""
    order, oldest_first = len(weights), weights[::-1].copy()
    path = np.concatenate([values[len(values) - order :], np.empty(horizon)])
    for step in range(horizon):
        path[order + step] = intercept + oldest_first @ path[step : order + step]
    return path[order:]


def forecast_autoregression(values: Floats, horizon: int, max_order: int) -> Floats:
    """The forecast of the autoregression whose order has the lowest AIC."""
    affordable = len(values) // (ROWS_PER_COEFFICIENT + 1)
    order = order_by_aic(values, min(max_order, affordable))
    rows = _with_lags(values, order)
    fit = regress(rows[:, 0], rows[:, 1:])
    return continue_autoregression(values, fit.intercept, fit.coefficients, horizon)


def order_by_aic(values: Floats, max_order: int) -> int:
    """The order p with the lowest AIC = n·log(residual sum of squares) + 2p.

    One QR decomposition fits every order, on the same observations.
    """
    # The columns are lags 1 to max_order, then the target.
    rows = np.roll(_with_lags(values, max_order), -1, axis=1)
    triangle = np.asarray(np.linalg.qr(rows - rows.mean(axis=0), mode="r"))
    # Entry i is the sum of squares that lag i + 1 explains beyond the earlier lags.
    # The last entry is what no lag explains.
    parts = triangle[:, -1] ** 2
    unexplained = np.cumsum(parts[::-1])[::-1]
    if unexplained[0] <= _ROUNDING**2 * (values @ values):
        return 0
    shares = np.maximum(unexplained / unexplained[0], _ROUNDING)
    aic = len(rows) * np.log(shares) + 2 * np.arange(len(shares))
    return int(np.argmin(aic))


def _with_lags(values: Floats, order: int) -> Floats:
    """Column i holds the values i periods earlier. Shape (n − order, order + 1)."""
    return sliding_window_view(values, order + 1)[:, ::-1]
