"""Other series that a forecast may use, with the day each value became known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from service.series.arrays import Days, Floats
from service.series.calendars import Calendar

LINK = "link"
"""The name of the input that holds the daily prices behind a slower series."""


@dataclass(frozen=True, eq=False)
class Input:
    """Another series' prices, oldest first, in its own unit."""

    series: str
    periods: Days
    values: Floats
    known_on: Days
    """The day on which each value became known. It never decreases."""
    calendar: Calendar

    def __len__(self) -> int:
        return len(self.values)

    @property
    def known_after_days(self) -> int:
        """The days from its last period's start until that value became known."""
        return int((self.known_on - self.periods)[-1:].astype(np.int64).sum())

    def known_by(self, day: np.datetime64) -> "Input":
        """The values that were known at the end of `day`."""
        return self._part(slice(np.searchsorted(self.known_on, day, side="right")))

    def since(self, period: np.datetime64) -> "Input":
        """The values for `period` and later."""
        return self._part(slice(np.searchsorted(self.periods, period), None))

    def _part(self, rows: slice) -> "Input":
        return replace(
            self,
            periods=self.periods[rows],
            values=self.values[rows],
            known_on=self.known_on[rows],
        )


Inputs = Mapping[str, Input]
"""A series' inputs, by the name under which models look for them."""
