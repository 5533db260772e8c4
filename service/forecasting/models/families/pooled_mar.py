"""Multiscale autoregression that starts from what commodities have in common."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field

from service.forecasting.models.protocol import MOMENTUM, REVERSION, SEASON, Model
from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.pooled.constants import (
    LEARNT_BEFORE,
    for_steps,
    learnt_coefficients,
)
from service.forecasting.numerics.pooled.predictors import (
    AVERAGES_AUTOCORRELATION,
    predictors_of,
)
from service.forecasting.numerics.robust_ridge import (
    coming_changes,
    normal_equations,
    solve_ridge,
)
from service.series.arrays import Bools, Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline
from service.series.timing import AVERAGE

_LEARNT_FOR = (Frequency.MONTHLY, Frequency.QUARTERLY)
# Without the constants, the series' own past is all that there is to learn from.
_RIDGE_SHARE_WITHOUT_CONSTANTS = 0.2
# A scaled change counts as at most this. The first after years of fixed prices is huge.
_LARGEST = 5.0
# Where each part's predictors are in `PREDICTORS`.
_PARTS = {MOMENTUM: [0, 1, 3, 4, 5], REVERSION: [2, 6, 7, 8, 9], SEASON: [10, 11]}


class PooledMar(Model):
    """For each step h, it predicts the h-step change ÷ (volatility × √h).

    The coefficients are constants that were learnt from many commodities, plus the
    series' own regression of what those leave unexplained.
    """

    name = "pooled_mar"
    title = "How commodities tend to move"
    summary = (
        "Applies momentum, reversion and seasons as learnt from many commodities, "
        "corrected by the series' own past."
    )
    default_for = _LEARNT_FOR
    is_reopened_by_drift = True
    is_chosen_per_step = False
    # Its constants rest on many series. A smaller gain on one is usually luck.
    margin = 0.15

    window: int = Field(
        default=480, ge=12, le=5000, description="The most prices that it uses."
    )
    ridge: float = Field(
        default=200,
        gt=0,
        le=1e6,
        description="The pull toward the constants, in observations per step ahead.",
    )

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        return np.full(horizon, 20.0)

    @property
    def lookback(self) -> int:
        return self.window

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        """The others suit a series that is unlike most, or one that has changed."""
        return (cls(), cls(ridge=20), cls(window=10 * frequency.per_year, ridge=5))

    def forecast(self, history: History, horizon: int) -> Floats:
        return np.asarray(
            history.values[-1] + self.effects(history, horizon).sum(axis=1)
        )

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        effects = self.effects(history, horizon)
        return {name: effects[:, rows].sum(axis=1) for name, rows in _PARTS.items()}

    def effects(self, history: History, horizon: int) -> Floats:
        """The change that each predictor brings. Shape (steps, predictors)."""
        key = (self.name, self.ridge, horizon)
        return history.shared(key, lambda: self._effects(history, horizon))

    def _effects(self, history: History, horizon: int) -> Floats:
        frequency = history.calendar.frequency
        if frequency not in _LEARNT_FOR:
            raise CannotFitError("it is for monthly and quarterly prices")
        regression = history.shared(
            ("pooled regression", horizon), lambda: _regression(history, horizon)
        )
        own = solve_ridge(regression.equations, self.ridge * regression.ridge_factors)
        return np.asarray((regression.constants + own) * regression.latest)


class _Regression(NamedTuple):
    """All but the ridge, so that several configurations can share it."""

    constants: Floats
    equations: Floats
    """The normal equations for what the constants leave unexplained."""
    ridge_factors: Floats
    latest: Floats
    """The origin's predictors × its volatility × √h. Shape (steps, predictors)."""


def _regression(history: History, horizon: int) -> _Regression:
    per_year = history.calendar.frequency.per_year
    is_average = history.pricing_day == AVERAGE
    predictors = predictors_of(
        history.values,
        history.numbers(horizon) % per_year,
        per_year,
        is_log=history.scale == "log",
        autocorrelation=AVERAGES_AUTOCORRELATION if is_average else 0.0,
    )
    constants, steps = _constants(per_year, horizon), np.arange(1.0, horizon + 1)
    zeros, ridge_factors = np.zeros(constants.shape), steps
    if history.periods[-1] < LEARNT_BEFORE:  # The constants have seen its future.
        constants, ridge_factors = zeros, _RIDGE_SHARE_WITHOUT_CONSTANTS * steps

    # In its first year, a series' volatility is too uncertain to divide by.
    is_observed = ~history.filled[1:]
    is_observed[:per_year] = False
    changes, is_known = coming_changes(history.values[1:], is_observed, horizon)
    unexplained = _unexplained(
        changes, is_known, predictors.values, predictors.volatility, constants
    )
    scales = predictors.volatility[-1] * np.sqrt(steps)[:, None]
    return _Regression(
        constants=constants,
        equations=normal_equations(predictors.values, unexplained, is_known, zeros),
        ridge_factors=ridge_factors,
        latest=predictors.values[..., -1] * scales,
    )


@cache
def _constants(per_year: int, horizon: int) -> Floats:
    return for_steps(learnt_coefficients(per_year), horizon)


@compiled(
    "float64[:, ::1](float64[:, ::1], boolean[:, ::1], float64[:, :, ::1], "
    "float64[::1], float64[:, :])"
)
def _unexplained(
    changes: Floats,
    is_known: Bools,
    predictors: Floats,
    volatility: Floats,
    constants: Floats,
) -> Floats:
    """Each scaled change less what the constants expected. Zero if it is not known."""
    steps, count, times = predictors.shape
    misses = np.zeros((steps, times))
    for row in range(steps):
        for place in range(count):
            constant = constants[row, place]
            for time in range(times):
                misses[row, time] -= constant * predictors[row, place, time]
        root = np.sqrt(row + 1)
        for time in range(times):
            miss = misses[row, time] + changes[row, time] / (volatility[time] * root)
            miss = min(max(miss, -_LARGEST), _LARGEST)
            misses[row, time] = is_known[row, time] * miss
    return misses
