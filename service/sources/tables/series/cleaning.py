"""One series' rows, made into one price per period."""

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
from service.sources.tables.cells.date_cell import Grain
from service.sources.tables.columns.frequency import GRAIN, settle_frequency
from service.sources.tables.layout.headers import Column

# A zero is judged against this many prices around it. They are far from zero when the nearest of them is
# more than this many of their usual steps away.
_NEIGHBOURS, _STEPS_FROM_ZERO = 6, 3
_CODES_FOR_NO_PRICE = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -9999,
    -99_999,
    -999_999,
)


@dataclass(frozen=True, eq=False)
class Entries:
    """The dated prices of a series, by date."""

    days: Days
    grains: NDArray[np.int8]
    values: Floats
    places: Ints
    """Where each is in the table's body."""

    def only(self, kept: Bools) -> Self:
        return type(self)(
            self.days[kept], self.grains[kept], self.values[kept], self.places[kept]
        )


@dataclass(frozen=True, eq=False)
class Cleaner:
    rows: Ints
    descriptions: Sequence[Column]
    """The columns that might tell apart two rows of one date."""
    options: ReadOptions
    notes: Notes

    def clean(
        self, name: str, entries: Entries, stored: Frequency | None
    ) -> Observations:
        frequency, entries = self._at_one_frequency(name, entries, stored)
        if not self.options.keep_zeros:
            entries = self._without_placeholders(name, entries)
        self._warn_of_codes(name, entries.values)
        periods, values = self._one_per_period(name, entries, frequency)
        tomorrow = np.datetime64(datetime.now(UTC).date()) + np.timedelta64(1, "D")
        if (ahead := periods > tomorrow).any():
            self.notes.warn(
                f"{name} has {counted(int(ahead.sum()), 'price')} dated in the future, "
                f"from {periods[ahead][0]}.",
                "series with future dates",
            )
        return Observations(name, periods, values, frequency)

    def _at_one_frequency(
        self, name: str, entries: Entries, stored: Frequency | None
    ) -> tuple[Frequency, Entries]:
        """Statistics offices list yearly and quarterly averages among the months; those are left out."""
        counts = np.bincount(entries.grains, minlength=len(Grain))
        grain = (
            Grain(int(counts[: Grain.YEAR].argmax()))
            if counts[: Grain.YEAR].any()
            else Grain.YEAR
        )
        wanted = self.options.frequency or stored
        chosen_among_several = (
            wanted is not None and counts[GRAIN[wanted]] > 0 and grain is not Grain.DAY
        )
        if wanted and chosen_among_several:
            grain = GRAIN[wanted]
        days = entries.days[entries.grains == grain]
        distinct = days[np.concatenate([[True], days[1:] != days[:-1]])]
        frequency = settle_frequency(
            name, distinct, grain, self.options.frequency, stored, self.notes
        )
        other = entries.grains > GRAIN[frequency]
        if chosen_among_several:
            other |= (entries.grains != grain) & (entries.grains != Grain.DAY)
        if other.any():
            self.notes.warn(
                f"{name}: skipped {counted(int(other.sum()), 'price')} for a period other than a "
                f"{frequency.unit}: "
                f"{rows_named(self.rows[entries.places[other]])}.",
                "series with prices for other periods",
            )
        return frequency, entries.only(~other) if other.any() else entries

    def _without_placeholders(self, name: str, entries: Entries) -> Entries:
        if entries.values.all():
            return entries
        placeholder = _placeholder_zeros(entries.values)
        if placeholder.any():
            self.notes.warn(
                f"{name}: skipped 0 as a placeholder on {listed(map(str, entries.days[placeholder]))} "
                f"({rows_named(self.rows[entries.places[placeholder]])}). If it is a price, "
                "give --keep-zeros.",
                "series with placeholder zeros",
            )
        if (kept := (entries.values == 0) & ~placeholder).any():
            self.notes.warn(
                f"{name}: read 0 as a price on {listed(map(str, entries.days[kept]))}. "
                "If it stands for no price, give --missing 0.",
                "series with prices of zero",
            )
        return entries.only(~placeholder)

    def _warn_of_codes(self, name: str, values: Floats) -> None:
        negative = values[values < 0]
        if (
            negative.size
            and negative[0] in _CODES_FOR_NO_PRICE
            and (negative == negative[0]).all()
        ):
            self.notes.warn(
                f"{name}: read {negative[0]:g} as a price. "
                f"If it stands for no price, give --missing={negative[0]:g}.",
                "series with such numbers",
            )

    def _one_per_period(
        self, name: str, entries: Entries, frequency: Frequency
    ) -> tuple[Days, Floats]:
        periods, values = frequency.period_of(entries.days), entries.values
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
            raise self._clash(name, entries, periods, clashes, frequency)
        sizes = np.diff(starts, append=len(values))
        self.notes.tell(
            f"{name}: averaged the prices within "
            f"{counted(len(np.unique(periods[clashes])), frequency.unit)}.",
            "series with averaged prices",
        )
        return periods[starts], np.add.reduceat(
            values / np.repeat(sizes, sizes), starts
        )

    def _clash(
        self,
        name: str,
        entries: Entries,
        periods: Days,
        clashes: Ints,
        frequency: Frequency,
    ) -> RefusedError:
        first = entries.only(periods == periods[clashes[0]])
        others = len(np.unique(periods[clashes])) - 1
        prices = listed(
            f"{value:.10g} in row {self.rows[p]}"
            for value, p in zip(first.values, first.places, strict=True)
        )
        problem = f"{name!r} has different prices for the {frequency.unit} of {periods[clashes[0]]}: {prices}"
        problem += f"; and for {counted(others, 'other period')}." if others else "."
        pairs = entries.places[clashes], entries.places[clashes + 1]
        if column := self._telling_apart(*pairs):
            example = shlex.quote(f"{column.name}={column.cells[pairs[0][0]].strip()}")
            advice = (
                f"Column {column.title} tells them apart: choose with --where {example}, "
                f"or make a series of each with --series-column {shlex.quote(column.name)}"
            )
        elif len(np.unique(first.days)) > 1 and not self.options.frequency:
            advice = f"Remove the extra rows (or give --frequency daily, if the series is not {frequency})"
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
