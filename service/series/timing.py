"""Which part of its period a price stands for, and when it becomes known.

A price's *pricing day* is the number of days from the start of its period to the day
that it stands for. `AVERAGE` marks a price that stands for the whole period.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Frequency
from service.series.inputs import Input

PricedAt = Literal["start", "average", "end"]

START, AVERAGE, END = 0, -1, 999
PRICING_DAYS: dict[PricedAt, int] = {"start": START, "average": AVERAGE, "end": END}

# Our date is UTC's. Further east it may be tomorrow already.
_TIME_ZONES = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Timing:
    priced_at: PricedAt | None = None
    """If None, a link shows which it is. Without a link, it is an average."""
    known_after_days: int = 0
    """The days from the last day that a price stands for to its publication."""


def pricing_day_text(pricing_day: int) -> str:
    """The name that `priced_at` has for it, or else such as "day 15"."""
    names = {day: name for name, day in PRICING_DAYS.items()}
    return names.get(pricing_day, f"day {pricing_day + 1}")


def priced_on(frequency: Frequency, periods: Days, pricing_days: Ints | int) -> Days:
    """The last day that each period's price stands for."""
    offsets = np.where(np.equal(pricing_days, AVERAGE), END, pricing_days)
    days = periods + offsets.astype("timedelta64[D]")
    return np.asarray(np.minimum(days, frequency.last_day(periods)))


def daily_equivalents(
    daily: Input, frequency: Frequency, periods: Days, pricing_day: int
) -> Floats:
    """What the daily prices would give as each period's price. NaN if they give none.

    That is their mean, their last, or their first on or after the pricing day.
    """
    starts = np.searchsorted(daily.periods, periods)
    ends = np.searchsorted(daily.periods, frequency.last_day(periods), side="right")
    padded = np.append(daily.values, np.nan)
    if pricing_day == AVERAGE:
        totals = np.add.reduceat(padded, np.stack([starts, ends], axis=1).ravel())[::2]
        return np.where(ends > starts, totals / np.maximum(ends - starts, 1), np.nan)
    if pricing_day == END:
        return np.where(ends > starts, padded[ends - 1], np.nan)
    found = np.searchsorted(daily.periods, priced_on(frequency, periods, pricing_day))
    return np.where(found < ends, padded[found], np.nan)


def is_future(
    frequency: Frequency, periods: Days, today: Days | np.datetime64
) -> Bools:
    """True for the periods that cannot have any price yet.

    A daily price may be for the next weekday, as day-ahead markets' are.
    """
    latest = today + _TIME_ZONES
    if frequency is Frequency.DAILY:
        latest = np.busday_offset(latest, 1, roll="backward")
    return np.asarray(periods > latest)


def is_unfinished(
    frequency: Frequency, periods: Days, pricing_days: Ints, today: Days
) -> Bools:
    """True for the periods whose price cannot be final on the day `today`."""
    if frequency is Frequency.DAILY:
        return is_future(frequency, periods, today)
    last_days = priced_on(frequency, periods, pricing_days)
    last_weekdays = np.busday_offset(last_days, 0, roll="backward")
    return np.asarray(last_weekdays > today + _TIME_ZONES * (pricing_days == START))
