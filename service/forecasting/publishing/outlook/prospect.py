"""A series' prospect: its known prices, and the distribution of each one to come."""

from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.exponential import exponential
from service.forecasting.numerics.quantiles import t4_quantile
from service.forecasting.publishing.intervals import (
    TYPICAL_QUANTILES,
    IntervalWidths,
    naive_widths,
)
from service.series.arrays import Bools, Floats, Ints
from service.series.history import History
from service.series.inputs import SuppliedForecast

_SCORE_80, _SCORE_95 = t4_quantile(np.array([0.9, 0.975]))
_WIDEST_LOG = 10.0
# Beyond the horizon, errors grow with a power of the step that is within these limits.
# It is the series' own: some revert to a level, and others trend for years. So its
# quantiles lean less on the prior than those of the published intervals do.
_LEAST_GROWTH, _MOST_GROWTH = 0.25, 0.8
_PRIOR_ERRORS = 10.0
# A provisional price gets this share of the next period's interval. That is about right
# when a third of its period has passed.
_PROVISIONAL_WIDTH = 0.5


@dataclass(frozen=True, eq=False)
class Known:
    """Prices for consecutive periods, with any gap filled."""

    next_number: int
    """The number of the period after the last."""
    values: Floats
    is_observed: Bools
    is_skipped: Bools
    """True for a period in which the series has no price to miss, as out of season."""

    @classmethod
    def of(cls, history: History) -> "Known":
        return history.shared("known", lambda: cls._of(history))

    @classmethod
    def _of(cls, history: History) -> "Known":
        numbers = history.numbers()
        places = numbers - numbers[0]
        is_observed, is_given = np.zeros((2, places[-1] + 1), dtype=bool)
        is_observed[places], is_given[places] = ~history.filled, True
        return cls(
            next_number=int(numbers[-1]) + 1,
            values=np.interp(np.arange(len(is_given)), places, history.values),
            is_observed=is_observed,
            is_skipped=~is_given,
        )

    @property
    def first_number(self) -> int:
        return self.next_number - len(self.values)


@dataclass(frozen=True, eq=False)
class Prospect:
    known: Known
    centre: Floats
    """The forecast for each period after the known ones, even one that is skipped."""
    half_widths: Floats
    """Shape (2, steps), for 80% and 95%. In logarithms, or else in price units."""
    is_log: bool
    horizon: int
    """After this many steps, the centre is no model's forecast."""

    def prices(self, scores: Floats) -> Floats:
        """The prices at these quantiles of t. Both have the shape (steps, any).

        They are linear in the score from the centre to the 80% bound, and from there
        through the 95% bound. So they agree with both intervals exactly.
        """
        scores = np.ascontiguousarray(scores)
        return _prices(self.centre, self.half_widths, scores, self.is_log)


@compiled(
    "float64[:, ::1](float64[:], float64[:, :], float64[:, ::1], boolean)",
    helpers=[exponential],
)
def _prices(
    centre: Floats, half_widths: Floats, scores: Floats, is_log: bool
) -> Floats:
    prices, limit = np.empty(scores.shape), _WIDEST_LOG if is_log else np.inf
    for step in range(len(scores)):
        middle, at_80, at_95 = centre[step], half_widths[0, step], half_widths[1, step]
        inner, outer = at_80 / _SCORE_80, (at_95 - at_80) / (_SCORE_95 - _SCORE_80)
        for path in range(scores.shape[1]):
            size = abs(scores[step, path])
            offset = inner * min(size, _SCORE_80) + outer * max(size - _SCORE_80, 0.0)
            offset = np.copysign(min(offset, limit), scores[step, path])
            prices[step, path] = (
                middle * exponential(offset) if is_log else middle + offset
            )
    return prices


def as_published(known: Known, values: Floats, bounds: Floats) -> Prospect:
    """The prospect over a forecast's own steps."""
    lower, upper = bounds[0::2], bounds[1::2]
    # Intervals are symmetric either in logarithms or in price units.
    is_log = bool(lower.min() > 0) and (
        np.abs(np.sqrt(lower * upper) - values).sum()
        <= np.abs((lower + upper) / 2 - values).sum()
    )
    half_widths = np.log(upper / lower) / 2 if is_log else (upper - lower) / 2
    return Prospect(known, values, half_widths, bool(is_log), horizon=len(values))


def prospect_of(history: History, forecast: SuppliedForecast, through: int) -> Prospect:
    """The prospect after `history`, up to the period with the number `through`."""
    known = Known.of(history)
    prospect = as_published(known, forecast.values, forecast.bounds)
    calendar, origin = history.calendar, np.array([forecast.origin])
    [origin_number] = calendar.frequency.number(origin)
    periods = calendar.following(origin, prospect.horizon)
    prospect = _for_every_period(
        prospect, ahead=calendar.frequency.number(periods) - origin_number
    )
    provisional = int(origin_number) + 1 - known.next_number
    if provisional:
        prospect = _after_provisional(prospect, forecast.origin_price, provisional)
    steps = max(0, through + 1 - known.next_number)
    if steps > prospect.horizon:
        return _extended(prospect, history, steps)
    return replace(
        prospect,
        centre=prospect.centre[:steps],
        half_widths=prospect.half_widths[:, :steps],
    )


def naive_widths_by_period(
    history: History, periods: int, **options: float
) -> IntervalWidths:
    """Naive's widths for the next `periods` periods, even those that are skipped."""
    widths, ahead = naive_widths(history, periods, **options), history.ahead(periods)
    return replace(widths, half_widths=_between(widths.half_widths, ahead)[:, :periods])


def _for_every_period(prospect: Prospect, ahead: Ints) -> Prospect:
    """From steps that are so many periods `ahead`. One that is skipped has the next's centre."""
    if ahead[-1] == len(ahead):
        return prospect
    next_steps = np.searchsorted(ahead, np.arange(1, ahead[-1] + 1))
    return replace(
        prospect,
        centre=prospect.centre[next_steps],
        half_widths=_between(prospect.half_widths, ahead),
        horizon=int(ahead[-1]),
    )


def _between(half_widths: Floats, ahead: Ints) -> Floats:
    """Widths for every period. Between two steps, the variance grows evenly."""
    if ahead[-1] == len(ahead):
        return half_widths
    every, steps = np.arange(1, ahead[-1] + 1), np.append(0, ahead)
    return np.sqrt(
        [np.interp(every, steps, np.append(0, row**2)) for row in half_widths]
    )


def _after_provisional(prospect: Prospect, price: float, periods: int) -> Prospect:
    widths = np.tile(_PROVISIONAL_WIDTH * prospect.half_widths[:, :1], periods)
    return replace(
        prospect,
        centre=np.concatenate([np.full(periods, price), prospect.centre]),
        half_widths=np.concatenate([widths, prospect.half_widths], axis=1),
        horizon=prospect.horizon + periods,
    )


def _extended(prospect: Prospect, history: History, steps: int) -> Prospect:
    """The centre moves only with a fixed pattern. The variance grows as naive's does.

    Naive's errors go on growing with the power that they have over the first year.
    """
    horizon, last = prospect.horizon, prospect.centre[-1]
    year = history.calendar.frequency.per_year
    adjustment = adjusted(history, steps)
    naive = naive_widths_by_period(
        adjustment.history, max(horizon, year), prior_errors=_PRIOR_ERRORS
    )
    widths = np.maximum.accumulate(naive.half_widths, axis=1) + np.finfo(float).tiny
    power = np.log(widths[:, year - 1] / widths[:, 0]) / np.log(year)
    power = np.clip(power, _LEAST_GROWTH, _MOST_GROWTH)[:, None]
    naive_at_horizon = widths[:, horizon - 1, None]
    if naive.is_log != prospect.is_log:
        naive_at_horizon = naive_at_horizon * (abs(last) if naive.is_log else 1 / last)
    growth = (np.arange(horizon + 1, steps + 1) / horizon) ** (2 * power) - 1
    variances = prospect.half_widths[:, -1:] ** 2 + naive_at_horizon**2 * growth
    centre = np.full(steps - horizon, last)
    if adjustment.patterns and adjustment.is_log == prospect.is_log:
        # A pattern has an entry for each step, and a skipped period is none.
        later = np.searchsorted(history.ahead(steps), np.arange(horizon, steps + 1))
        for pattern in adjustment.patterns:
            change = pattern.coming[later[1:]] - pattern.coming[later[0]]
            centre = centre * np.exp(change) if prospect.is_log else centre + change
            doubt = pattern.doubt[later[1:]] ** 2 - pattern.doubt[later[0]] ** 2
            variances = variances + TYPICAL_QUANTILES[:, None] ** 2 * doubt
    grown = np.sqrt(variances)
    grown[1] = np.maximum(grown[1], grown[0])
    return replace(
        prospect,
        centre=np.concatenate([prospect.centre, centre]),
        half_widths=np.concatenate([prospect.half_widths, grown], axis=1),
    )
