"""Reduces the rows of one series to one price per period."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np
from numpy.typing import NDArray

from service.errors import RefusedError
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes, counted, listed, rows_named
from service.sources.observations import Observations
from service.sources.options import ReadOptions
from service.sources.tables.cells.date_cell import Resolution
from service.sources.tables.columns.frequency import RESOLUTION, settle_frequency
from service.sources.tables.layout.headers import Column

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

    def only(self, kept: Bools) -> Self:
        return type(self)(
            self.days[kept],
            self.resolutions[kept],
            self.values[kept],
            self.positions[kept],
        )


@dataclass(frozen=True, eq=False)
class Cleaner:
    rows: Ints
    descriptions: Sequence[Column]
    """The columns that might tell apart two rows of one date."""
    options: ReadOptions
    notes: Notes

    def clean(
        self, name: str, dated_prices: DatedPrices, stored: Frequency | None
    ) -> Observations:
        frequency, dated_prices = self._at_one_frequency(name, dated_prices, stored)
        if not self.options.keep_zeros:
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
        repeats = periods[1:] == periods[:-1]
        if not repeats.any():
            return periods, values
        clashes = np.flatnonzero(repeats & (values[1:] != values[:-1]))
        starts = np.flatnonzero(np.concatenate([[True], ~repeats]))
        if not clashes.size:
            dropped = counted(int(repeats.sum()), "row")
            self.notes.tell(
                f"{name}: skipped {dropped} repeating a price.",
                "series with repeated rows",
            )
            return periods[starts], values[starts]
        if self.options.duplicates == "refuse":
            raise self._clash(
                name,
                dated_prices,
                periods=periods,
                clashes=clashes,
                frequency=frequency,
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
        dated_prices: DatedPrices,
        periods: Days,
        clashes: Ints,
        frequency: Frequency,
    ) -> RefusedError:
        """The error for different prices in one period, with the likeliest remedy."""
        first = dated_prices.only(periods == periods[clashes[0]])
        others = len(np.unique(periods[clashes])) - 1
        prices = listed(
            f"{value:.10g} in row {self.rows[p]}"
            for value, p in zip(first.values, first.positions, strict=True)
        )
        problem = (
            f"{name!r} has different prices for the {frequency.unit} of "
            f"{periods[clashes[0]]}: {prices}"
        )
        problem += f"; and for {counted(others, 'other period')}." if others else "."
        pairs = dated_prices.positions[clashes], dated_prices.positions[clashes + 1]
        column = self._telling_apart(*pairs)
        if column:
            example = shlex.quote(f"{column.name}={column.cells[pairs[0][0]].strip()}")
            advice = (
                f"Column {column.title} tells them apart: choose with --where "
                f"{example}, or make a series of each with --series-column "
                f"{shlex.quote(column.name)}"
            )
        elif len(np.unique(first.days)) > 1 and not self.options.frequency:
            advice = (
                "Remove the extra rows "
                f"(or give --frequency daily, if the series is not {frequency})"
            )
        else:
            advice = "Correct the rows"
        return RefusedError(
            f"{problem} {advice}, or average them with --duplicates average."
        )

    def _telling_apart(self, left: Ints, right: Ints) -> Column | None:
        differences = {
            column: int(np.sum(column.cells[left] != column.cells[right]))
            for column in self.descriptions
        }
        best = max(differences, key=differences.__getitem__, default=None)
        return best if best and differences[best] else None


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
