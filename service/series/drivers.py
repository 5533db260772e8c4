"""A series' drivers, side by side, as they were known at each of its origins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Frequency
from service.series.inputs import Input
from service.series.timing import AVERAGE, END, priced_on

DRIVERS = "drivers"
"""The name under which a family asks for them."""
MOST_DRIVERS = 200
LOOKBACK = 241
"""A forecast sees them at this many of the latest origins."""

# A daily or weekly price may come this late, as after a long holiday.
_HOLIDAYS = np.timedelta64(6, "D")
_NEVER = np.datetime64("0001-01-01")


@dataclass(frozen=True, eq=False)
class Drivers:
    """Each origin's figures use only what was known when its price became known.

    A figure is NaN where the driver had no price then, or its next one was overdue.
    """

    names: tuple[str, ...]
    is_finer: Bools
    """True for a driver with several prices in each of the series' periods."""
    periods: Days
    """The series' own."""
    equivalents: Floats
    """The driver's price for the period, such as its mean. Shape (drivers, periods)."""
    latest: Floats
    """Its newest price, likewise."""
    last_days: Days
    """For each period, the last day of a finer driver's prices that was used."""
    newer: Mapping[int, tuple[Input, Input]]
    """By position, each finer driver with prices that came after the last origin's.

    The pair has its recent prices as known then, and as known now.
    """

    def through(self, period: np.datetime64, lookback: int = LOOKBACK) -> "Drivers":
        """Without the origins after `period`, and without anything newer."""
        end = int(np.searchsorted(self.periods, period, side="right"))
        known = slice(max(0, end - lookback), end)
        return replace(
            self,
            periods=self.periods[known],
            equivalents=self.equivalents[:, known],
            latest=self.latest[:, known],
            last_days=self.last_days[known],
            newer={},
        )

    def as_bytes(self) -> bytes:
        """All that a forecast can learn from them, for a digest."""
        return np.nan_to_num([self.equivalents, self.latest]).tobytes()


class Origins(NamedTuple):
    """The periods of the series that is driven, and the timing of their prices."""

    frequency: Frequency
    periods: Days
    pricing_days: Ints
    known_on: Days


def refuse_too_many(name: str, count: int) -> None:
    if count > MOST_DRIVERS:
        raise RefusedError(
            f'drivers = "all" would give {name} {count:,} drivers, and a series can have '
            f"at most {MOST_DRIVERS}. List the ones that it should have."
        )


def side_by_side(inputs: Mapping[str, Input | None], origins: Origins) -> Drivers:
    """`inputs` are by the name to show. One that is None has no prices at all."""
    shape = (len(inputs), len(origins.periods))
    equivalents, latest = np.full(shape, np.nan), np.full(shape, np.nan)
    is_finer, last_days = np.zeros(len(inputs), bool), np.full(shape[1], _NEVER)
    newer = {}
    # Series with the same calendar and timing, as most in one file are, share the work.
    key = (origins.frequency, b"".join(array.tobytes() for array in origins[1:]))
    for row, driver in enumerate(inputs.values()):
        if not driver:
            continue
        if key not in driver.shared:
            driver.shared[key] = _as_known(driver, origins)
        equivalents[row], latest[row], days = driver.shared[key]
        is_finer[row] = _is_finer(driver, origins.frequency)
        if is_finer[row]:
            last_days = np.maximum(last_days, days)
            if driver.known_on[-1] > origins.known_on[-1]:
                now = driver.since(origins.periods[-1])
                newer[row] = now.known_by(origins.known_on[-1]), now
    return Drivers(
        tuple(inputs), is_finer, origins.periods, equivalents, latest, last_days, newer
    )


def _is_finer(driver: Input, frequency: Frequency) -> bool:
    return driver.calendar.frequency.per_year > frequency.per_year


def _as_known(driver: Input, origins: Origins) -> tuple[Floats, Floats, Days]:
    """At each origin: the equivalent, the latest price, and that price's period."""
    count = np.searchsorted(driver.known_on, origins.known_on, side="right")
    last = np.maximum(count - 1, 0)
    is_current = (count > 0) & (origins.known_on < _overdue_from(driver, last))
    period_ends = origins.frequency.last_day(origins.periods)
    ends = np.minimum(np.searchsorted(driver.periods, period_ends, side="right"), count)
    if _is_finer(driver, origins.frequency):
        equivalents = _of_several(driver, origins, ends)
    else:
        equivalents = np.where(ends > 0, driver.values[ends - 1], np.nan)
    return (
        np.where(is_current, equivalents, np.nan),
        np.where(is_current, driver.values[last], np.nan),
        np.where(is_current, driver.periods[last], _NEVER),
    )


def _overdue_from(driver: Input, rows: Ints) -> Days:
    """The day on which the price after each of these should have been known."""
    frequency, periods = driver.calendar.frequency, driver.periods[rows]
    following = frequency.first_day(frequency.number(periods) + 1)
    due = driver.known_on[rows] + (
        frequency.last_day(following) - frequency.last_day(periods)
    )
    return np.asarray(due + _HOLIDAYS * (frequency.per_year > 12))


def _of_several(driver: Input, origins: Origins, ends: Ints) -> Floats:
    """Of a period's prices before `ends`: the mean, or that of the pricing day."""
    starts = np.searchsorted(driver.periods, origins.periods)
    padded = np.append(driver.values, np.nan)
    totals = np.add.reduceat(padded, np.stack([starts, ends], axis=1).ravel())[::2]
    days = priced_on(origins.frequency, origins.periods, origins.pricing_days)
    on_the_day = np.where(
        origins.pricing_days == END,
        ends - 1,
        np.minimum(np.searchsorted(driver.periods, days), ends - 1),
    )
    found = np.where(
        origins.pricing_days == AVERAGE,
        totals / np.maximum(ends - starts, 1),
        padded[on_the_day],
    )
    return np.where(ends > starts, found, np.nan)
