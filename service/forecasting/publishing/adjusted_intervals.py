"""The intervals of `published`, and of the models that are fitted after adjustment.

They are naive's intervals on the adjusted history, fitted to the kind of series that it
is. A pinned SPEC keeps the plain ones.
"""

import math
from functools import cache

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.adjustment.steps import is_sticky
from service.forecasting.numerics.compilation import compiled
from service.forecasting.publishing.intervals import (
    TYPICAL_GROWTH,
    TYPICAL_QUANTILES,
    IntervalWidths,
    NaiveErrors,
    error_quantiles,
    naive_errors,
    typical_change,
)
from service.series.arrays import Floats
from service.series.history import History

# Errors up to this many steps ahead show what kind of series it is.
_YEAR = 12
# The typical growth of errors with the step counts as this many errors.
_PRIOR_GROWTH_ERRORS = 100
_GROWTH_LIMITS = (0.0, 0.9)

# A calm commodity tends to get wilder, and a wild one calmer. A year ahead, a width is
# multiplied by (volatility ÷ a typical month's) to this power, within these limits.
_TYPICAL_MONTH, _VOLATILITY_POWER, _VOLATILITY_LIMITS = 0.045, -0.28, (0.6, 2.5)

# Recent misses are judged at these steps, and their weights halve in this many periods.
_JUDGED_STEPS, _MISS_HALF_LIFE = (1, 3, 6, 12), 6.0
# An error counts as at most this many 80% half-widths, so one shock widens little.
_LARGEST_MISS = 3.0
# With sound intervals the mean is about 0.65. Above this one, they are widened.
_TOLERATED_MISS, _WIDENING_POWER = 0.8, 0.8


def adjusted_widths(history: History, horizon: int) -> IntervalWidths:
    adjustment = adjusted(history, horizon)
    errors = naive_errors(adjustment.history, max(horizon, _YEAR))
    quantiles = errors.quantiles(growth=_own_growth(errors.sizes))
    widths = errors.widths(quantiles)
    half_widths = widths.half_widths
    if not adjustment.patterns:
        half_widths = half_widths * _toward_typical(errors, history)
    half_widths = half_widths * _after_misses(
        errors.sizes, errors.volatilities, quantiles
    )
    if is_sticky(adjustment.history.values):
        # Its volatility fades between steps, just as the next step is getting nearer.
        unscaled, _ = error_quantiles(errors.sizes)
        half_widths = np.maximum(half_widths, errors.allowance * unscaled)
    half_widths = half_widths[:, :horizon]
    for pattern in adjustment.patterns:
        half_widths = np.hypot(half_widths, TYPICAL_QUANTILES[:, None] * pattern.doubt)
    return IntervalWidths(half_widths, widths.is_log, widths.last_price)


@compiled("float64(float64[:, ::1])")
def _own_growth(sizes: Floats) -> float:
    """The power of the step with which its errors grow: 0.5 for a random walk."""
    near = far = count = 0.0
    for time in range(sizes.shape[1]):
        if not np.isnan(sizes[0, time] + sizes[_YEAR - 1, time]):
            near, far = near + sizes[0, time], far + sizes[_YEAR - 1, time]
            count += 1
    if near == 0 or far == 0:
        return TYPICAL_GROWTH
    least, most = _GROWTH_LIMITS
    own = min(max(math.log(far / near) / math.log(_YEAR), least), most)
    trust = count / (count + _PRIOR_GROWTH_ERRORS)
    return TYPICAL_GROWTH + trust * (own - TYPICAL_GROWTH)


def _toward_typical(errors: NaiveErrors, history: History) -> Floats | float:
    if not errors.is_log or history.calendar.frequency.per_year > _YEAR:
        return 1.0
    volatility = errors.volatilities[_YEAR - 1, -1]
    ratio = volatility / typical_change(history, _TYPICAL_MONTH)
    least, most = _VOLATILITY_LIMITS
    powers = _volatility_powers(len(errors.sizes), history.calendar.per_year)
    return np.asarray(min(max(ratio, least), most) ** powers)


@cache
def _volatility_powers(horizon: int, per_year: float) -> Floats:
    years = np.minimum(np.arange(1, horizon + 1) / per_year, 1)
    return np.asarray(_VOLATILITY_POWER * years**0.4)


@compiled("float64(float64[:, ::1], float64[:, ::1], float64[:, ::1])")
def _after_misses(sizes: Floats, volatilities: Floats, quantiles: Floats) -> float:
    """Above 1 if the latest prices have kept landing outside such intervals."""
    # One more error, of the tolerated size, keeps a short history from deciding.
    total, count = _TOLERATED_MISS, 1.0
    for step in _JUDGED_STEPS:
        row, weight = step - 1, 1.0
        for time in range(sizes.shape[1] - step - 1, -1, -1):
            half_width = quantiles[0, row] * volatilities[row, time]
            if half_width > 0 and not np.isnan(sizes[row, time]):
                total += weight * min(sizes[row, time] / half_width, _LARGEST_MISS)
                count += weight
            weight *= 0.5 ** (1 / _MISS_HALF_LIFE)
    return float(max(1, total / count / _TOLERATED_MISS) ** _WIDENING_POWER)
