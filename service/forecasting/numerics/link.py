"""How a series follows the daily prices that it is linked to.

A monthly average is half a month old on the day it is complete. So the last daily
price is a better guess of the next average than the last average is (Ellwanger and
Snudden). The text here says "monthly"; weekly and quarterly series work the same.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Floats
from service.series.averages import period_means
from service.series.history import History
from service.series.inputs import LINK
from service.series.timeline import Timeline

LINK_PERIODS = 120
"""The link is estimated from this many of the latest periods."""
_FEWEST_CHANGES = 12
# Daily prices may arrive this many periods late before the link counts as lost.
_LONGEST_LAG = 3


@dataclass(frozen=True)
class Link:
    """The link as estimated at one origin."""

    price: float
    """The monthly price at the origin."""
    average: float
    """The mean of the daily prices in the origin's period."""
    slope: float
    """Units of the monthly price per unit of the daily one."""
    r_squared: float
    """The share of the monthly changes' variance that the daily prices explain."""

    def price_at(self, average: Floats | float) -> Floats:
        """The monthly price to expect if the daily prices average this."""
        return np.asarray(self.price + self.slope * (average - self.average))


def estimate_link(history: History) -> Link:
    """Regresses the series' changes on those of the daily averages, with no intercept.

    `history` is in price units. The changes are of logarithms where possible.
    """
    frequency = history.calendar.frequency
    if LINK not in history.inputs:
        raise CannotFitError("the series is linked to no daily prices")
    periods, values = history.periods[-LINK_PERIODS:], history.values[-LINK_PERIODS:]
    daily = history.inputs[LINK].since(periods[0])
    if not len(daily) or daily.periods[-1] < periods[-1]:
        raise CannotFitError("there is no daily price in the origin's period")
    numbers, means = period_means(daily, frequency)
    average = np.full(len(periods), np.nan)
    average[numbers - frequency.number(periods[:1])[0]] = means
    average[history.filled[-LINK_PERIODS:]] = np.nan
    price, latest = float(values[-1]), float(average[-1])
    known = ~np.isnan(average)
    if np.allclose(values[known], average[known], rtol=1e-9, atol=0):
        return Link(price, latest, slope=1.0, r_squared=1.0)

    is_log = values.min() > 0 and means.min() > 0
    own, theirs = np.diff(np.log([values, average]) if is_log else [values, average])
    own, theirs = own[~np.isnan(theirs)], theirs[~np.isnan(theirs)]
    if len(own) < _FEWEST_CHANGES or not (own.any() and theirs.any()):
        raise CannotFitError(
            f"it needs {_FEWEST_CHANGES} changes in common with the daily series"
        )
    slope = float(own @ theirs / (theirs @ theirs))
    r_squared = min(1.0, slope * float(own @ theirs / (own @ own)))
    return Link(price, latest, slope * price / latest if is_log else slope, r_squared)


def latest_r_squared(known: Timeline) -> float:
    """The link's R² at the last origin of `known`, or 0 if it cannot be estimated.

    If the daily prices are late, one of the origins just before serves.
    """
    for origin in reversed(range(len(known))[-1 - _LONGEST_LAG :]):
        with suppress(CannotFitError):
            return estimate_link(known.history(origin)).r_squared
    return 0.0
