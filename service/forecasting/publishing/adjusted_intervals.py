"""The intervals of `published`, and of the models that are fitted after adjustment.

They are naive's intervals on the adjusted history, fitted to the kind of series that it
is. A pinned SPEC keeps the plain ones.
"""

from dataclasses import replace

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.adjustment.steps import is_sticky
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
_JUDGED_STEPS, _MISS_HALF_LIFE = np.array([1, 3, 6, 12]), 6.0
# An error counts as at most this many 80% half-widths, so one shock widens little.
_LARGEST_MISS = 3.0
# With sound intervals the mean is about 0.65. Above this one, they are widened.
_TOLERATED_MISS, _WIDENING_POWER = 0.8, 0.8


def adjusted_widths(history: History, horizon: int) -> IntervalWidths:
    adjustment = adjusted(history, horizon)
    errors = naive_errors(adjustment.history, max(horizon, _YEAR))
    quantiles = errors.quantiles(growth=_own_growth(errors))
    widths = errors.widths(quantiles)
    half_widths = widths.half_widths
    if not adjustment.patterns:
        half_widths = half_widths * _toward_typical(errors, history)
    half_widths = half_widths * _after_misses(errors, quantiles)
    if is_sticky(adjustment.history.values):
        # Its volatility fades between steps, just as the next step is getting nearer.
        unscaled, _ = error_quantiles(errors.sizes)
        half_widths = np.maximum(half_widths, errors.allowance * unscaled)
    half_widths = half_widths[:, :horizon]
    for pattern in adjustment.patterns:
        half_widths = np.hypot(half_widths, TYPICAL_QUANTILES[:, None] * pattern.doubt)
    return replace(widths, half_widths=half_widths)


def _own_growth(errors: NaiveErrors) -> float:
    """The power of the step with which its errors grow: 0.5 for a random walk."""
    near, far = errors.sizes[[0, _YEAR - 1]]
    is_known = ~np.isnan(near + far)
    if not (near[is_known].any() and far[is_known].any()):
        return TYPICAL_GROWTH
    own = np.log(far[is_known].sum() / near[is_known].sum()) / np.log(_YEAR)
    trust = is_known.sum() / (is_known.sum() + _PRIOR_GROWTH_ERRORS)
    return float(
        TYPICAL_GROWTH + trust * (np.clip(own, *_GROWTH_LIMITS) - TYPICAL_GROWTH)
    )


def _toward_typical(errors: NaiveErrors, history: History) -> Floats | float:
    if not errors.is_log or history.calendar.frequency.per_year > _YEAR:
        return 1.0
    volatility = errors.volatilities[_YEAR - 1, -1]
    ratio = volatility / typical_change(history, _TYPICAL_MONTH)
    years = np.minimum(errors.steps / history.calendar.per_year, 1)
    power = _VOLATILITY_POWER * years**0.4
    return np.asarray(np.clip(ratio, *_VOLATILITY_LIMITS) ** power)


def _after_misses(errors: NaiveErrors, quantiles: Floats) -> float:
    """Above 1 if the latest prices have kept landing outside such intervals."""
    rows = _JUDGED_STEPS - 1
    half_widths = quantiles[0, rows, None] * errors.volatilities[rows]
    misses = errors.sizes[rows] / np.where(half_widths > 0, half_widths, np.nan)
    count = misses.shape[1]
    ages = count - 1 - np.arange(count) - _JUDGED_STEPS[:, None]
    weights = np.exp2(-ages / _MISS_HALF_LIFE) * ~np.isnan(misses)
    total = np.nansum(weights * np.minimum(misses, _LARGEST_MISS))
    # One more error, of the tolerated size, keeps a short history from deciding.
    mean = (total + _TOLERATED_MISS) / (weights.sum() + 1)
    return float(max(1, mean / _TOLERATED_MISS) ** _WIDENING_POWER)
