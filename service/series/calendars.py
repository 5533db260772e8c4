"""Periods: which one a date belongs to, and which ones follow it."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cache, lru_cache
from typing import Literal

import numpy as np

from service.series.arrays import Days, Floats, Ints
from service.series.seasons import Season

# Day 0 of datetime64, 1970-01-01, was a Thursday: three days after a Monday.
_MONDAY_OFFSET = 3

# The trading week is read from about a year of prices, so that it follows a market
# that changes its days.
_TRADING_WEEK_SAMPLE = 260
# With fewer prices than this, a weekday may be missing by chance.
_TRADING_WEEK_MINIMUM = 20
_PER_YEAR = {"daily": 260, "weekly": 52, "monthly": 12, "quarterly": 4}


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    @property
    def unit(self) -> str:
        """One period, in the reader's words."""
        return {
            "daily": "trading day",
            "weekly": "week",
            "monthly": "month",
            "quarterly": "quarter",
        }[self]

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self]

    @property
    def mean_days(self) -> float:
        """The mean number of calendar days from one period to the next."""
        return 365.25 / self.per_year

    def number(self, dates: Days) -> Ints:
        """The number of each date's period. Consecutive periods differ by one."""
        if self is Frequency.DAILY:
            return dates.astype(np.int64)
        if self is Frequency.WEEKLY:
            return (dates.astype(np.int64) + _MONDAY_OFFSET) // 7
        months = dates.astype("datetime64[M]").astype(np.int64)
        return months if self is Frequency.MONTHLY else months // 3

    def first_day(self, numbers: Ints) -> Days:
        """The first day of each numbered period. Weeks start on Monday."""
        if self is Frequency.DAILY:
            return numbers.astype("datetime64[D]")
        if self is Frequency.WEEKLY:
            return (numbers * 7 - _MONDAY_OFFSET).astype("datetime64[D]")
        months = numbers if self is Frequency.MONTHLY else numbers * 3
        return months.astype("datetime64[M]").astype("datetime64[D]")

    def period_of(self, dates: Days) -> Days:
        """Each date's period, named by its first day."""
        return self.first_day(self.number(dates))

    def last_day(self, periods: Days) -> Days:
        return self.first_day(self.number(periods) + 1) - np.timedelta64(1, "D")

    def middle_day(self, periods: Days) -> Days:
        return periods + (self.last_day(periods) - periods) // 2


Roll = Literal["forward", "backward"] | None
ROLLS: tuple[Roll, ...] = (None, "forward", "backward")


@dataclass(frozen=True)
class Every:
    """A price in every second period, or every third, and so on."""

    periods: int


@dataclass(frozen=True)
class DayOfMonth:
    day: int
    """31 is the last day of any month."""
    roll: Roll
    """Which way it moves if it is no working day."""


@dataclass(frozen=True)
class DaysOfMonth:
    """A price in the periods of these days."""

    days: tuple[DayOfMonth, ...]


Rhythm = Every | DaysOfMonth


@dataclass(frozen=True)
class Calendar:
    """The periods in which a series has prices. A *step* goes from one to the next.

    Only a history's calendar has a rhythm or a season: see `schedules.as_shown_by`.
    """

    frequency: Frequency
    trading_week: str | None = None
    """Seven ones and zeros, Monday first. If None, each origin's prices decide."""
    holidays: tuple[str, ...] = ()
    """ISO dates on which the market is closed."""
    rhythm: Rhythm | None = None
    season: Season | None = None

    @property
    def has_every_period(self) -> bool:
        return self.rhythm is None and self.season is None

    @property
    def per_year(self) -> float:
        """The number of steps in a year, if the season lasted all year."""
        if isinstance(self.rhythm, DaysOfMonth):
            return 12 * len(self.rhythm.days)
        if self.rhythm is None:
            return self.frequency.per_year
        is_daily = self.frequency is Frequency.DAILY
        return (365.25 if is_daily else self.frequency.per_year) / self.rhythm.periods

    @property
    def step_days(self) -> float:
        """The mean number of calendar days in a step within a season."""
        return 365.25 / self.per_year

    @property
    def step_name(self) -> str:
        """One step, in the reader's words."""
        if self.rhythm:
            return {24: "half-month", 26: "fortnight"}.get(
                round(self.per_year), "price date"
            )
        if self.season and self.frequency is not Frequency.DAILY:
            return f"selling {self.frequency.unit}"
        return self.frequency.unit

    def following(self, known: Days, count: int) -> Days:
        """The `count` periods after the last of `known` that will have a price."""
        if self.season is None:
            return self._all_year(known, count)
        periods, places = self._in_season(self.season, known, count)
        return periods[places]

    def elapsed(self, known: Days, count: int) -> Floats:
        """The time until each of `following`, in steps: 1, 2, 3, or say 1, 10, 11."""
        if self.season is None:
            return np.arange(1, count + 1, dtype=np.float64)
        return (self._in_season(self.season, known, count)[1] + 1).astype(np.float64)

    def steps_off(self, before: Days, after: Days) -> Floats:
        """The length of the off-season between each pair of prices, in steps."""
        if self.season is None:
            return np.zeros(len(before))
        middle_of, step = self.frequency.middle_day, self.step_days
        return self.season.days_off(middle_of(before), middle_of(after), step) / step

    def on_days_of_month(self, months: Days, days: Ints, roll: Roll) -> Days:
        """The periods of these days in these months. Shape (months, days)."""
        firsts = months.astype("datetime64[D]")[:, None]
        dates = np.minimum(firsts + days - 1, Frequency.MONTHLY.last_day(firsts))
        if roll:
            working = _business_days(self.trading_week or "1111100", self.holidays)
            dates = np.busday_offset(dates, 0, roll=roll, busdaycal=working)
        return self.frequency.period_of(dates)

    def _in_season(self, season: Season, known: Days, count: int) -> tuple[Days, Ints]:
        """The periods to come, and the places of the first `count` in season."""
        reach = count + int(self.per_year)
        while True:
            periods = self._all_year(known, reach)
            places = np.flatnonzero(season.holds(self.frequency.middle_day(periods)))
            if len(places) >= count:
                return periods, places[:count]
            reach *= 2

    def _all_year(self, known: Days, count: int) -> Days:
        if isinstance(self.rhythm, DaysOfMonth):
            return self._on_rhythm(self.rhythm, known[-1], count)
        if self.rhythm or self.frequency is not Frequency.DAILY:
            stride = self.rhythm.periods if self.rhythm else 1
            return _periods_after(self.frequency, known.item(-1), count, stride).copy()
        steps = np.arange(1, count + 1)
        days = _business_days(
            self.trading_week or usual_trading_week(known), self.holidays
        )
        return np.busday_offset(known[-1], steps, roll="backward", busdaycal=days)

    def _on_rhythm(self, rhythm: DaysOfMonth, last: np.datetime64, count: int) -> Days:
        months = last.astype("datetime64[M]") + np.arange(count + 2)
        periods = np.unique(
            [
                self.on_days_of_month(months, np.array([one.day]), one.roll)
                for one in rhythm.days
            ]
        )
        # A holiday may have brought the last price forward from one of these dates.
        return periods[periods > last + int(self.step_days / 3)][:count]


@lru_cache(maxsize=4096)
def _periods_after(frequency: Frequency, last: date, count: int, stride: int) -> Days:
    """Most series, and most runs, ask for the same ones."""
    number = frequency.number(np.array([last], dtype="datetime64[D]"))
    return frequency.first_day(number + stride * np.arange(1, count + 1))


def weekday_of(days: Days) -> Ints:
    """Monday is 0."""
    return (days.astype(np.int64) + _MONDAY_OFFSET) % 7


def usual_trading_week(days: Days) -> str:
    """The weekdays that have a price at least half as often as a typical one does."""
    counts = np.bincount(weekday_of(days[-_TRADING_WEEK_SAMPLE:]), minlength=7)
    if len(days) < _TRADING_WEEK_MINIMUM:
        return "1111111" if counts[5] and counts[6] else "1111100"
    typical = np.sort(counts)[-3]
    return "".join(
        "1" if count > 0 and 2 * count >= typical else "0" for count in counts
    )


@cache
def _business_days(trading_week: str, holidays: tuple[str, ...]) -> np.busdaycalendar:
    return np.busdaycalendar(
        weekmask=trading_week, holidays=np.array(holidays, dtype="datetime64[D]")
    )
