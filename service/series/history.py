"""What a model is given: the prices up to an origin, and nothing after it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar, cast

import numpy as np

from service.series.arrays import Bools, Days, Floats
from service.series.calendars import Calendar

Scale = Literal["log", "level"]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class DailyPrices:
    """The daily prices behind a monthly series, in price units."""

    days: Days
    values: Floats
    calendar: Calendar

    def since(self, day: np.datetime64) -> "DailyPrices":
        start = int(np.searchsorted(self.days, day))
        return DailyPrices(self.days[start:], self.values[start:], self.calendar)

    def through(self, day: np.datetime64) -> "DailyPrices":
        end = int(np.searchsorted(self.days, day, side="right"))
        return DailyPrices(self.days[:end], self.values[:end], self.calendar)


@dataclass(frozen=True, eq=False)
class History:
    """One value per period, oldest first; the last is the origin's, and is never a filled one.

    The arrays are read-only and may be shared with other histories.
    """

    values: Floats
    periods: Days
    filled: Bools
    """True where a missing period was interpolated, for fitting only."""
    calendar: Calendar
    daily: DailyPrices | None = None
    scale: Scale = "level"
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.values)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Work that several models or configurations need at this origin, done once.

        `key` must name everything, other than this history, that the result depends on.
        """
        if key not in self._shared:
            self._shared[key] = compute()
        return cast(T, self._shared[key])

    def future(self, horizon: int) -> Days:
        """The periods that forecasts from this origin are for."""
        return self.shared(
            ("future", horizon), lambda: self.calendar.following(self.periods, horizon)
        )

    def for_modelling(self, lookback: int) -> "History":
        """The last `lookback` prices: their logarithms if all are positive, else as they are."""

        def tail() -> History:
            values, scale = self.values[-lookback:], self.scale
            if scale == "level" and values.min() > 0:
                values, scale = np.log(values), "log"
                values.flags.writeable = False
            periods, filled = self.periods[-lookback:], self.filled[-lookback:]
            return replace(
                self, values=values, periods=periods, filled=filled, scale=scale
            )

        return self.shared(("modelling", min(lookback, len(self))), tail)

    def in_price_units(self, values: Floats) -> Floats:
        """Values on this history's scale, as prices."""
        return np.exp(values) if self.scale == "log" else values
