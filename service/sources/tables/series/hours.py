"""Averages the prices for a day's hours, or their parts, into a daily price."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.series.arrays import Bools, Days, Floats, Ints
from service.sources.tables.cells.grid import combined
from service.sources.tables.cells.times import MINUTES_A_DAY, is_block
from service.sources.tables.columns.dates import DateColumn
from service.sources.tables.layout.headers import Column

_FEWEST_SLOTS, _FEWEST_IN_A_LONE_DAY = 3, 23
# A day with less than this share of its slots is not averaged. The short day of a clock
# change has 96%.
_COMPLETE = 0.9
_DAYS_COMPARED = 3


class Slots:
    """The part of the day that each row is for, by timestamp and other columns."""

    def __init__(self, dates: DateColumn, columns: Sequence[Column]) -> None:
        self._dates, self._columns = dates, columns

    @cached_property
    def minutes(self) -> Ints:
        return self._dates.minutes()

    @cached_property
    def codes(self) -> Ints:
        own = [column.coded[0] for column in self._columns if column.holds_slots]
        return combined(self.minutes, *own)

    @cached_property
    def are_blocks(self) -> Bools:
        """Marks the rows that sum up several slots."""
        found = np.zeros(len(self.minutes), dtype=bool)
        for column in self._columns:
            if column.holds_slots:
                codes, names = column.coded
                found |= np.array([is_block(name) for name in names])[codes]
        return found

    def recur(self, days: Days, positions: Ints) -> bool:
        """Whether the rows have the same slots every day, unlike deals at odd times."""
        slots = self.codes[positions]
        pairs = np.unique(combined(days.view(np.int64), slots), return_index=True)[1]
        counts = np.unique(days[pairs], return_counts=True)[1]
        fewest = _FEWEST_SLOTS if len(counts) > 1 else _FEWEST_IN_A_LONE_DAY
        return bool(
            counts.max() >= fewest and len(np.unique(slots)) <= 1.1 * counts.max()
        )

    def days_begun(self, days: Days, positions: Ints) -> Days:
        """The day of each slot. Where a timestamp ends its slot, midnight ends a day.

        Then the first day lacks only midnight, and the last day has nothing else.
        """
        minutes = self.minutes[positions]
        first, last = minutes[days == days[0]], minutes[days == days[-1]]
        if (
            last.any()
            or not first.all()
            or first.min() * (len(set(first)) + 1) != MINUTES_A_DAY
        ):
            return days
        return np.asarray(days - (minutes == 0).astype("timedelta64[D]"))


def are_repeated_by_the_clock(days: Days, slots: Ints) -> Bools:
    """Marks the repeats of a slot that a clock change explains: an hour of a Sunday."""
    firsts = np.unique(combined(days.view(np.int64), slots), return_index=True)[1]
    is_repeat = np.ones(len(days), dtype=bool)
    is_repeat[firsts] = False
    _, day_of, counts = np.unique(days, return_inverse=True, return_counts=True)
    is_one_hour = 25 * np.bincount(day_of, is_repeat) == counts
    return np.asarray(
        is_repeat & is_one_hour[day_of] & np.is_busday(days, weekmask="Sun")
    )


def daily_means(
    days: Days, minutes: Ints, values: Floats
) -> tuple[Ints, Floats, Bools]:
    """For each of the sorted days: its first position, its mean, and if it is complete.

    Markets change the length of their slots. So if `minutes` show a day's hours, each
    hour counts once. A day is compared with those just before or just after.
    """
    _, starts, day_of, counts = np.unique(
        days, return_index=True, return_inverse=True, return_counts=True
    )
    sizes, weights = counts, np.ones(len(days))
    if minutes.any():
        hours = 24 * day_of + minutes // 60 % 24
        sizes = np.bincount(np.unique(hours) // 24)
        slots_of_hour = np.bincount(np.unique(60 * hours + minutes % 60) // 60)
        weights /= slots_of_hour[hours]
    padded = np.pad(sizes, _DAYS_COMPARED, constant_values=sizes.max())
    fullest = sliding_window_view(padded, _DAYS_COMPARED).max(axis=1)
    usual = np.minimum(fullest[: len(sizes)], fullest[-len(sizes) :])
    shares = weights / np.bincount(day_of, weights)[day_of]
    means = np.add.reduceat(values * shares, starts)
    # Rounding to twelve digits removes the noise of the sum.
    rounded = np.array([float(f"{mean:.12g}") for mean in means])
    return starts, rounded, sizes >= _COMPLETE * usual
