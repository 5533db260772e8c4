"""Weekly, monthly and quarterly averages of daily prices."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.series.arrays import Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.inputs import LINK, Input
from service.series.schedules import as_shown_by
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, Timing, daily_equivalents

# The first period is whole if its first price comes within a weekend and a holiday.
_LATEST_START = np.timedelta64(4, "D")
# A period has no average if it has under half the usual number of prices. The usual
# number is the median of the twelve periods before it.
_FEWEST_PRICES_SHARE = 0.5
_USUAL_PERIODS = 12


def averages(daily: Input, frequency: Frequency) -> tuple[Days, Floats]:
    """Each whole period and its mean price.

    The last period is whole once its last trading day has a price.
    """
    numbers, counts = np.unique(frequency.number(daily.periods), return_counts=True)
    periods = frequency.first_day(numbers)
    means = daily_equivalents(daily, frequency, periods, AVERAGE)
    is_whole = counts >= _FEWEST_PRICES_SHARE * _usual_counts(counts)
    is_whole[0] = daily.periods[0] - periods[0] <= _LATEST_START
    next_trading_day = as_shown_by(daily.calendar, daily.periods).following(
        daily.periods, 1
    )
    is_whole[-1] &= frequency.number(next_trading_day)[0] > numbers[-1]
    return periods[is_whole], means[is_whole]


def _usual_counts(counts: Ints) -> Floats:
    """For each period, the median count of up to twelve periods before it."""
    padded = np.concatenate([np.full(_USUAL_PERIODS, np.inf), counts[:-1]])
    windows = np.sort(sliding_window_view(padded, _USUAL_PERIODS), axis=1)
    rows = np.arange(len(counts))
    sizes = np.minimum(rows, _USUAL_PERIODS)
    medians = (windows[rows, (sizes - 1) // 2] + windows[rows, sizes // 2]) / 2
    return np.where(sizes > 0, medians, 0)


def averaged(daily: Input, frequency: Frequency, known_after_days: int = 0) -> Timeline:
    """The series of a daily one's averages, linked to it."""
    periods, means = averages(daily, frequency)
    return Timeline(
        periods,
        means,
        Calendar(frequency),
        {LINK: daily},
        timing_of_averages(daily, known_after_days),
    )


def timing_of_averages(daily: Input, known_after_days: int = 0) -> Timing:
    """An average is not known before the last of its daily prices is."""
    return Timing("average", max(known_after_days, daily.known_after_days))
