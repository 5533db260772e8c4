"""What a model is given: the prices up to an origin, and nothing after it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.drivers import Drivers
from service.series.formulas.formula import Formula
from service.series.inputs import Inputs
from service.series.timing import AVERAGE

Scale = Literal["log", "level"]
T = TypeVar("T")
_NOT_YET: Any = object()


@dataclass(frozen=True, eq=False)
class History:
    """One value per period, oldest first, but none for those that the calendar skips.

    The last value is the origin's, and is always an observed price. The arrays are
    read-only, because histories share them.
    """

    values: Floats
    periods: Days
    filled: Bools
    """True where a missing period was interpolated, for fitting only."""
    calendar: Calendar
    """With the rhythm and the season that were known at the origin."""
    inputs: Inputs = field(default_factory=dict)
    """Cut at the day on which the origin's price became known. In price units."""
    drivers: Drivers | None = None
    """Cut likewise."""
    pricing_day: int = AVERAGE
    """The part of its period that the origin's price stands for. See `timing`."""
    formula: Formula | None = None
    """If the prices are calculated from the inputs, how."""
    scale: Scale = "level"
    allows_logs: bool = True
    """False if the prices move by amounts, so that they could pass through zero."""
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.values)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Caches work that several models need at this origin.

        `key` must name all that the result depends on, apart from this history.
        """
        result: T = self._shared.get(key, _NOT_YET)
        if result is _NOT_YET:
            result = self._shared[key] = compute()
        return result

    def forget(self) -> None:
        """Frees the cached work now. Some of it refers back, and would await the GC."""
        self._shared.clear()

    def future(self, horizon: int) -> Days:
        """The periods that forecasts from this origin are for."""
        return self.shared(
            ("future", horizon), lambda: self.calendar.following(self.periods, horizon)
        )

    def ahead(self, horizon: int) -> Ints:
        """How many periods each of `future` lies after the origin."""
        if self._is_consecutive:
            return np.arange(1, horizon + 1)
        number = self.calendar.frequency.number
        return number(self.future(horizon)) - number(self.periods[-1:])

    def numbers(self, horizon: int = 0) -> Ints:
        """The numbers of its periods, and then of `horizon` of those to come."""
        number = self.calendar.frequency.number
        if self._is_consecutive:
            first = number(self.periods[:1])[0]
            return np.arange(first, first + len(self) + horizon)
        coming = self.future(horizon) if horizon else self.periods[:0]
        return number(np.concatenate([self.periods, coming]))

    @property
    def _is_consecutive(self) -> bool:
        calendar = self.calendar
        return calendar.has_every_period and calendar.frequency is not Frequency.DAILY

    def elapsed(self, horizon: int) -> Floats:
        """The time until each period of `future`, in steps within a season.

        It is 1, 2, 3 and so on, unless an off-season lies between.
        """
        return self.calendar.elapsed(self.periods, horizon)

    @property
    def spacing(self) -> Floats:
        """The time from each value to the next, likewise: 1, or an off-season's."""
        if self.calendar.season is None:
            return np.ones(len(self) - 1)
        before, after = self.periods[:-1], self.periods[1:]
        steps = (after - before).astype(float) / self.calendar.step_days
        return np.where(self.calendar.steps_off(before, after) > 0, steps, 1.0)

    def for_modelling(self, lookback: int) -> "History":
        """The last `lookback` prices, as logarithms if all are positive."""

        def tail() -> History:
            values, scale = self.values[-lookback:], self.scale
            if scale == "level" and self.allows_logs and self._positives >= len(values):
                values, scale = np.log(values), "log"
                values.flags.writeable = False
            return History(
                values=values,
                periods=self.periods[-lookback:],
                filled=self.filled[-lookback:],
                calendar=self.calendar,
                inputs=self.inputs,
                drivers=self.drivers,
                pricing_day=self.pricing_day,
                formula=self.formula,
                scale=scale,
                allows_logs=self.allows_logs,
            )

        return self.shared(("modelling", min(lookback, len(self))), tail)

    def positive_run(self, most: int, fewest: int) -> int:
        """A lookback of `most`, or less if that leaves out a price that bars logs.

        It is not cut to under `fewest` for that.
        """
        run = self._positives
        return run if fewest <= run < min(most, len(self)) else most

    @property
    def _positives(self) -> int:
        """How many of the latest values are positive."""

        def count() -> int:
            others = (self.values <= 0).nonzero()[0]
            return len(self) - 1 - (int(others[-1]) if others.size else -1)

        return self.shared("positives", count)

    def in_price_units(self, values: Floats) -> Floats:
        """Values on this history's scale, as prices."""
        return np.exp(values) if self.scale == "log" else values
