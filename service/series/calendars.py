"""Periods: which one a date belongs to, and which ones follow it."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from service.series.arrays import Days, Ints

# Day 0 of datetime64, 1970-01-01, was a Thursday: three days after a Monday.
_MONDAY_OFFSET = 3

# The trading week is read from about a year of prices, so that it follows a market
# that changes its days.
_TRADING_WEEK_SAMPLE = 260
# With fewer prices than this, a weekday may be missing by chance.
_TRADING_WEEK_MINIMUM = 20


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
        return {"daily": 260, "weekly": 52, "monthly": 12, "quarterly": 4}[self]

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


@dataclass(frozen=True)
class Calendar:
    """A series' frequency and, if that is daily, the days its market trades."""

    frequency: Frequency
    trading_week: str | None = None
    """Seven ones and zeros, Monday first. If None, each origin's prices decide."""
    holidays: tuple[str, ...] = ()
    """ISO dates on which the market is closed."""

    def following(self, known: Days, count: int) -> Days:
        """The `count` periods after the last of `known`."""
        steps = np.arange(1, count + 1)
        if self.frequency is not Frequency.DAILY:
            return self.frequency.first_day(self.frequency.number(known[-1:]) + steps)
        days = _business_days(
            self.trading_week or usual_trading_week(known), self.holidays
        )
        return np.busday_offset(known[-1], steps, roll="backward", busdaycal=days)


def usual_trading_week(days: Days) -> str:
    """The weekdays that have a price at least half as often as a typical one does."""
    weekdays = (days[-_TRADING_WEEK_SAMPLE:].astype(np.int64) + _MONDAY_OFFSET) % 7
    counts = np.bincount(weekdays, minlength=7)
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
