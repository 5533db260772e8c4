"""All of a series' prices. The history at any origin is cut here, and only here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.curves import CURVE
from service.series.drivers import DRIVERS, Drivers, Origins, side_by_side
from service.series.formulas.formula import Formula
from service.series.history import History
from service.series.inputs import LINK, Input, Inputs
from service.series.pricing_days import infer_pricing_days
from service.series.schedules import as_shown_by
from service.series.timing import PRICING_DAYS, START, Timing, is_unfinished, priced_on

# The most missing periods in a row that a history reaches across. For a daily series
# these are calendar days. An off-season does not count.
LONGEST_GAP = {
    Frequency.DAILY: 92,
    Frequency.WEEKLY: 8,
    Frequency.MONTHLY: 6,
    Frequency.QUARTERLY: 2,
}

# A market is closed for at most a weekend and a holiday at either end of a period.
CLOSED_DAYS = np.timedelta64(4, "D")


@dataclass(frozen=True, eq=False)
class Provisional:
    """A series' newest prices, if they were loaded before they could be final."""

    periods: Days
    values: Floats
    loaded_on: np.datetime64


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
    not filled, nor is one with a rhythm, nor an off-season. After a long gap, the
    history starts again.
    """

    periods: Days
    values: Floats
    calendar: Calendar
    inputs: Inputs = field(default_factory=dict)
    timing: Timing = field(default_factory=Timing)
    provisional: Provisional | None = None
    """Prices after `periods`. They are no origins, and nothing is scored on them."""
    last_known_on: np.datetime64 | None = None
    """When the last price became known, if that was earlier than `timing` says."""
    formula: Formula | None = None
    """If the prices are calculated from the inputs, how."""
    calculated_on: Days | None = None
    """The day on which each of them could first be calculated."""
    drivers: Drivers | None = None
    """Inputs too, but so many that `driven_by` cuts them for all origins at once."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def frequency(self) -> Frequency:
        return self.calendar.frequency

    @property
    def input_names(self) -> list[str]:
        return [*self.inputs, DRIVERS] if self.drivers else [*self.inputs]

    @cached_property
    def pricing_days(self) -> Ints:
        """Each price's pricing day: as the settings say, or as known at that origin."""
        if self.timing.priced_at is None and LINK in self.inputs:
            daily = self.inputs[LINK]
            return infer_pricing_days(self.frequency, self.periods, self.values, daily)
        return np.full(len(self), PRICING_DAYS[self.timing.priced_at or "average"])

    @cached_property
    def priced_on(self) -> Days:
        """The last day that each price stands for."""
        return self._capped(priced_on(self.frequency, self.periods, self.pricing_days))

    @cached_property
    def known_on(self) -> Days:
        """The day on which each price became known. Its inputs are cut there."""
        if self.calculated_on is not None:
            return self.calculated_on[: len(self)]
        delay = np.timedelta64(self.timing.known_after_days, "D")
        return self._capped(self.priced_on + delay)

    def _capped(self, days: Days) -> Days:
        if self.last_known_on is not None:
            days[-1] = min(days[-1], self.last_known_on)
        return days

    def driven_by(self, inputs: Mapping[str, Input | None]) -> "Timeline":
        """With these drivers, and its link as one more."""
        every = self.including_provisional()
        if not (inputs and len(every)):
            return self
        if LINK in self.inputs:
            inputs = {**inputs, self.inputs[LINK].series: self.inputs[LINK]}
        origins = Origins(
            self.frequency, every.periods, every.pricing_days, every.known_on
        )
        return replace(self, drivers=side_by_side(inputs, origins))

    def data_through(self, origin: int) -> np.datetime64:
        """The last day whose data a forecast from `origin` uses."""
        days = [self._prices_through(origin)]
        if CURVE in self.inputs:
            days += [*self.inputs[CURVE].known_by(self.known_on[origin]).known_on[-1:]]
        if self.drivers:
            days.append(self.drivers.last_days[origin])
        return max(days)

    def _prices_through(self, origin: int) -> np.datetime64:
        day: np.datetime64 = (self.known_on if self.formula else self.priced_on)[origin]
        if LINK not in self.inputs:
            return day
        daily = self.inputs[LINK]
        if self.pricing_days[origin] == START:
            # The price itself is that of the period's first trading day.
            following = daily.since(day).periods[:1]
            if following.size and following[0] - day <= CLOSED_DAYS:
                day = following[0]
        used = daily.known_by(self.known_on[origin]).periods
        if not used.size:
            return day
        ends_on_a_closed_day = (
            self.pricing_days[origin] != START and day - used[-1] <= CLOSED_DAYS
        )
        last_used: np.datetime64 = used[-1]
        return last_used if ends_on_a_closed_day or last_used > day else day

    def history(self, origin: int) -> History:
        """What a model may use at `origin`."""
        periods, values, filled = self.rows(self.history_start(origin), origin)
        return History(
            values=values,
            periods=periods,
            filled=filled,
            calendar=self.calendar_at(origin),
            inputs=self._inputs_at(origin),
            drivers=self.drivers and self.drivers.through(self.periods[origin]),
            pricing_day=int(self.pricing_days[origin]),
            formula=self.formula,
        )

    def calendar_at(self, origin: int) -> Calendar:
        """The calendar, with the rhythm and the season that are known at `origin`."""
        if origin < self._consecutive and self.calendar.has_every_period:
            return self.calendar
        if origin not in self._calendars:
            known = self.periods[: origin + 1]
            self._calendars[origin] = as_shown_by(self.calendar, known)
        return self._calendars[origin]

    def rows(self, first: int, origin: int) -> tuple[Days, Floats, Bools]:
        """The periods, values and `filled` of a history from `first` to `origin`."""
        grid, calendar = self._grid, self.calendar_at(origin)
        known = slice(grid.positions[first], grid.positions[origin] + 1)
        periods, values = grid.periods[known], grid.values[known]
        filled = grid.filled[known]
        if calendar.has_every_period or not filled.any():
            return periods, values, filled
        is_kept = ~filled
        if calendar.rhythm is None:
            observed = self.periods[first : origin + 1]
            is_in_season = calendar.steps_off(observed[:-1], observed[1:]) == 0
            is_kept[:-1] |= np.repeat(is_in_season, np.diff(np.flatnonzero(is_kept)))
        kept = periods[is_kept], values[is_kept], filled[is_kept]
        for array in kept:
            array.flags.writeable = False
        return kept

    def crosses_off_season(self, before: Days, after: Days, known_at: int) -> Bools:
        """Whether one lies between each pair of periods, as known at that origin."""
        return self.calendar_at(known_at).steps_off(before, after) > 0

    def as_of(self, origin: int) -> "Timeline":
        """The timeline as it was when `origin` was its newest."""
        return replace(
            self,
            periods=self.periods[: origin + 1],
            values=self.values[: origin + 1],
            inputs=self._inputs_at(origin),
            drivers=self.drivers
            and self.drivers.through(self.periods[origin], len(self)),
            provisional=None,
        )

    def setting_aside_provisional(self, loaded_on: Days) -> "Timeline":
        """Moves the prices that cannot be final yet to `provisional`.

        `loaded_on` has the day on which each of the last few prices was loaded. A price
        is final once it, or a later one, has been loaded when its period was over.
        """
        if not loaded_on.size:
            return self
        recent = slice(len(self) - len(loaded_on), None)
        last_heard = np.maximum.accumulate(loaded_on[::-1])[::-1]
        unfinished = is_unfinished(
            self.frequency, self.periods[recent], self.pricing_days[recent], last_heard
        )
        end = len(self) - int(unfinished.sum())
        if end == len(self):
            return self
        return replace(
            self,
            periods=self.periods[:end],
            values=self.values[:end],
            provisional=Provisional(
                self.periods[end:], self.values[end:], loaded_on[-1]
            ),
        )

    def including_provisional(self) -> "Timeline":
        """The timeline that has the provisional prices as its newest origins."""
        if self.provisional is None:
            return self
        return replace(
            self,
            periods=np.concatenate([self.periods, self.provisional.periods]),
            values=np.concatenate([self.values, self.provisional.values]),
            provisional=None,
            last_known_on=self.provisional.loaded_on,
        )

    def as_input(self, series: str) -> Input:
        """These prices as an input to another series. `series` is their own name."""
        return Input(series, self.periods, self.values, self.known_on, self.calendar)

    def history_start(self, origin: int) -> int:
        """The first observation after the last long gap before `origin`."""
        return int(self._starts_known_at(origin)[-1]) if self._after_gaps.size else 0

    def history_length(self, origin: int) -> int:
        """The number of observed prices in the history at `origin`."""
        return origin - self.history_start(origin) + 1

    def first_origin_from(self, day: np.datetime64) -> int:
        """The first origin in or after the period of `day`; `len(self)` if none is."""
        found = int(self.periods.searchsorted(day))
        if found < len(self) and self.periods[found] == day:
            return found
        period = self.frequency.period_of(np.array([day], dtype="datetime64[D]"))[0]
        return int(np.searchsorted(self.periods, period))

    def prices_at(self, periods: Days, known_at: int) -> Floats:
        """The observed prices of `periods`, which may have any shape.

        NaN where a period has no price, or gets it after the origin `known_at`.
        """
        found = np.minimum(self.periods.searchsorted(periods), known_at)
        return np.where(self.periods[found] == periods, self.values[found], np.nan)

    @cached_property
    def history_starts(self) -> Ints:
        """The first observation, and each one that follows a long gap."""
        return self._starts_known_at(len(self) - 1)

    def _starts_known_at(self, origin: int) -> Ints:
        """A later origin may see that an earlier gap was an off-season."""
        after = self._after_gaps[self._after_gaps <= origin]
        if after.size and self.calendar_at(origin).season:
            calendar = self.calendar_at(origin)
            ends = self.periods[after - 1], self.periods[after]
            missing = (
                self.frequency.number(ends[1]) - self.frequency.number(ends[0]) - 1
            )
            share_off = calendar.steps_off(*ends) * calendar.step_days
            share_off /= (ends[1] - ends[0]).astype(float)
            in_season = missing - np.rint((missing + 1) * share_off)
            after = after[in_season > LONGEST_GAP[self.frequency]]
        return np.concatenate([[0], after])

    @cached_property
    def _after_gaps(self) -> Ints:
        """The observations after each gap that is long, unless it is an off-season."""
        return np.flatnonzero(self._missing > LONGEST_GAP[self.frequency]) + 1

    @cached_property
    def _missing(self) -> Ints:
        """The number of periods between each observation and the next."""
        return np.diff(self.frequency.number(self.periods)) - 1

    @cached_property
    def _consecutive(self) -> int:
        """How many observations come before the first missing period."""
        gaps = np.flatnonzero(self._missing)
        return int(gaps[0]) + 1 if gaps.size else len(self)

    @cached_property
    def _calendars(self) -> dict[int, Calendar]:
        return {}

    def _inputs_at(self, origin: int) -> Inputs:
        return {
            name: one.known_by(self.known_on[origin])
            for name, one in self.inputs.items()
        }

    @cached_property
    def _grid(self) -> _Grid:
        if self.frequency is Frequency.DAILY or self._consecutive == len(self):
            periods, positions = self.periods.copy(), np.arange(len(self))
            values = self.values.astype(np.float64)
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
