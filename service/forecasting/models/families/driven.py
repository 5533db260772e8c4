"""A series' own past and its drivers together."""

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.models.families.last_drivers import LastDrivers
from service.forecasting.models.families.pooled_mar import PooledMar
from service.forecasting.models.protocol import MOMENTUM, OTHER_DRIVERS, UNPROVEN_PRIOR
from service.forecasting.numerics.drivers.following import (
    following_now,
    following_usually,
)
from service.forecasting.numerics.drivers.moves import moves_of
from service.forecasting.numerics.drivers.peers import peer_predictors
from service.forecasting.numerics.pooled.constants import (
    LEARNT_BEFORE,
    for_steps,
    peer_coefficients,
)
from service.forecasting.numerics.volatility import weighted_volatility
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline
from service.series.timing import AVERAGE

# Its prior weight is the first, where it holds `pooled_mar`. The others are multiplied
# by the shares of variance that newer prices and earlier moves of drivers explain.
_OWN_PRIOR, _NEWS_PRIOR, _LAG_PRIOR = 40.0, 200.0, 1000.0
# An average's change foretells this share of the next one, only because the average is
# old (Working, 1960). Newer prices tell the same, and it must not count twice.
_MOMENTUM_OF_AVERAGES = 0.25
# What peers told has come and gone with the years, so only this share of it is used.
_TRUST_IN_PEERS = 0.6
_VOLATILITY_HALF_LIFE = 18.0


class Driven(LastDrivers):
    name = "driven"
    title = "Its drivers and its own past"
    summary = (
        "Adds to pooled_mar the moves of drivers that the series has yet to follow."
    )

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        prior = (
            _OWN_PRIOR if known.frequency in PooledMar.default_for else UNPROVEN_PRIOR
        )
        history = adjusted(known.history(len(known) - 1), horizon).history
        if history.drivers and len(history) >= cls().minimum_history:
            history = history.for_modelling(cls().lookback)
            following = following_usually(history)
            prior += _LAG_PRIOR * following.lagged_share
            if history.pricing_day == AVERAGE or known.timing.known_after_days:
                prior += _NEWS_PRIOR * following.same_period_share**2
        return np.full(horizon, prior)

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        parts = super().parts(history, horizon)
        if history.calendar.frequency not in PooledMar.default_for:
            return parts
        following = following_now(history)
        parts |= PooledMar().parts(history, horizon)
        # A series that lags its drivers has momentum for that reason alone.
        parts[MOMENTUM] = parts[MOMENTUM] * (1 - following.lagged_share)
        if history.pricing_day == AVERAGE:
            last_change = history.values[-1] - history.values[-2]
            told_twice = _MOMENTUM_OF_AVERAGES * following.same_period_share
            parts[MOMENTUM] -= told_twice * last_change
        is_monthly = history.calendar.frequency is Frequency.MONTHLY
        if is_monthly and history.periods[-1] >= LEARNT_BEFORE:
            unexplained = 1 - following.lagged_share
            parts[OTHER_DRIVERS] = unexplained * _told_by_peers(history, horizon)
        return parts


def _told_by_peers(history: History, horizon: int) -> Floats:
    predictors = peer_predictors(history.values, moves_of(history))
    sizes = np.abs(np.diff(history.values))
    volatility = weighted_volatility(sizes, _VOLATILITY_HALF_LIFE)[-1]
    scales = volatility * np.sqrt(np.arange(1, horizon + 1))
    expected = for_steps(peer_coefficients(), horizon) @ predictors
    return np.asarray(_TRUST_IN_PEERS * expected * scales)
