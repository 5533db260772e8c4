"""Tells a price that moves by amounts, as a margin does, from one that moves in percent."""

import numpy as np

from service.series.arrays import Floats

_WINDOW, _FEWEST_MOVES = 120, 12
# What amounts must gain in log-likelihood. A commodity's wild spell at a low price gives
# up to 12 points, as crude oil's did in 2016 and 2020. Less will do for a price that is
# within a few typical moves of zero, where logarithms would do most harm.
_MARGIN, _MARGIN_CLOSE_TO_ZERO, _CLOSE_MOVES = 15.0, 6.0, 5.0
# This many of the largest moves are left out, so that one crash does not decide.
_TRIMMED = 3
# A price counts as near zero if it is under this share of its highest.
_FALLEN_TO = 1 / 3


def moves_by_amounts(prices: Floats) -> bool:
    """Whether positive prices near zero keep the size of their moves as they fall.

    In logarithms, such a price's range would shrink with it, and never reach zero.
    Moves are taken to be Laplace-distributed about their median, on either scale.
    """
    prices = prices[-_WINDOW - 1 :]
    if not 0 < prices.min() <= prices[-1] < _FALLEN_TO * prices.max():
        return False
    logs, has_moved = np.log(prices), np.diff(prices) != 0
    if has_moved.sum() < _FEWEST_MOVES:
        return False
    amounts, shares = (
        _typical_deviation(changes)
        for changes in (np.diff(prices)[has_moved], np.diff(logs)[has_moved])
    )
    mean_log_price = ((logs[1:] + logs[:-1]) / 2)[has_moved].mean()
    gain = has_moved.sum() * (np.log(shares) + mean_log_price - np.log(amounts))
    is_close = prices[-1] < _CLOSE_MOVES * amounts
    return bool(gain > (_MARGIN_CLOSE_TO_ZERO if is_close else _MARGIN))


def _typical_deviation(changes: Floats) -> float:
    sizes = np.sort(np.abs(changes - np.median(changes)))[:-_TRIMMED]
    return float(sizes.mean() + np.finfo(float).tiny)
