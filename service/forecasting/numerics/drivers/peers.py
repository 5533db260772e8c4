"""What a monthly series' fellow commodities say about it.

Each effect is too weak for one series to show, so their coefficients are constants.
"""

import numpy as np

from service.forecasting.numerics.drivers.moves import Moves
from service.series.arrays import Floats

PEER_PREDICTORS = ("market", "leaders", "leaders_quarter", "gap_to_peers")
"""All drivers' mean move, those of the drivers that led it, and its distance from
those that it moves with."""

FEWEST_MONTHS = 60
_MONTHS, _GAP_MONTHS, _VOLATILITY_HALF_LIFE, _CAP = 120, 36, 18.0, 3.0
# A correlation counts beyond this many standard errors for a leader, and beyond this
# size for a peer.
_LEADER_ERRORS, _PEER_CORRELATION = 1.5, 0.3
# These are added to the weights' sums, so that a few weak leaders or peers count little.
_LEADER_DOUBT, _PEER_DOUBT = 0.2, 0.05
_TINY = 1e-12


def peer_predictors(values: Floats, moves: Moves) -> Floats:
    """At the origin, in the order of `PEER_PREDICTORS`. `values` are the series' own."""
    is_peer = moves.is_used & ~moves.is_finer
    if not is_peer.any() or len(values) < FEWEST_MONTHS:
        return np.zeros(len(PEER_PREDICTORS))
    # The series itself is the first row.
    levels = np.vstack([values[-moves.levels.shape[1] :], moves.levels[is_peer]])
    changes = np.diff(levels)
    volatility = _volatilities(changes)
    monthly = np.clip(np.nan_to_num(changes) / volatility, -_CAP, _CAP)
    quarterly = (monthly[:, 2:] + monthly[:, 1:-1] + monthly[:, :-2]) / np.sqrt(3)
    quarterly = quarterly[:, -_MONTHS - 1 :]
    monthly = monthly[:, -quarterly.shape[1] :]

    market = monthly[1:].mean(axis=0)
    loading = _correlations(quarterly[0], quarterly[1:].mean(axis=0))
    gaps = levels[:, -1] - np.nanmean(levels[:, -_GAP_MONTHS:], axis=1)
    gaps = np.clip(gaps / (volatility[:, -1] * np.sqrt(0.6 * _GAP_MONTHS)), -_CAP, _CAP)
    closeness = _correlations(quarterly[0], quarterly[1:]) - _PEER_CORRELATION
    weights = np.maximum(closeness, 0) ** 2
    return np.array(
        [
            loading * market[-1] / (np.sqrt(np.mean(market**2)) + _TINY),
            _leaders_move(monthly[0], monthly),
            _leaders_move(monthly[0], quarterly),
            weights @ (gaps[1:] - gaps[0]) / (weights.sum() + _PEER_DOUBT),
        ]
    )


def _volatilities(changes: Floats) -> Floats:
    """Each row's at each time, from the changes that are known. It has a floor."""
    is_known, sizes = ~np.isnan(changes), np.abs(np.nan_to_num(changes))
    weights = np.exp2(np.arange(changes.shape[1]) / _VOLATILITY_HALF_LIFE) * is_known
    recent = np.cumsum(weights * sizes, axis=1) / (np.cumsum(weights, axis=1) + _TINY)
    floor = sizes.sum(axis=1, keepdims=True) / (2 * is_known.sum(axis=1, keepdims=True))
    return np.asarray(np.maximum(recent, floor + np.finfo(float).tiny))


def _correlations(own: Floats, others: Floats) -> Floats:
    sizes = np.sqrt((others**2).sum(axis=-1) * (own @ own))
    return np.asarray(others @ own / (sizes + _TINY))


def _leaders_move(own_changes: Floats, moves: Floats) -> float:
    """The latest move of the drivers that foretold the series beyond its own last move.

    The first row of `moves` is the series' own.
    """
    following, before = own_changes[1:], moves[:, :-1]
    own = before[0]
    surprises = following - own * (following @ own) / (own @ own + _TINY)
    chance = _LEADER_ERRORS / np.sqrt(len(following))
    weights = np.maximum(_correlations(surprises, before[1:]) - chance, 0)
    return float(weights @ moves[1:, -1] / (weights.sum() + _LEADER_DOUBT))
