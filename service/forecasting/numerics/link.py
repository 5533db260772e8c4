"""How a series follows the daily prices that it is linked to.

A monthly average is half a month old on the day it is complete. So the last daily
price is a better guess of the next average than the last average is (Ellwanger and
Snudden). The text here says "monthly"; weekly and quarterly series work the same.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.inputs import LINK, Input
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, END, daily_equivalents, priced_on

LINK_PERIODS = 120
"""The link is estimated from this many of the latest periods."""
_FEWEST_CHANGES = 12
# Daily prices may arrive this many periods late before the link counts as lost.
_LONGEST_LAG = 3
# On a pricing day with no daily price, one this recent serves.
_OLDEST_STAND_IN = np.timedelta64(7, "D")
# Enough trading days to reach the end of any period.
_DAYS_IN_A_QUARTER = 93


@dataclass(frozen=True)
class Link:
    """The link as estimated at one origin."""

    price: float
    """The monthly price at the origin."""
    equivalent: float
    """What the daily prices give for the origin's period, such as their mean."""
    slope: float
    """Units of the monthly price per unit of the daily one."""
    r_squared: float
    """The share of the monthly changes' variance that the daily prices explain."""

    def price_at(self, equivalent: Floats | float) -> Floats:
        """The monthly price to expect if the daily prices give this."""
        return np.asarray(self.price + self.slope * (equivalent - self.equivalent))


def estimate_link(history: History) -> Link:
    """Regresses the series' changes on those of their daily equivalents.

    `history` is in price units. The changes are of logarithms where possible, and
    there is no intercept.
    """
    if LINK not in history.inputs:
        raise CannotFitError("the series is linked to no daily prices")
    frequency, pricing_day = history.calendar.frequency, history.pricing_day
    periods, values = history.periods[-LINK_PERIODS:], history.values[-LINK_PERIODS:]
    daily = history.inputs[LINK].since(periods[0])
    equivalents = daily_equivalents(daily, frequency, periods, pricing_day)
    price, latest = float(values[-1]), float(equivalents[-1])
    if np.isnan(latest):
        latest = _stand_in(daily, frequency, periods[-1:], pricing_day)
    is_log = values.min() > 0 and latest > 0 and not (equivalents <= 0).any()
    equivalents[history.filled[-LINK_PERIODS:]] = np.nan
    known = ~np.isnan(equivalents)
    if known.any() and np.allclose(
        values[known], equivalents[known], rtol=1e-9, atol=0
    ):
        return Link(price, latest, slope=1.0, r_squared=1.0)

    both = np.array([values, equivalents])
    own, theirs = np.diff(np.log(both) if is_log else both)
    own, theirs = own[~np.isnan(theirs)], theirs[~np.isnan(theirs)]
    if len(own) < _FEWEST_CHANGES or not (own.any() and theirs.any()):
        raise CannotFitError(
            f"it needs {_FEWEST_CHANGES} changes in common with the daily series"
        )
    slope = float(own @ theirs / (theirs @ theirs))
    r_squared = min(1.0, slope * float(own @ theirs / (own @ own)))
    return Link(price, latest, slope * price / latest if is_log else slope, r_squared)


def _stand_in(
    daily: Input, frequency: Frequency, origin: Days, pricing_day: int
) -> float:
    """The last daily price, for a pricing day on which the market was closed."""
    day = priced_on(frequency, origin, pricing_day)[0]
    is_recent = len(daily) and daily.periods[-1] >= day - _OLDEST_STAND_IN
    if pricing_day in (AVERAGE, END) or not is_recent:
        raise CannotFitError("there is no daily price in the origin's period")
    return float(daily.values[-1])


@dataclass(frozen=True, eq=False)
class Projection:
    """What the daily prices will give for some periods, if they are a random walk."""

    equivalents: Floats
    unknown: Floats
    """The share of each that is still to come."""
    variances: Floats
    """In units of the variance of one period's change."""


def project(
    daily: Input, frequency: Frequency, periods: Days, pricing_day: int
) -> Projection:
    """The days so far count at their prices, and those to come at the latest price.

    `periods` are consecutive. With a share r of a period left, its average has the
    variance r³ ÷ 3.
    """
    latest = daily.values[-1]
    so_far = daily_equivalents(daily, frequency, periods, pricing_day)
    so_far[np.isnan(so_far)] = latest
    if pricing_day == AVERAGE:
        left = _shares_left(daily, frequency, periods)
        variances = np.cumsum(left) - left + left**3 / 3
        return Projection((1 - left) * so_far + left * latest, left, variances)
    days_left = priced_on(frequency, periods, pricing_day) - daily.periods[-1]
    variances = np.maximum(days_left.astype(float), 0) / frequency.mean_days
    equivalents = np.where(variances > 0, latest, so_far)
    return Projection(equivalents, np.minimum(variances, 1), variances)


def _shares_left(daily: Input, frequency: Frequency, periods: Days) -> Floats:
    """The share of each period's trading days that have no price yet."""
    numbers, current = frequency.number(periods), frequency.number(daily.periods[-1:])
    left = (numbers > current).astype(float)
    if current in numbers:
        coming = daily.calendar.following(daily.periods, _DAYS_IN_A_QUARTER)
        days_left = int((frequency.number(coming) == current).sum())
        days_seen = len(daily.since(frequency.first_day(current)[0]))
        left[numbers == current] = days_left / (days_left + days_seen)
    return left


def latest_r_squared(known: Timeline) -> float:
    """The link's R² at the last origin of `known`, or 0 if it cannot be estimated.

    If the daily prices are late, one of the origins just before serves.
    """
    for origin in reversed(range(len(known))[-1 - _LONGEST_LAG :]):
        with suppress(CannotFitError):
            return estimate_link(known.history(origin)).r_squared
    return 0.0
