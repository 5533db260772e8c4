"""A series' whole run of prices, from which the history at any origin is cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.history import DailyPrices, History

# The most missing periods in a row (calendar days, for a daily series) that a history reaches across.
LONGEST_GAP = {
    Frequency.DAILY: 92,
    Frequency.WEEKLY: 8,
    Frequency.MONTHLY: 6,
    Frequency.QUARTERLY: 2,
}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Observed prices, by increasing period. An origin is an index into them.

    The gap rule: on a fixed grid, a short gap is filled by a straight line between its neighbours, both of
    which are known at any later origin. A daily series is taken observation by observation. After a long
    gap, history starts afresh.
    """

    periods: Days
    values: Floats
    calendar: Calendar
    daily: DailyPrices | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def frequency(self) -> Frequency:
        return self.calendar.frequency

    def history(self, origin: int) -> History:
        periods, values, filled, positions = self._grid
        known = slice(positions[self.run_start(origin)], positions[origin] + 1)
        daily = self.daily.through(self.last_day(origin)) if self.daily else None
        return History(
            values[known], periods[known], filled[known], self.calendar, daily
        )

    def last_day(self, origin: int) -> np.datetime64:
        day: np.datetime64 = self.frequency.last_day(self.periods[origin : origin + 1])[
            0
        ]
        return day

    def run_start(self, origin: int) -> int:
        """The first observation after the last long gap before `origin`."""
        return int(
            self.run_starts[np.searchsorted(self.run_starts, origin, side="right") - 1]
        )

    def first_origin_from(self, day: np.datetime64) -> int:
        """The first origin in or after the period that holds `day`; `len(self)` if there is none."""
        period = self.frequency.period_of(np.array([day], dtype="datetime64[D]"))[0]
        return int(np.searchsorted(self.periods, period))

    def prices_at(self, periods: Days, known_at: int) -> Floats:
        """The observed prices of `periods` (any shape); NaN where origin `known_at` knows of none."""
        found = np.minimum(np.searchsorted(self.periods, periods), known_at)
        return np.where(self.periods[found] == periods, self.values[found], np.nan)

    @cached_property
    def run_starts(self) -> Ints:
        """The first observation, and each one that follows a long gap."""
        missing = np.diff(self.frequency.number(self.periods)) - 1
        return np.concatenate(
            [[0], np.flatnonzero(missing > LONGEST_GAP[self.frequency]) + 1]
        )

    @cached_property
    def _grid(self) -> tuple[Days, Floats, Bools, Ints]:
        """Periods, values and filled marks with the gaps closed, and each observation's place in them."""
        if self.frequency is Frequency.DAILY:
            periods, positions = self.periods.copy(), np.arange(len(self))
        else:
            numbers = self.frequency.number(self.periods)
            periods = self.frequency.first_day(np.arange(numbers[0], numbers[-1] + 1))
            positions = numbers - numbers[0]
        values = np.interp(np.arange(len(periods)), positions, self.values)
        filled = np.ones(len(periods), dtype=bool)
        filled[positions] = False
        for array in (periods, values, filled):
            array.flags.writeable = False
        return periods, values, filled, positions
