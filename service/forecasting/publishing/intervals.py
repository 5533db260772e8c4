"""Forecast intervals from past errors, scaled to today's volatility.

Naive's errors at every past origin need no fitting and chose nothing, so they give the longest honest sample
of how far the price moves. Each is divided by the volatility at its origin; their quantiles are multiplied by
today's volatility, and by the model's own ratio to naive.
"""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Floats
from service.series.history import History

_COVERAGES = np.array([0.80, 0.95])
_SAMPLE = 300
# Intervals are taken on logarithms when this many recent prices are all positive.
_POSITIVE_RUN = 100

# Volatility is the geometric mean of a quick and a slow average of absolute changes.
_HALF_LIVES = (6.0, 60.0)
# Storms and calms pass, so the quick one counts for less further ahead: its share halves by this many steps.
_QUICK_SHARE = 0.6
_FADING_STEPS = 6.0
# It never falls below this share of the long-run average: a price that has stuck will move again.
_FLOOR = 0.3
# Before any change is seen, a commodity is taken to move by this much in a month, with this many changes'
# weight. It keeps the intervals of a short or flat record wide.
_PRIOR_MONTHLY_CHANGE = 0.06
_PRIOR_CHANGES = 2.0
# Errors from the first origins would be divided by little more than that prior.
_WARM_UP = 6

# The quantiles of |change| ÷ mean |change| for commodities at large, which are close to those of
# Student's t with 4 degrees of freedom, and how many independent errors they count for.
_PRIOR_QUANTILES = np.array([1.50, 2.62])
_PRIOR_ERRORS = 40.0
# Years of fixed prices make measured quantiles zero or huge, so they may differ from it by this factor at most.
_FURTHEST = 2.0
# Commodity prices spread faster than a random walk's square root of time.
_PRIOR_GROWTH = 0.61
# A volatility estimated from n changes is itself uncertain: widths grow by the factor 1 + this ÷ n.
_ESTIMATION_ALLOWANCE = 3.0

# Keeps exp() finite; a factor of 20,000 either way is no forecast anyway.
_WIDEST_LOG = 10.0


@dataclass(frozen=True, eq=False)
class IntervalWidths:
    """How far from naive's forecast the price may land."""

    half_widths: Floats
    """Shape (2, horizon), for 80% and 95%; in logarithms if `is_log`, else in price units."""
    is_log: bool
    last_price: float

    def bounds(self, values: Floats, factors: Floats) -> Floats:
        """The (4, horizon) bounds around `values`, for errors `factors` times naive's."""
        widths = np.maximum.accumulate(self.half_widths * factors, axis=1)
        offsets: Floats = np.stack([-widths[0], widths[0], -widths[1], widths[1]])
        if not self.is_log:
            return values + offsets
        offsets = np.clip(offsets, -_WIDEST_LOG, _WIDEST_LOG)
        return np.where(
            values > 0, values * np.exp(offsets), values + self.last_price * offsets
        )


def naive_widths(history: History, horizon: int) -> IntervalWidths:
    not_positive = np.flatnonzero(history.values[-_SAMPLE:][::-1] <= 0)
    recent = not_positive.size and not_positive[0] < _POSITIVE_RUN
    sample = history.for_modelling(
        int(not_positive[0]) if not_positive.size and not recent else _SAMPLE
    )
    is_log = sample.scale == "log"

    size = 1.0 if is_log else float(np.abs(sample.values[-_POSITIVE_RUN:]).mean())
    prior = (
        size * _PRIOR_MONTHLY_CHANGE * np.sqrt(12 / history.calendar.frequency.per_year)
    )
    volatilities = volatility(sample.values, prior, horizon)
    quantiles = _scaled_error_quantiles(sample, volatilities, horizon)
    half_widths = (
        quantiles * volatilities[:, -1] * (1 + _ESTIMATION_ALLOWANCE / len(sample))
    )
    return IntervalWidths(half_widths, is_log, float(history.values[-1]))


def volatility(values: Floats, prior: float, horizon: int) -> Floats:
    """Shape (horizon, observations): the typical absolute change to expect, as known at each observation."""
    changes = np.concatenate([[prior], np.abs(np.diff(values))])
    counts = np.concatenate([[_PRIOR_CHANGES], np.ones(len(values) - 1)])

    def average(half_life: float) -> Floats:
        weights = counts * np.exp2(np.arange(len(values)) / half_life)
        return np.asarray(np.cumsum(weights * changes) / np.cumsum(weights))

    quick, slow = (average(half_life) for half_life in _HALF_LIVES)
    share = _QUICK_SHARE / (1 + np.arange(horizon)[:, None] / _FADING_STEPS)
    blended: Floats = np.maximum(
        quick**share * slow ** (1 - share), _FLOOR * average(np.inf)
    )
    return blended


def _scaled_error_quantiles(
    sample: History, volatilities: Floats, horizon: int
) -> Floats:
    """Shape (2, horizon): quantiles of |naive's error| ÷ volatility, leaning on the prior while they are few."""
    steps = np.arange(1, horizon + 1)
    observed = np.concatenate(
        [np.where(sample.filled, np.nan, sample.values), np.full(horizon, np.nan)]
    )
    origins = np.flatnonzero(volatilities[0] > 0)[_WARM_UP:]
    prior: Floats = _PRIOR_QUANTILES[:, None] * steps**_PRIOR_GROWTH
    if not origins.size:
        return prior
    errors = (
        np.abs(observed[origins + steps[:, None]] - observed[origins])
        / volatilities[:, origins]
    )
    errors.sort(axis=1)  # unknown errors, being NaN, go last
    known = (~np.isnan(errors)).sum(axis=1)
    ranks = (
        np.minimum(np.ceil(_COVERAGES[:, None] * (known + 1)).astype(int), known) - 1
    )
    measured = np.nan_to_num(errors[steps - 1, ranks])
    trust = known / (known + _PRIOR_ERRORS * steps)
    blended: Floats = np.clip(
        measured, prior / _FURTHEST, prior * _FURTHEST
    ) ** trust * prior ** (1 - trust)
    return blended
