"""Multiscale autoregression that is shrunk toward the no-change forecast."""

from typing import Self

import numpy as np
from pydantic import Field

from service.forecasting.models.protocol import Model
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.series.arrays import Bools, Floats, Ints
from service.series.calendars import Frequency
from service.series.history import History

_VOLATILITY_HALF_LIFE = 18
# As a share of the mean absolute change, so that the jump that ends a quiet spell is not divided by zero.
_VOLATILITY_FLOOR = 0.5
# In typical sizes of a predictor: an entry error or a crash is not extrapolated in proportion.
_LARGEST_PREDICTOR = 3.0
# Huber's corner, in mean absolute changes. It is low because forecasts are judged by absolute error.
_HUBER_CORNER = 0.5
_REWEIGHTINGS = 3
# Each season's effect is estimated as if this many years without one had been seen too.
_SEASON_PRIOR_YEARS = 40
# A window of daily or weekly prices holds too few years to show a season.
_SEASONAL = (Frequency.MONTHLY, Frequency.QUARTERLY)
_TINY = 1e-12


class ShrunkMar(Model):
    """For each step h, a regression of the h-step change on the wavelet coefficients and the season's effect.

    All are divided by the volatility of their time. There is no intercept, the loss is Huber's, and the ridge
    penalty is worth `ridge` × h observations in which nothing could be foreseen.
    """

    name = "shrunk_mar"
    summary = "Regresses coming changes on recent moves at several scales, and shrinks toward no change."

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

    @property
    def lookback(self) -> int:
        return self.window + int(2**self.levels)

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        """One configuration. The shorter the period, the less of a change can be foreseen."""
        if frequency is Frequency.DAILY:
            return (cls(window=1000, ridge=1000),)
        if frequency is Frequency.WEEKLY:
            return (cls(window=520, ridge=100),)
        return (cls(),)

    def forecast(self, history: History, horizon: int) -> Floats:
        # The first value has no change before it, hence no volatility: times count from the second.
        values, is_observed = history.values[1:], ~history.filled[1:]
        changes = np.diff(history.values)
        volatility = _volatility(changes)
        times = np.arange(max(0, len(values) - self.window), len(values))
        steps = np.arange(1, horizon + 1)

        later = times + steps[:, None]
        is_known = later < len(values)
        later[~is_known] = 0
        is_known &= is_observed[later] & is_observed[times]
        targets = is_known * (values[later] - values[times]) / volatility[times]

        details = (
            a_trous(history.values, self.levels)[:-1, 1 + times[0] :]
            / volatility[times]
        )
        details = np.clip(
            details / _typical_size(details), -_LARGEST_PREDICTOR, _LARGEST_PREDICTOR
        )
        predictors = np.broadcast_to(details, (horizon, *details.shape))
        frequency = history.calendar.frequency
        if self.seasonal and frequency in _SEASONAL:
            effects = _seasonal_effects(
                changes / volatility, frequency.per_year, times, steps
            )
            predictors = np.concatenate([predictors, effects[:, None]], axis=1)

        expected = _robust_ridge(
            predictors, targets, is_known, self.ridge * steps.astype(float)
        )[:, -1]
        return np.asarray(values[-1] + expected * volatility[-1])


def _volatility(changes: Floats) -> Floats:
    """At each time, the exponentially weighted mean absolute change so far."""
    sizes = np.abs(changes)
    weights = np.exp2(np.arange(len(sizes)) / _VOLATILITY_HALF_LIFE)
    recent = np.cumsum(weights * sizes) / np.cumsum(weights)
    return np.asarray(np.maximum(recent, _VOLATILITY_FLOOR * sizes.mean()))


def _typical_size(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(rows**2, axis=-1, keepdims=True)) + _TINY)


def _seasonal_effects(
    changes: Floats, seasons: int, times: Ints, steps: Ints
) -> Floats:
    """The change that the time of year brings over each number of steps; shape (steps, times).

    Each time's effects come from the changes up to that time. Effects that had seen their own targets would
    fit well on any series, and be trusted.
    """
    is_season = np.arange(len(changes))[:, None] % seasons == np.arange(seasons)
    clipped = np.clip(changes, -_LARGEST_PREDICTOR, _LARGEST_PREDICTOR)
    means = np.cumsum(is_season * clipped[:, None], axis=0) / (
        is_season.cumsum(axis=0) + _SEASON_PRIOR_YEARS
    )
    means -= means.mean(axis=1, keepdims=True)
    effects = np.cumsum(means[times, (times + steps[:, None]) % seasons], axis=0)
    # Effects cancel over a whole year, so their own size would blow rounding error up into a predictor.
    return np.asarray(effects / (_typical_size(effects[0]) * np.sqrt(steps)[:, None]))


def _robust_ridge(
    predictors: Floats, targets: Floats, is_known: Bools, penalties: Floats
) -> Floats:
    """Fitted values of one regression per step, by reweighted least squares starting from no change.

    `predictors` has shape (steps, predictors, times); `targets`, `is_known` and the result (steps, times).
    """
    counts = np.maximum(is_known.sum(axis=1, keepdims=True), 1)
    corner = _HUBER_CORNER * np.abs(targets).sum(axis=1, keepdims=True) / counts + _TINY
    penalty = penalties[:, None, None] * np.eye(predictors.shape[1])
    fitted = np.zeros_like(targets)
    for _ in range(_REWEIGHTINGS):
        weights = is_known * corner / np.maximum(np.abs(targets - fitted), corner)
        weights *= counts / (weights.sum(axis=1, keepdims=True) + _TINY)
        weighted = predictors * weights[:, None]
        coefficients = np.linalg.solve(
            weighted @ predictors.mT + penalty, weighted @ targets[..., None]
        )
        fitted = (coefficients.mT @ predictors)[:, 0]
    return fitted
