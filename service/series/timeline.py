"""All of a series' prices. The history at any origin is cut here, and only here."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.history import History
from service.series.inputs import Input, Inputs

# The most missing periods in a row that a history reaches across. For a daily series
# these are calendar days.
LONGEST_GAP = {
    Frequency.DAILY: 92,
    Frequency.WEEKLY: 8,
    Frequency.MONTHLY: 6,
    Frequency.QUARTERLY: 2,
}


class _Grid(NamedTuple):
    """A timeline with its gaps filled."""

    periods: Days
    values: Floats
    filled: Bools
    positions: Ints
    """Where each observed price is in the other three."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Observed prices, oldest first. An origin is an index into them.

    A short gap is filled by a straight line between the prices on either side. Both
    are known at any later origin, so that looks no further ahead. A daily series is
    not filled. After a long gap, the history starts again.
    """

    periods: Days
    values: Floats
    calendar: Calendar
    inputs: Inputs = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def frequency(self) -> Frequency:
        return self.calendar.frequency

    @cached_property
    def known_on(self) -> Days:
        """The day on which each price became known."""
        return self.frequency.last_day(self.periods)

    def history(self, origin: int) -> History:
        """What a model may use at `origin`."""
        grid = self._grid
        start = grid.positions[self.history_start(origin)]
        known = slice(start, grid.positions[origin] + 1)
        return History(
            values=grid.values[known],
            periods=grid.periods[known],
            filled=grid.filled[known],
            calendar=self.calendar,
            inputs=self._inputs_at(origin),
        )

    def as_of(self, origin: int) -> "Timeline":
        """The timeline as it was when `origin` was its newest."""
        return replace(
            self,
            periods=self.periods[: origin + 1],
            values=self.values[: origin + 1],
            inputs=self._inputs_at(origin),
        )

    def as_input(self, series: str) -> Input:
        """These prices as an input to another series. `series` is their own name."""
        return Input(series, self.periods, self.values, self.known_on, self.calendar)

    def history_start(self, origin: int) -> int:
        """The first observation after the last long gap before `origin`."""
        starts = self.history_starts
        return int(starts[np.searchsorted(starts, origin, side="right") - 1])

    def history_length(self, origin: int) -> int:
        """The number of observed prices in the history at `origin`."""
        return origin - self.history_start(origin) + 1

    def first_origin_from(self, day: np.datetime64) -> int:
        """The first origin in or after the period of `day`; `len(self)` if none is."""
        period = self.frequency.period_of(np.array([day], dtype="datetime64[D]"))[0]
        return int(np.searchsorted(self.periods, period))

    def prices_at(self, periods: Days, known_at: int) -> Floats:
        """The observed prices of `periods`, which may have any shape.

        NaN where a period has no price, or gets it after the origin `known_at`.
        """
        found = np.minimum(np.searchsorted(self.periods, periods), known_at)
        return np.where(self.periods[found] == periods, self.values[found], np.nan)

    @cached_property
    def history_starts(self) -> Ints:
        """The first observation, and each one that follows a long gap."""
        missing = np.diff(self.frequency.number(self.periods)) - 1
        after_gaps = np.flatnonzero(missing > LONGEST_GAP[self.frequency]) + 1
        return np.concatenate([[0], after_gaps])

    def _inputs_at(self, origin: int) -> Inputs:
        return {
            name: one.known_by(self.known_on[origin])
            for name, one in self.inputs.items()
        }

    @cached_property
    def _grid(self) -> _Grid:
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
        return _Grid(periods, values, filled, positions)
