"""Forecast intervals from past errors, scaled to today's volatility.

Naive's past errors need no fitting and no selection, so they are the longest honest
sample of how far the price moves. Each is divided by the volatility at its origin. A
half-width is their quantile × today's volatility × the model's own ratio to naive.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.volatility import weighted_volatility
from service.forecasting.publishing.off_seasons import closed_up, widening
from service.series.arrays import Floats
from service.series.history import History

_COVERAGES = np.array([0.80, 0.95])
# The errors come from this many of the latest prices.
_SAMPLE = 300
# Intervals are taken on logarithms if this many of the latest prices are positive.
_POSITIVE_RUN = 100

# Volatility is a geometric mean of a quick and a slow average of absolute changes.
_QUICK_HALF_LIFE, _SLOW_HALF_LIFE = 6.0, 60.0
# Storms and calms pass, so the quick average counts for less further ahead. This is its
# share one step ahead, and the number of further steps in which that share halves.
_QUICK_SHARE, _FADING_STEPS = 0.6, 6.0
# The least volatility, as a share of the long-run one. A stuck price will move again.
_FLOOR = 0.3
# Before any change is seen, a commodity is taken to move by 6% a month. That guess
# counts as two changes, and keeps the intervals of a short or flat history wide.
_PRIOR_MONTHLY_CHANGE, _PRIOR_CHANGES = 0.06, 2.0
# The first origins are left out, because their volatility is mostly that guess.
_WARM_UP = 6

# The quantiles of |change| ÷ mean |change| for commodities at large. They are close to
# those of Student's t with 4 degrees of freedom.
_PRIOR_QUANTILES = np.array([1.50, 2.62])
# They count as this many independent errors.
_PRIOR_ERRORS = 40.0
# They grow with this power of the horizon: faster than a random walk's square root.
_PRIOR_GROWTH = 0.61
# A series' own quantiles may differ from them by this factor at most. Years of fixed
# prices would otherwise make them zero or huge.
_FURTHEST_FROM_PRIOR = 2.0
# A volatility estimated from n changes is uncertain, so widths grow by 1 + this ÷ n.
_ESTIMATION_ALLOWANCE = 3.0

# Keeps exp() finite. It is a factor of 20,000 either way.
_WIDEST_LOG = 10.0


@dataclass(frozen=True, eq=False)
class IntervalWidths:
    """How far from naive's forecast the price may land."""

    half_widths: Floats
    """Shape (2, horizon), for 80% and 95%. In logarithms, or else in price units."""
    is_log: bool
    last_price: float

    def bounds(self, values: Floats, ratios: Floats) -> Floats:
        """The bounds around `values`, for errors `ratios` times as large as naive's.

        Shape (4, horizon). An interval is never narrower than the one a step nearer.
        """
        at_80, at_95 = np.maximum.accumulate(self.half_widths * ratios, axis=1)
        offsets: Floats = np.stack([-at_80, at_80, -at_95, at_95])
        if not self.is_log:
            return values + offsets
        offsets = np.clip(offsets, -_WIDEST_LOG, _WIDEST_LOG)
        return np.where(
            values > 0, values * np.exp(offsets), values + self.last_price * offsets
        )


def naive_widths(
    history: History, horizon: int, prior_errors: float = _PRIOR_ERRORS
) -> IntervalWidths:
    """`prior_errors` is how many errors the prior quantiles count as."""
    length = history.positive_run(_SAMPLE, _POSITIVE_RUN)
    sample = closed_up(history.for_modelling(length), history)
    is_log = sample.scale == "log"
    price_size = 1.0 if is_log else float(np.abs(sample.values[-_POSITIVE_RUN:]).mean())
    months_per_period = 12 / history.calendar.per_year
    prior = price_size * _PRIOR_MONTHLY_CHANGE * np.sqrt(months_per_period)
    volatilities = volatility(sample.values, prior, horizon)
    quantiles = _scaled_error_quantiles(sample, volatilities, horizon, prior_errors)
    allowance = 1 + _ESTIMATION_ALLOWANCE / len(sample)
    half_widths = quantiles * volatilities[:, -1] * allowance
    half_widths *= widening(history, horizon)
    return IntervalWidths(half_widths, is_log, last_price=float(history.values[-1]))


def volatility(values: Floats, prior: float, horizon: int) -> Floats:
    """The absolute change to expect, as known at each observation.

    Shape (horizon, observations). `prior` is the change expected before any is seen.
    """
    sizes = np.concatenate([[prior], np.abs(np.diff(values))])
    counts = np.concatenate([[_PRIOR_CHANGES], np.ones(len(values) - 1)])
    quick = weighted_volatility(sizes, _QUICK_HALF_LIFE, counts)
    slow = weighted_volatility(sizes, _SLOW_HALF_LIFE, counts)
    long_run = weighted_volatility(sizes, np.inf, counts)
    share = _QUICK_SHARE / (1 + np.arange(horizon)[:, None] / _FADING_STEPS)
    return np.asarray(np.maximum(quick**share * slow ** (1 - share), _FLOOR * long_run))


def _scaled_error_quantiles(
    sample: History, volatilities: Floats, horizon: int, prior_errors: float
) -> Floats:
    """The quantiles of |naive's error| ÷ volatility. Shape (2, horizon).

    They are a geometric mean of the series' own and the prior ones, weighted by the
    number of independent errors behind each.
    """
    steps = np.arange(1, horizon + 1)
    prior: Floats = _PRIOR_QUANTILES[:, None] * steps**_PRIOR_GROWTH
    origins = np.flatnonzero(volatilities[0] > 0)[_WARM_UP:]
    if not origins.size:
        return prior
    observed = np.where(sample.filled, np.nan, sample.values)
    observed = np.concatenate([observed, np.full(horizon, np.nan)])
    errors = np.abs(observed[origins + steps[:, None]] - observed[origins])
    errors /= volatilities[:, origins]
    errors.sort(axis=1)  # Unknown errors are NaN, and go last.
    known = (~np.isnan(errors)).sum(axis=1)
    ranks = np.ceil(_COVERAGES[:, None] * (known + 1)).astype(int)
    own = np.nan_to_num(errors[steps - 1, np.minimum(ranks, known) - 1])
    own = np.clip(own, prior / _FURTHEST_FROM_PRIOR, prior * _FURTHEST_FROM_PRIOR)
    trust = known / (known + prior_errors * steps)
    return np.asarray(own**trust * prior ** (1 - trust))
