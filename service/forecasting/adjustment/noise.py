"""Tells a price whose moves soon pass, as power's do, from one whose moves last.

A good that can be stored and traded is close to a random walk from day to day. One that
cannot is not, and its last price is then a poor place for a forecast to start from.
"""

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.adjustment.steps import is_sticky
from service.series.calendars import Frequency
from service.series.timeline import Timeline

_WINDOW, _FEWEST_PRICES, _SPAN = 500, 80, 10
# A random walk's ratio is 1. Liquid markets seldom go under the first of these.
_LASTING, _PASSING = 0.75, 0.55
# What is left of a prior where moves pass.
_LEAST_SHARE = 0.02


def trust_in_last_price(known: Timeline, horizon: int) -> float:
    """A factor for the prior weight of a family that keeps close to the last price.

    It falls from 1 with the mean 10-step change ÷ (√10 × the mean one-step change).
    """
    if known.frequency not in (Frequency.DAILY, Frequency.WEEKLY):
        return 1.0
    history = adjusted(known.history(len(known) - 1), horizon).history
    values = history.for_modelling(_WINDOW).values
    if len(values) < _FEWEST_PRICES or is_sticky(values):
        return 1.0
    far = np.abs(values[_SPAN:] - values[:-_SPAN]).mean()
    ratio = far / (np.sqrt(_SPAN) * np.abs(np.diff(values)).mean())
    passing = np.clip((_LASTING - ratio) / (_LASTING - _PASSING), 0, 1)
    return float(_LEAST_SHARE**passing)
