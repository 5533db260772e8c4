"""Other series that a forecast may use, with the day each value became known."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from service.series.arrays import Days, Floats
from service.series.calendars import Calendar

LINK = "link"
"""The name of the input that holds the daily prices behind a slower series."""


@dataclass(frozen=True, eq=False)
class SuppliedForecast:
    """What was published for an input's own series."""

    origin: np.datetime64
    origin_price: float
    values: Floats
    bounds: Floats
    """Shape (4, horizon): the lower and upper bound at 80%, and then at 95%."""
    is_update: bool = False
    data_through: np.datetime64 | None = None
    """The last day whose data it used. An update needs it."""


@dataclass(frozen=True, eq=False)
class Input:
    """Another series' prices, oldest first, in its own unit."""

    series: str
    periods: Days
    values: Floats
    known_on: Days
    """The day on which each value became known. It never decreases."""
    calendar: Calendar
    forecasts: tuple[SuppliedForecast, ...] = ()
    """For a member of a formula, from the origins that are needed. Oldest first."""
    shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    """Work that several series need of it."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def known_after_days(self) -> int:
        """The days from its last period's start until that value became known."""
        return int((self.known_on - self.periods)[-1:].astype(np.int64).sum())

    def known_by(self, day: np.datetime64) -> "Input":
        """The values known at the end of `day`, and the forecast from the last."""
        known = self._part(slice(np.searchsorted(self.known_on, day, side="right")))
        if not self.forecasts:
            return known
        last = known.periods[-1] if len(known) else None
        forecasts = [
            one for one in self.forecasts if one.origin == last and not one.is_update
        ]
        return replace(known, forecasts=tuple(forecasts))

    def since(self, period: np.datetime64) -> "Input":
        """The values for `period` and later."""
        return self._part(slice(np.searchsorted(self.periods, period), None))

    def arrays(self) -> list[Floats | Days]:
        """All that a forecast can learn from it."""
        arrays: list[Floats | Days] = [self.values, self.periods]
        for forecast in self.forecasts[-1:]:
            arrays += [forecast.values, forecast.bounds]
        return arrays

    def _part(self, rows: slice) -> "Input":
        return replace(
            self,
            periods=self.periods[rows],
            values=self.values[rows],
            known_on=self.known_on[rows],
        )


Inputs = Mapping[str, Input]
"""A series' inputs, by the name under which models look for them."""


def inputs_as_bytes(inputs: Inputs) -> bytes:
    """All that a forecast can learn from them, for a digest."""
    arrays = (array for _, one in sorted(inputs.items()) for array in one.arrays())
    return b"".join(array.tobytes() for array in arrays)
