"""Chooses how many lags of each of several series a regression takes."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from service.series.arrays import Floats

Criterion = Literal["aic", "bic"]

# Variation below this share of the total is rounding error.
_ROUNDING = 1e-10


def choose_orders(
    target: Floats, predictors: Floats, *, fewest: Sequence[int], criterion: Criterion
) -> tuple[int, ...]:
    """Each series' order, at a local minimum of n·log(RSS) + penalty·Σ orders.

    The penalty is 2 for AIC and log n for BIC. `predictors` has shape (n, series·lags):
    all lags of the first series, then those of the second, and so on. `fewest` is each
    series' lowest order. The regression has an intercept.

    There are too many combinations to try all. From orders of 1, the best change of one
    order is made until none helps.
    """
    count, lags = len(target), predictors.shape[1] // len(fewest)
    penalty = 2 if criterion == "aic" else math.log(count)
    # The triangle has few rows, and gives every regression the RSS that the data would.
    data = np.column_stack([predictors, target])
    triangle = np.asarray(np.linalg.qr(data - data.mean(axis=0), mode="r"))
    explained = triangle[:, -1]
    least_rss = _ROUNDING * (explained @ explained) + np.finfo(float).tiny

    @cache
    def score(orders: tuple[int, ...]) -> float:
        is_taken = np.arange(lags) < np.array(orders)[:, None]
        columns = triangle[:, np.flatnonzero(is_taken)]
        coefficients = np.linalg.lstsq(columns, explained, rcond=_ROUNDING)[0]
        residuals = explained - columns @ coefficients
        rss = max(residuals @ residuals, least_rss)
        return count * math.log(rss) + penalty * sum(orders)

    orders = (1,) * len(fewest)
    while True:
        changed = (
            (*orders[:series], order, *orders[series + 1 :])
            for series, lowest in enumerate(fewest)
            for order in range(lowest, lags + 1)
        )
        best = min(changed, key=score)
        if score(best) >= score(orders):
            return orders
        orders = best
