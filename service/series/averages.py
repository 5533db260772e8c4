"""Weekly, monthly and quarterly averages of daily prices."""

import numpy as np

from service.series.arrays import Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.inputs import LINK, Input
from service.series.timeline import Timeline

# The first period is whole if its first price comes within a weekend and a holiday.
_LATEST_START = np.timedelta64(4, "D")
# A period has no average if it has under half the usual number of prices. The usual
# number is the median of the twelve periods before it.
_FEWEST_PRICES_SHARE = 0.5
_USUAL_PERIODS = 12


def period_means(daily: Input, frequency: Frequency) -> tuple[Ints, Floats]:
    """The number and the mean price of each period that has any price."""
    numbers = frequency.number(daily.periods)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    counts = np.diff(starts, append=len(numbers))
    return numbers[starts], np.add.reduceat(daily.values, starts) / counts


def averages(daily: Input, frequency: Frequency) -> tuple[Days, Floats]:
    """Each whole period and its mean price.

    The last period is whole once its last trading day has a price.
    """
    numbers, means = period_means(daily, frequency)
    periods = frequency.first_day(numbers)
    _, counts = np.unique(frequency.number(daily.periods), return_counts=True)
    usual_counts = [
        np.median(counts[max(0, end - _USUAL_PERIODS) : end]) if end else 0
        for end in range(len(counts))
    ]
    is_whole = counts >= _FEWEST_PRICES_SHARE * np.array(usual_counts)
    is_whole[0] = daily.periods[0] - periods[0] <= _LATEST_START
    next_trading_day = daily.calendar.following(daily.periods, 1)
    is_whole[-1] &= frequency.number(next_trading_day)[0] > numbers[-1]
    return periods[is_whole], means[is_whole]


def averaged(daily: Input, frequency: Frequency) -> Timeline:
    """The series of a daily one's averages, linked to it."""
    periods, means = averages(daily, frequency)
    return Timeline(periods, means, Calendar(frequency), inputs={LINK: daily})
