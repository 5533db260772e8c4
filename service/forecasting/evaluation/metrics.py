"""Scores of a backtest."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.evaluation.backtest import Backtest
from service.forecasting.numerics.significance import cautious_p_value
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
    """Of the Diebold-Mariano test that it is as accurate as naive."""
    coverage_80: float
    coverage_95: float


def scores(result: Backtest) -> list[Scores]:
    """One entry for each horizon at which a forecast has met its price."""
    rows = []
    for step in np.flatnonzero(~np.isnan(result.actuals).all(axis=0)).tolist():
        known = ~np.isnan(result.actuals[:, step])
        actual, bounds = result.actuals[known, step], result.bounds[:, known, step]
        error = actual - result.forecasts[known, step]
        loss, naive_loss = np.abs(error), np.abs(actual - result.naive[known, step])
        rows.append(
            Scores(
                horizon=step + 1,
                n=len(error),
                mae=float(loss.mean()),
                rmse=float(np.sqrt(np.mean(error**2))),
                mape=float(100 * np.mean(loss / np.abs(actual)))
                if actual.all()
                else None,
                bias=float(error.mean()),
                relative_mae=float(loss.sum() / naive_loss.sum())
                if naive_loss.any()
                else None,
                p_value=cautious_p_value(loss, naive_loss, step + 1),
                coverage_80=coverage(actual, bounds[LOWER_80], bounds[UPPER_80]),
                coverage_95=coverage(actual, bounds[LOWER_95], bounds[UPPER_95]),
            )
        )
    return rows


def coverage(actual: Floats, lower: Floats, upper: Floats) -> float:
    return float(np.mean((lower <= actual) & (actual <= upper)))


def winkler(actual: Floats, lower: Floats, upper: Floats, level: float) -> float:
    """Winkler's (1972) interval score: the width, plus 2 ÷ (1 − level) times the distance of any miss."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + 2 / (1 - level) * miss))
