"""Forecast intervals from past errors, scaled to today's volatility.

Naive's past errors need no fitting and no selection, so they are the longest honest
sample of how far the price moves. Each is divided by the volatility at its origin. A
half-width is their quantile × today's volatility × the model's own ratio to naive.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.volatility import weighted_volatility
from service.forecasting.publishing.off_seasons import closed_up, widening
from service.series.arrays import Floats, Ints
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
TYPICAL_QUANTILES = np.array([1.50, 2.62])
# They count as this many independent errors.
_PRIOR_ERRORS = 40.0
# They grow with this power of the horizon: faster than a random walk's square root.
TYPICAL_GROWTH = 0.61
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
        `ratios` may have a row for each of the two intervals.
        """
        at_80, at_95 = np.maximum.accumulate(self.half_widths * ratios, axis=1)
        offsets: Floats = np.stack([-at_80, at_80, -at_95, at_95])
        if not self.is_log:
            return values + offsets
        offsets = np.clip(offsets, -_WIDEST_LOG, _WIDEST_LOG)
        return np.where(
            values > 0, values * np.exp(offsets), values + self.last_price * offsets
        )


class NaiveErrors:
    """Naive's errors over the latest prices, and the volatility at their origins."""

    def __init__(self, history: History, horizon: int) -> None:
        length = history.positive_run(_SAMPLE, _POSITIVE_RUN)
        sample = closed_up(history.for_modelling(length), history)
        self.is_log = sample.scale == "log"
        size = 1.0 if self.is_log else np.abs(sample.values[-_POSITIVE_RUN:]).mean()
        prior = size * typical_change(history, _PRIOR_MONTHLY_CHANGE)
        self.volatilities = volatility(sample.values, prior, horizon)
        self.steps = np.arange(1, horizon + 1)
        observed = np.where(sample.filled, np.nan, sample.values)
        later = np.concatenate([observed, np.full(horizon, np.nan)])
        origins = np.arange(len(sample))
        self.sizes: Floats = np.abs(later[origins + self.steps[:, None]] - observed)
        """Shape (horizon, origins), as `volatilities` is. NaN where it is unknown."""
        self._history = history

    def quantiles(
        self, prior_errors: float = _PRIOR_ERRORS, growth: float = TYPICAL_GROWTH
    ) -> Floats:
        """The quantiles of |error| ÷ volatility. Shape (2, horizon).

        They are a geometric mean of the series' own and the prior ones, which count as
        `prior_errors` independent errors and grow with the power `growth` of the step.
        """
        steps = self.steps
        prior: Floats = TYPICAL_QUANTILES[:, None] * steps**growth
        origins = np.flatnonzero(self.volatilities[0] > 0)[_WARM_UP:]
        if not origins.size:
            return prior
        own, known = error_quantiles(
            self.sizes[:, origins] / self.volatilities[:, origins]
        )
        own = np.clip(own, prior / _FURTHEST_FROM_PRIOR, prior * _FURTHEST_FROM_PRIOR)
        trust = known / (known + prior_errors * steps)
        return np.asarray(own**trust * prior ** (1 - trust))

    @property
    def allowance(self) -> float:
        return 1 + _ESTIMATION_ALLOWANCE / len(self.sizes[0])

    def widths(self, quantiles: Floats) -> IntervalWidths:
        half_widths = quantiles * self.volatilities[:, -1] * self.allowance
        half_widths *= widening(self._history, len(self.steps))
        return IntervalWidths(half_widths, self.is_log, float(self._history.values[-1]))


def naive_widths(
    history: History, horizon: int, prior_errors: float = _PRIOR_ERRORS
) -> IntervalWidths:
    errors = NaiveErrors(history, horizon)
    return errors.widths(errors.quantiles(prior_errors))


def typical_change(history: History, monthly: float) -> float:
    """The change in one step of a random walk that moves by `monthly` in a month."""
    return float(monthly * np.sqrt(12 / history.calendar.per_year))


def error_quantiles(errors: Floats) -> tuple[Floats, Ints]:
    """Each row's 80% and 95% quantiles, and the number of errors behind them.

    Unknown errors are NaN. A row without any has quantiles of zero.
    """
    known = (~np.isnan(errors)).sum(axis=1)
    ranks = np.ceil(_COVERAGES[:, None] * (known + 1)).astype(int)
    ordered = np.sort(errors, axis=1)  # NaN goes last.
    picked = ordered[np.arange(len(errors)), np.minimum(ranks, known) - 1]
    return np.nan_to_num(picked), known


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
