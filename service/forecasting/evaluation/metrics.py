"""Scores of a backtest."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.evaluation.backtest import Backtest
from service.forecasting.numerics.significance import ewc_p_value
from service.forecasting.state import LOWER_80, LOWER_95, UPPER_80, UPPER_95
from service.series.arrays import Floats


@dataclass(frozen=True)
class Scores:
    """A model's scores at one horizon. A ratio with a zero denominator is None."""

    horizon: int
    n: int
    mae: float
    rmse: float
    mape: float | None
    """In percent."""
    bias: float
    """The mean of actual − forecast."""
    relative_mae: float | None
    p_value: float | None
    """The Diebold-Mariano p-value for being exactly as accurate as naive."""
    coverage_80: float
    coverage_95: float


def scores(result: Backtest) -> list[Scores]:
    """The scores at each horizon that has at least one actual price."""
    has_actuals = ~np.isnan(result.actuals).all(axis=0)
    return [_scores_at(result, step) for step in np.flatnonzero(has_actuals).tolist()]


def _scores_at(result: Backtest, step: int) -> Scores:
    known = ~np.isnan(result.actuals[:, step])
    actual = result.actuals[known, step]
    bounds = result.bounds[:, known, step]
    error = actual - result.forecasts[known, step]
    loss = np.abs(error)
    naive_loss = np.abs(actual - result.naive[known, step])
    return Scores(
        horizon=step + 1,
        n=len(error),
        mae=float(loss.mean()),
        rmse=float(np.sqrt(np.mean(error**2))),
        mape=float(100 * np.mean(loss / np.abs(actual))) if actual.all() else None,
        bias=float(error.mean()),
        relative_mae=relative_mae(loss, naive_loss),
        p_value=ewc_p_value(loss, naive_loss, step // result.periods_per_target + 1),
        coverage_80=coverage(actual, bounds[LOWER_80], bounds[UPPER_80]),
        coverage_95=coverage(actual, bounds[LOWER_95], bounds[UPPER_95]),
    )


def relative_mae(losses: Floats, naive_losses: Floats) -> float | None:
    """MAE ÷ naive's MAE, from absolute errors. None if naive made no error."""
    return float(losses.sum() / naive_losses.sum()) if naive_losses.any() else None


def coverage(actual: Floats, lower: Floats, upper: Floats) -> float:
    """The share of the actual prices that lie within their intervals."""
    return float(np.mean((lower <= actual) & (actual <= upper)))


def winkler(actual: Floats, lower: Floats, upper: Floats, level: float) -> float:
    """Winkler's (1972) interval score, averaged. Lower is better.

    It is the width, plus 2 ÷ (1 − level) times the distance of the price outside it.
    """
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + 2 / (1 - level) * miss))
