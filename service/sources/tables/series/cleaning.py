"""Reduces the rows of one series to one price per period."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Self

import numpy as np
from numpy.typing import NDArray

from service.errors import RefusedError
from service.formatting import counted, listed
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes, rows_named
from service.sources.observations import Observations
from service.sources.options import ReadOptions
from service.sources.tables.cells.date_cell import Resolution
from service.sources.tables.cells.grid import combined, repeats
from service.sources.tables.columns.descriptions import (
    NOTHING_TELLS_APART,
    Descriptions,
)
from service.sources.tables.columns.frequency import RESOLUTION, settle_frequency
from service.sources.tables.series.hours import (
    Slots,
    are_repeated_by_the_clock,
    daily_means,
)

# A zero is compared with the _NEIGHBOURS prices around it. It is a placeholder if all
# are more than _STEPS_FROM_ZERO of their usual steps away from zero.
_NEIGHBOURS, _STEPS_FROM_ZERO = 6, 3
_NO_PRICE_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99_999, -999_999)


@dataclass(frozen=True, eq=False)
class DatedPrices:
    """The prices of one series, sorted by date."""

    days: Days
    resolutions: NDArray[np.int8]
    values: Floats
    positions: Ints
    """Where each is in the table's body."""

    def only(self, kept: Bools | Ints) -> Self:
        return type(self)(
            self.days[kept],
            self.resolutions[kept],
            self.values[kept],
            self.positions[kept],
        )


@dataclass(frozen=True, eq=False)
class Cleaner:
    rows: Ints
    descriptions: Descriptions
    slots: Slots
    lists_deals: bool
    """Whether rows have a quantity and name their good, as purchases do."""
    has_quotes: bool
    """Whether rows have an open or a range. Their mean is then not the day's price."""
    options: ReadOptions
    notes: Notes

    def clean(
        self, name: str, dated_prices: DatedPrices, stored: Frequency | None
    ) -> Observations:
        days = dated_prices.days
        is_hourly = (days[1:] == days[:-1]).any() and self.slots.recur(
            days, dated_prices.positions
        )
        if is_hourly:
            dated_prices = self._without_blocks(dated_prices)
        if (
            is_hourly
            and not self.has_quotes
            and "duplicates" not in self.options.model_fields_set
        ):
            dated_prices, is_hourly = self._by_day(name, dated_prices), False
        frequency, dated_prices = self._at_one_frequency(name, dated_prices, stored)
        # An hour's price of power may well be 0.
        if not (self.options.keep_zeros or is_hourly):
            dated_prices = self._without_placeholders(name, dated_prices)
        self._warn_of_codes(name, dated_prices.values)
        periods, values = self._one_per_period(name, dated_prices, frequency)
        tomorrow = np.datetime64(datetime.now(UTC).date()) + np.timedelta64(1, "D")
        ahead = periods > tomorrow
        if ahead.any():
            self.notes.warn(
                f"{name} has {counted(int(ahead.sum()), 'price')} dated in the future, "
                f"from {periods[ahead][0]}.",
                "series with future dates",
            )
        return Observations(name, periods, values, frequency)

    def _without_blocks(self, hourly: DatedPrices) -> DatedPrices:
        is_block = self.slots.are_blocks[hourly.positions]
        if is_block.all() or not is_block.any():
            return hourly
        self.notes.tell(
            "Skipped the rows that are for no single part of the day: "
            f"{rows_named(self.rows[hourly.positions[is_block]])}.",
            "series with such rows",
        )
        return hourly.only(~is_block)

    def _by_day(self, name: str, hourly: DatedPrices) -> DatedPrices:
        """The mean of each day that has all or nearly all of its slots."""
        hourly = replace(
            hourly, days=self.slots.days_begun(hourly.days, hourly.positions)
        )
        hourly = hourly.only(np.argsort(hourly.days, kind="stable"))
        slots = self.slots.codes[hourly.positions]
        slots = 2 * slots + are_repeated_by_the_clock(hourly.days, slots)
        groups = combined(hourly.days.view(np.int64), slots)
        firsts = np.unique(groups, return_index=True)[1]
        differs = hourly.values != hourly.values[firsts][groups]
        if differs.any():
            raise self._clash(name, hourly, groups, differs, "one time of", hourly.days)
        hourly = hourly.only(firsts)
        # Goods that are each quoted at their own time are not one good's hours.
        days = hourly.days.view(np.int64)
        columns = self.descriptions.telling_apart(hourly.positions, days, hourly.values)
        if not repeats(days, *(one.coded[0][hourly.positions] for one in columns)):
            return hourly
        starts, means, is_complete = daily_means(
            hourly.days, self.slots.minutes[hourly.positions], hourly.values
        )
        daily = replace(hourly.only(starts), values=means)
        self.notes.tell("Each day's price is the mean of its hours, or of their parts.")
        if not is_complete.all():
            self.notes.warn(
                f"{name}: skipped {listed(map(str, daily.days[~is_complete]))}, for "
                "lack of some hours. To average those there are, give --duplicates "
                "average.",
                "series with incomplete days",
            )
        return daily.only(is_complete)

    def _at_one_frequency(
        self, name: str, dated_prices: DatedPrices, stored: Frequency | None
    ) -> tuple[Frequency, DatedPrices]:
        """The series' frequency, and its prices without those for other periods.

        Statistics offices list yearly and quarterly averages among the months.
        """
        counts = np.bincount(dated_prices.resolutions, minlength=len(Resolution))
        below_a_year = counts[: Resolution.YEAR]
        resolution = (
            Resolution(int(below_a_year.argmax()))
            if below_a_year.any()
            else Resolution.YEAR
        )
        wanted = self.options.frequency or stored
        chosen_among_several = (
            wanted is not None
            and counts[RESOLUTION[wanted]] > 0
            and resolution is not Resolution.DAY
        )
        if wanted and chosen_among_several:
            resolution = RESOLUTION[wanted]
        days = dated_prices.days[dated_prices.resolutions == resolution]
        distinct = days[np.concatenate([[True], days[1:] != days[:-1]])]
        frequency = settle_frequency(
            name,
            distinct,
            resolution,
            asked=self.options.frequency,
            stored=stored,
            notes=self.notes,
        )
        other = dated_prices.resolutions > RESOLUTION[frequency]
        if chosen_among_several:
            other |= (dated_prices.resolutions != resolution) & (
                dated_prices.resolutions != Resolution.DAY
            )
        if other.any():
            self.notes.warn(
                f"{name}: skipped {counted(int(other.sum()), 'price')} for a period "
                f"other than a {frequency.unit}: "
                f"{rows_named(self.rows[dated_prices.positions[other]])}.",
                "series with prices for other periods",
            )
        return frequency, dated_prices.only(~other) if other.any() else dated_prices

    def _without_placeholders(
        self, name: str, dated_prices: DatedPrices
    ) -> DatedPrices:
        if dated_prices.values.all():
            return dated_prices
        placeholder = _placeholder_zeros(dated_prices.values)
        if placeholder.any():
            self.notes.warn(
                f"{name}: skipped 0 as a placeholder on "
                f"{listed(map(str, dated_prices.days[placeholder]))} "
                f"({rows_named(self.rows[dated_prices.positions[placeholder]])}). If "
                "it is a price, give --keep-zeros.",
                "series with placeholder zeros",
            )
        kept = (dated_prices.values == 0) & ~placeholder
        if kept.any():
            self.notes.warn(
                f"{name}: read 0 as a price on "
                f"{listed(map(str, dated_prices.days[kept]))}. If it stands for no "
                "price, give --missing 0.",
                "series with prices of zero",
            )
        return dated_prices.only(~placeholder)

    def _warn_of_codes(self, name: str, values: Floats) -> None:
        negative = values[values < 0]
        if (
            negative.size
            and negative[0] in _NO_PRICE_CODES
            and (negative == negative[0]).all()
        ):
            self.notes.warn(
                f"{name}: read {negative[0]:g} as a price. "
                f"If it stands for no price, give --missing={negative[0]:g}.",
                "series with such numbers",
            )

    def _one_per_period(
        self, name: str, dated_prices: DatedPrices, frequency: Frequency
    ) -> tuple[Days, Floats]:
        periods, values = frequency.period_of(dated_prices.days), dated_prices.values
        again = periods[1:] == periods[:-1]
        if not again.any():
            return periods, values
        clashes = np.flatnonzero(again & (values[1:] != values[:-1]))
        starts = np.flatnonzero(np.concatenate([[True], ~again]))
        if not clashes.size:
            dropped = counted(int(again.sum()), "row")
            self.notes.tell(
                f"{name}: skipped {dropped} repeating a price.",
                "series with repeated rows",
            )
            return periods[starts], values[starts]
        if self.options.duplicates == "refuse":
            differs = np.isin(np.arange(len(values)), clashes)
            groups = periods.view(np.int64)
            raise self._clash(
                name, dated_prices, groups, differs, f"the {frequency.unit} of", periods
            )
        sizes = np.diff(starts, append=len(values))
        self.notes.tell(
            f"{name}: averaged the prices within "
            f"{counted(len(np.unique(periods[clashes])), frequency.unit)}.",
            "series with averaged prices",
        )
        # Dividing before adding keeps the sum from overflowing.
        averages = np.add.reduceat(values / np.repeat(sizes, sizes), starts)
        return periods[starts], averages

    def _clash(
        self,
        name: str,
        prices: DatedPrices,
        groups: Ints,
        differs: Bools,
        span: str,
        periods: Days,
    ) -> RefusedError:
        """The error for a group of rows that should have one price and has several."""
        at = int(differs.argmax())
        first = prices.only(groups == groups[at])
        others = len(np.unique(periods[differs])) - 1
        found = listed(
            f"{value:.10g} in row {self.rows[p]}"
            for value, p in zip(first.values, first.positions, strict=True)
        )
        more = f"; and for {counted(others, 'other period')}" if others else ""
        remedy = self.descriptions.remedy(prices.positions, groups, prices.values)
        if remedy and self.descriptions.has_vintages:
            remedy += " If they are forecasts or futures, give --forecasts-by NAME."
        return RefusedError(
            f"{name!r} has different prices for {span} {periods[at]}: {found}{more}. "
            f"{remedy or self._other_remedy(prices)}"
        )

    def _other_remedy(self, prices: DatedPrices) -> str:
        """Offers averaging only where the rows show that they are of one good."""
        days = prices.days.view(np.int64)
        values = np.unique(prices.values, return_inverse=True)[1]
        times = combined(days, self.slots.codes[prices.positions])
        average = "average them with --duplicates average"
        if repeats(days) == repeats(days, values):
            daily = (
                ""
                if self.options.frequency
                else ", or keep each with --frequency daily"
            )
            return f"They are for different days: {average}{daily}."
        if repeats(times) == repeats(times, values):
            return f"They are for different times of day: {average}."
        if self.lists_deals:
            return f"They seem to be several deals in it: {average}."
        return NOTHING_TELLS_APART


def _placeholder_zeros(values: Floats) -> Bools:
    """The zeros that stand among prices of one sign, all far from zero."""
    zeros, prices = np.flatnonzero(values == 0), np.flatnonzero(values)
    placeholder = np.zeros(len(values), dtype=bool)
    if not prices.size:
        return placeholder
    width = min(_NEIGHBOURS, len(prices))
    starts = np.clip(
        np.searchsorted(prices, zeros) - width // 2, 0, len(prices) - width
    )
    around = values[prices[starts[:, None] + np.arange(width)]]
    sizes = np.abs(around)
    step = np.median(np.abs(np.diff(sizes)), axis=1) if width > 1 else 0
    one_sign = np.abs(np.sign(around).sum(axis=1)) == width
    placeholder[zeros] = one_sign & (sizes.min(axis=1) / _STEPS_FROM_ZERO > step)
    return placeholder
