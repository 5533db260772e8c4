"""How a series follows its drivers: in the same period, and some periods later.

Its changes are regressed on theirs by a lasso, which leaves out nearly all. Drivers are
taken to be random walks, so all that is foreseen is what they have done already: their
moves that the series has yet to follow.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.drivers.lasso import lasso
from service.forecasting.numerics.drivers.moves import CAP, Moves, moves_of
from service.forecasting.numerics.volatility import weighted_volatility
from service.series.arrays import Bools, Floats
from service.series.history import History

# The lags in each row share one coefficient. Column k is lag k.
_LAGS = np.array(
    [
        [0, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 0],
        [0, 0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, 1 / 3, 1 / 3, 1 / 3],
    ]
)
_LONGEST_LAG = _LAGS.shape[1] - 1
# In standard errors. Markets often move together and seldom lead one another, and a
# false lead does more harm, so a lag needs far more evidence.
_SAME_PERIOD_PENALTY, _LAG_PENALTY = 1.7, 3.5
# A change's weight halves in this many periods. It is also divided by the volatility of
# its time, which has the second half-life.
_HALF_LIFE, _VOLATILITY_HALF_LIFE = 60.0, 18.0


@dataclass(frozen=True, eq=False)
class Following:
    coefficients: Floats
    """Shape (drivers, lags), from lag 0."""
    same_period_share: float
    """The share of the changes' variance that moves in the same period explain."""
    lagged_share: float
    """The share that earlier moves explain."""

    def coming(self, moves: Moves, horizon: int) -> Floats:
        """The change that each driver brings by each step. Shape (drivers, horizon)."""
        past = moves.changes[:, -_LONGEST_LAG:]
        # The news is a driver's change in the first step. None is expected after that.
        known = np.column_stack([past, moves.news])[:, ::-1]
        changes = np.zeros((len(known), max(horizon, _LONGEST_LAG + 1)))
        for step in range(_LONGEST_LAG + 1):
            still_felt = self.coefficients[:, step:]
            changes[:, step] = (still_felt * known[:, : still_felt.shape[1]]).sum(
                axis=1
            )
        return np.cumsum(changes[:, :horizon], axis=1)


def following_now(history: History) -> Following:
    """With the drivers that can be used at the origin."""
    return _following(history, moves_of(history).is_used)


def following_usually(history: History) -> Following:
    """With those that have no price now, too."""
    return _following(history, moves_of(history).is_learnt)


def _following(history: History, is_used: Bools) -> Following:
    key = ("following", is_used.tobytes())
    return history.shared(key, lambda: _estimate(history, moves_of(history), is_used))


def _estimate(history: History, moves: Moves, is_used: Bools) -> Following:
    coefficients = np.zeros((len(is_used), _LONGEST_LAG + 1))
    times = moves.changes.shape[1]
    own = np.diff(history.values[-times - 1 :])
    if not (is_used.any() and own.any()):
        return Following(coefficients, 0.0, 0.0)
    typical = np.abs(own).mean()
    volatility = weighted_volatility(np.abs(own), _VOLATILITY_HALF_LIFE)
    weights = np.exp2(np.arange(times) / _HALF_LIFE) / np.maximum(
        volatility, typical / 2
    )
    scales = np.sqrt(weights / weights.mean())
    targets = np.clip(own, -CAP * typical, CAP * typical) * scales

    # A driver's move in the same period helps only if it shows before the series' own.
    is_ahead = is_used & (moves.is_finer | (moves.news != 0))
    padded = np.zeros((is_used.sum(), _LONGEST_LAG + times))
    padded[:, _LONGEST_LAG:] = moves.changes[is_used]
    by_lag = np.array(
        [padded[:, _LONGEST_LAG - lag :][:, :times] for lag in range(_LONGEST_LAG + 1)]
    )
    lagged = np.tensordot(_LAGS, by_lag, axes=1).reshape(-1, times)
    predictors = np.concatenate([moves.changes[is_ahead], lagged]) * scales
    split = int(is_ahead.sum())
    penalties = np.full(len(predictors), _LAG_PENALTY)
    penalties[:split] = _SAME_PERIOD_PENALTY
    found = lasso(np.ascontiguousarray(predictors), targets, penalties)

    coefficients[is_used] = found[split:].reshape(len(_LAGS), -1).T @ _LAGS
    coefficients[is_ahead, 0] = found[:split]
    after_lags = targets - found[split:] @ predictors[split:]
    residuals = after_lags - found[:split] @ predictors[:split]
    total, left, least = (one @ one for one in (targets, after_lags, residuals))
    return Following(
        coefficients,
        same_period_share=max(0.0, (left - least) / total),
        lagged_share=max(0.0, 1 - left / total),
    )
