"""Forecast intervals from past errors, scaled to today's volatility.

Naive's past errors need no fitting and no selection, so they are the longest honest
sample of how far the price moves. Each is divided by the volatility at its origin. A
half-width is their quantile × today's volatility × the model's own ratio to naive.
"""

import math
from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.exponential import exponential
from service.forecasting.numerics.volatility import fading_means
from service.forecasting.publishing.off_seasons import closed_up, widening
from service.series.arrays import Bools, Floats, Ints
from service.series.history import History

_COVERAGES = (0.80, 0.95)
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
        half_widths = np.multiply(self.half_widths, ratios, dtype=np.float64)
        return _bounds(
            np.asarray(values, float), half_widths, self.is_log, self.last_price
        )


class NaiveErrors:
    """Naive's errors over the latest prices, and the volatility at their origins."""

    def __init__(self, history: History, horizon: int) -> None:
        length = history.positive_run(_SAMPLE, _POSITIVE_RUN)
        sample = closed_up(history.for_modelling(length), history)
        self.is_log = sample.scale == "log"
        size = 1.0 if self.is_log else np.abs(sample.values[-_POSITIVE_RUN:]).mean()
        prior = size * typical_change(history, _PRIOR_MONTHLY_CHANGE)
        self.volatilities = _volatilities(sample.values, prior, horizon)
        self.sizes = _error_sizes(sample.values, sample.filled, horizon)
        """Shape (horizon, origins), as `volatilities` is. NaN where it is unknown."""
        scaled = _in_volatilities(self.sizes, self.volatilities)
        self._own_quantiles = error_quantiles(scaled)
        self._last_price = float(history.values[-1])
        self._widening = widening(history, horizon) if history.calendar.season else None

    def quantiles(
        self, prior_errors: float = _PRIOR_ERRORS, growth: float = TYPICAL_GROWTH
    ) -> Floats:
        """The quantiles of |error| ÷ volatility. Shape (2, horizon).

        They are a geometric mean of the series' own and the prior ones, which count as
        `prior_errors` independent errors and grow with the power `growth` of the step.
        """
        return _blended(*self._own_quantiles, prior_errors, growth)

    @property
    def allowance(self) -> float:
        return 1 + _ESTIMATION_ALLOWANCE / len(self.sizes[0])

    def widths(self, quantiles: Floats) -> IntervalWidths:
        half_widths = quantiles * (self.volatilities[:, -1] * self.allowance)
        if self._widening is not None:
            half_widths *= self._widening
        return IntervalWidths(half_widths, self.is_log, self._last_price)


def naive_errors(history: History, horizon: int) -> NaiveErrors:
    return history.shared(("errors", horizon), lambda: NaiveErrors(history, horizon))


def naive_widths(
    history: History, horizon: int, prior_errors: float = _PRIOR_ERRORS
) -> IntervalWidths:
    errors = naive_errors(history, horizon)
    return errors.widths(errors.quantiles(prior_errors))


def typical_change(history: History, monthly: float) -> float:
    """The change in one step of a random walk that moves by `monthly` in a month."""
    return monthly * math.sqrt(12 / history.calendar.per_year)


def error_quantiles(errors: Floats) -> tuple[Floats, Ints]:
    """Each row's 80% and 95% quantiles, and the number of errors behind them.

    Unknown errors are NaN. A row without any has quantiles of zero.
    """
    return _quantiles_of_sorted(np.sort(errors, axis=1))  # NaN goes last.


@compiled("float64[:, ::1](float64[:, ::1], float64[:, ::1])")
def _in_volatilities(sizes: Floats, volatilities: Floats) -> Floats:
    """Each error ÷ the volatility at its origin, without the first origins."""
    first = _WARM_UP
    for volatility in volatilities[0]:
        first += volatility <= 0  # It is zero only until the first price that is not.
    scaled = np.empty((len(sizes), max(0, sizes.shape[1] - first)))
    for row in range(len(sizes)):
        own, expected = sizes[row, first:], volatilities[row, first:]
        for time in range(len(own)):
            scaled[row, time] = own[time] / expected[time]
    return scaled


@compiled("Tuple((float64[:, ::1], int64[::1]))(float64[:, :])")
def _quantiles_of_sorted(ordered: Floats) -> tuple[Floats, Ints]:
    quantiles, known = np.zeros((2, len(ordered))), np.zeros(len(ordered), np.int64)
    for row in range(len(ordered)):
        count = ordered.shape[1]
        while count and np.isnan(ordered[row, count - 1]):
            count -= 1
        known[row] = count
        for level in range(2 if count else 0):
            rank = math.ceil(_COVERAGES[level] * (count + 1))
            quantiles[level, row] = ordered[row, min(rank, count) - 1]
    return quantiles, known


@compiled("float64[:, ::1](float64[:, ::1], int64[::1], float64, float64)")
def _blended(own: Floats, known: Ints, prior_errors: float, growth: float) -> Floats:
    blended = np.empty_like(own)
    for row in range(len(known)):
        trust = known[row] / (known[row] + prior_errors * (row + 1))
        for level in range(2):
            prior = TYPICAL_QUANTILES[level] * (row + 1.0) ** growth
            ratio = max(own[level, row] / prior, 1 / _FURTHEST_FROM_PRIOR)
            blended[level, row] = prior * min(ratio, _FURTHEST_FROM_PRIOR) ** trust
    return blended


@compiled(
    "float64[:, ::1](float64[:], float64, int64)", helpers=[fading_means, exponential]
)
def _volatilities(values: Floats, prior: float, horizon: int) -> Floats:
    """The absolute change to expect, as known at each observation.

    Shape (horizon, observations). `prior` is the change expected before any is seen.
    """
    sizes = np.full(len(values), prior)
    for time in range(1, len(values)):
        sizes[time] = abs(values[time] - values[time - 1])
    quick = fading_means(sizes, _QUICK_HALF_LIFE, _PRIOR_CHANGES)
    slow = fading_means(sizes, _SLOW_HALF_LIFE, _PRIOR_CHANGES)
    long_run = fading_means(sizes, np.inf, _PRIOR_CHANGES)
    log_ratios = np.zeros(len(values))
    for time in range(len(values)):
        if slow[time] > 0:
            log_ratios[time] = math.log(quick[time] / slow[time])
    volatilities = np.empty((horizon, len(values)))
    for row in range(horizon):
        share = _QUICK_SHARE / (1 + row / _FADING_STEPS)
        for time in range(len(values)):
            mean = slow[time] * exponential(share * log_ratios[time])
            volatilities[row, time] = max(mean, _FLOOR * long_run[time])
    return volatilities


@compiled("float64[:, ::1](float64[:], boolean[:], int64)")
def _error_sizes(values: Floats, filled: Bools, horizon: int) -> Floats:
    observed = np.empty(len(values))
    for time in range(len(values)):
        observed[time] = np.nan if filled[time] else values[time]
    sizes = np.full((horizon, len(values)), np.nan)
    for row in range(horizon):
        later = observed[row + 1 :]
        for time in range(len(later)):
            sizes[row, time] = abs(later[time] - observed[time])
    return sizes


@compiled("float64[:, ::1](float64[:], float64[:, :], boolean, float64)")
def _bounds(
    values: Floats, half_widths: Floats, is_log: bool, last_price: float
) -> Floats:
    bounds = np.empty((4, len(values)))
    for level in range(2):
        width = 0.0
        for step, value in enumerate(values):
            width = max(width, half_widths[level, step])
            for side in range(2):
                offset = (2 * side - 1) * (min(width, _WIDEST_LOG) if is_log else width)
                if is_log and value > 0:
                    bound = value * math.exp(offset)
                else:
                    bound = value + offset * (last_price if is_log else 1)
                bounds[2 * level + side, step] = bound
    return bounds
