"""Multiscale autoregression that is shrunk toward the no-change forecast."""

from typing import Self

import numpy as np
from pydantic import Field

from service.forecasting.adjustment.noise import trust_in_last_price
from service.forecasting.models.protocol import MOMENTUM, SEASON, Model
from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.robust_ridge import coming_changes, robust_ridge
from service.forecasting.numerics.volatility import weighted_volatility
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.series.arrays import Floats, Ints
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline

_VOLATILITY_HALF_LIFE = 18
# The least volatility, as a share of the mean absolute change. Without it, the jump
# that ends a quiet spell would be divided by zero.
_VOLATILITY_FLOOR = 0.5
# A predictor is capped at this many times its typical size, so that a typo or a crash
# is not extrapolated in proportion.
_LARGEST_PREDICTOR = 3.0
# A season's effect is shrunk as if this many more years had shown no effect.
_SEASON_PRIOR_YEARS = 40
# A window of daily or weekly prices holds too few years to show a season.
_SEASONAL = (Frequency.MONTHLY, Frequency.QUARTERLY)
_TINY = 1e-12


class ShrunkMar(Model):
    """One regression for each step h, of the h-step change.

    The predictors are the à trous wavelet coefficients and the effect of the season.
    Everything is divided by the volatility of its time. There is no intercept, and the
    loss is Huber's. The ridge penalty counts like `ridge` × h observations in which
    nothing could be foreseen.
    """

    name = "shrunk_mar"
    title = "Recent momentum, damped"
    summary = (
        "Regresses coming changes on recent moves at several scales, "
        "and shrinks toward no change."
    )
    default_for = tuple(Frequency)

    levels: int = Field(default=6, ge=1, le=9, description="The number of scales.")
    window: int = Field(
        default=360, ge=12, le=5000, description="The most changes it is fitted to."
    )
    ridge: float = Field(
        default=30,
        gt=0,
        le=1e6,
        description="The pull toward no change, in observations per step ahead.",
    )
    seasonal: bool = Field(
        default=True,
        repr=False,
        description="Whether monthly and quarterly prices get a time-of-year effect.",
    )

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        prior = 3.0 if known.frequency is Frequency.DAILY else 6.0
        return np.full(horizon, prior * trust_in_last_price(known, horizon))

    @property
    def lookback(self) -> int:
        return self.window + int(2**self.levels)

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        """One configuration: choosing among several gained nothing.

        Shorter periods are harder to foresee, so they are shrunk more.
        """
        if frequency is Frequency.DAILY:
            return (cls(window=1000, ridge=1000),)
        if frequency is Frequency.WEEKLY:
            return (cls(window=520, ridge=100),)
        return (cls(),)

    def forecast(self, history: History, horizon: int) -> Floats:
        effects, volatility = self._effects(history, horizon)
        return np.asarray(history.values[-1] + effects.sum(axis=1) * volatility)

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        effects, volatility = self._effects(history, horizon)
        moves, season = np.split(effects * volatility, [self.levels], axis=1)
        return {MOMENTUM: moves.sum(axis=1), SEASON: season.sum(axis=1)}

    def _effects(self, history: History, horizon: int) -> tuple[Floats, float]:
        """Each predictor's effect in volatilities, by step, and today's volatility."""
        return history.shared((self, horizon), lambda: self._regress(history, horizon))

    def _regress(self, history: History, horizon: int) -> tuple[Floats, float]:
        # The first value has no change and no volatility, so times start at the second.
        values, is_observed = history.values[1:], ~history.filled[1:]
        changes = np.diff(history.values)
        volatility = _volatility(changes)
        first = max(0, len(values) - self.window)
        frequency = history.calendar.frequency
        has_season = self.seasonal and frequency in _SEASONAL

        targets, is_known = coming_changes(values[first:], is_observed[first:], horizon)
        targets /= volatility[first:]

        details = a_trous(history.values, self.levels)[:-1, 1 + first :]
        details /= volatility[first:]
        details /= _typical_size(details)
        predictors = np.empty((horizon, self.levels + has_season, len(values) - first))
        predictors[:, : self.levels] = details.clip(
            -_LARGEST_PREDICTOR, _LARGEST_PREDICTOR
        )
        if has_season:
            numbers = history.numbers(horizon)[1:]
            seasons = (numbers - numbers[0]) % frequency.per_year
            if history.calendar.has_every_period:
                count = frequency.per_year
            else:
                seen, seasons = np.unique(seasons, return_inverse=True)
                count = len(seen)
            predictors[:, -1] = _seasonal_effects(
                changes / volatility, seasons, count, first
            )

        penalties = self.ridge * np.arange(1.0, horizon + 1)
        coefficients = robust_ridge(predictors, targets, is_known, penalties)
        return coefficients * predictors[..., -1], volatility[-1]


def _volatility(changes: Floats) -> Floats:
    """At each time, the exponentially weighted mean absolute change so far."""
    sizes = np.abs(changes)
    recent = weighted_volatility(sizes, _VOLATILITY_HALF_LIFE)
    return np.asarray(np.maximum(recent, _VOLATILITY_FLOOR * sizes.mean()))


def _typical_size(rows: Floats) -> Floats:
    squares = (rows * rows).sum(axis=-1, keepdims=True)
    return np.asarray(np.sqrt(squares / rows.shape[-1]) + _TINY)


@compiled("float64[:, ::1](float64[::1], int64[::1], int64, int64)")
def _seasonal_effects(changes: Floats, seasons: Ints, count: int, first: int) -> Floats:
    """The change that the season brings over each number of steps.

    `seasons` has the season, below `count`, of each change and of those to come.
    Shape (steps, times from `first`). Each time's effects use only the changes up to
    that time. If they had seen their own targets, they would fit well on any series.
    """
    steps, times = len(seasons) - len(changes), len(changes) - first
    effects, squares = np.empty((steps, times)), 0.0
    totals, counts, means = np.zeros(count), np.zeros(count), np.zeros(count)
    for time, change in enumerate(changes):
        season = seasons[time]
        totals[season] += min(max(change, -_LARGEST_PREDICTOR), _LARGEST_PREDICTOR)
        counts[season] += 1
        means[season] = totals[season] / (counts[season] + _SEASON_PRIOR_YEARS)
        if time >= first:
            overall, effect = sum(means) / count, 0.0
            for row in range(steps):
                effect += means[seasons[time + row + 1]] - overall
                effects[row, time - first] = effect
            squares += effects[0, time - first] ** 2
    # Scaled by the one-step size. Over a whole year the effects cancel, and scaling by
    # their own size would turn rounding error into a predictor.
    for row in range(steps):
        size = (np.sqrt(squares / times) + _TINY) * np.sqrt(row + 1)
        for time in range(times):
            effects[row, time] /= size
    return effects
