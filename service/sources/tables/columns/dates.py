"""Reads a column of dates, using the whole column to tell days from months."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from service.errors import RefusedError
from service.formatting import quoted
from service.series.arrays import Bools, Days, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes
from service.sources.options import DateOrder
from service.sources.tables.cells.date_cell import (
    ORDERS,
    TIME_OF_DAY,
    DateCell,
    Form,
    Resolution,
    parse_date,
)
from service.sources.tables.cells.grid import Texts, distinct, texts
from service.sources.tables.cells.times import minute_of_day
from service.sources.tables.columns.date_checks import ReadDates, check_dates
from service.sources.tables.columns.frequency import (
    coverage,
    evident_frequency,
    is_yearly,
)

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DATE = np.iinfo(np.int64).min  # NaT
# An order is chosen if its dates fill at least _REGULAR of their periods (weekdays fill
# 71%) and every other order's fill at most _SCATTERED.
_REGULAR, _SCATTERED, _ENOUGH_DATES = 0.6, 0.2, 6
_FIRST_FEW = 50


@dataclass(frozen=True, eq=False)
class Dates:
    days: Days
    """NaT in a row without a date."""
    resolutions: NDArray[np.int8]


class DateColumn:
    """A column of dates. Each distinct text has a code, and is parsed only once."""

    def __init__(self, cells: Texts, rows: Ints) -> None:
        self._rows = rows
        self._codes, self._texts = distinct(cells)
        self._with_times = self._codes, self._texts
        # Without their times, a million timestamps are a few thousand distinct texts.
        if any(":" in text for text in self._texts[:_FIRST_FEW]):
            codes, self._texts = distinct(
                texts(TIME_OF_DAY.sub("", text) for text in self._texts)
            )
            self._codes = codes[self._codes]
        date_cells = [parse_date(text) for text in self._texts]
        written = sum(cell.form > Form.NUMBER for cell in date_cells if cell)
        if written > len(date_cells) / 2:
            # Among written dates, a bare number may be a stray figure and not a date.
            date_cells = _without_strays(date_cells)
        self._date_cells = date_cells
        is_dated = np.array([date_cell is not None for date_cell in date_cells])
        self.dated: Bools = is_dated[self._codes]

    def read(
        self, order: DateOrder | None, expected: Frequency | None, notes: Notes
    ) -> Dates:
        """`expected` is the frequency that the series are known to have."""
        date_cells = {code: one for code, one in enumerate(self._date_cells) if one}
        ambiguous = [code for code, one in date_cells.items() if one.is_ambiguous]
        chosen: str = order or (
            self._settle(ambiguous, expected) if ambiguous else ORDERS[0]
        )
        if ambiguous:
            invalid = self._first_invalid(ambiguous, chosen)
            if invalid is not None:
                raise RefusedError(
                    f"{self._cite(invalid)} is not a date with the "
                    f"{_ORDER_NAMES[chosen]}."
                )
            notes.tell(
                f"Dates such as {quoted(self._texts[ambiguous[0]])} have the "
                f"{_ORDER_NAMES[chosen]}."
            )
        days = self._days(chosen)
        read = ReadDates(
            texts=self._texts,
            date_cells=date_cells,
            days=days,
            codes=self._codes,
            first_cells=self._with_times[1][:_FIRST_FEW],
            cite=self._cite,
        )
        check_dates(read, expected, notes)
        resolutions = np.array(
            [
                date_cell.resolution if date_cell else Resolution.DAY
                for date_cell in self._date_cells
            ],
            dtype=np.int8,
        )
        return Dates(days[self._codes], resolutions[self._codes])

    def minutes(self) -> Ints:
        """Each row's time of day, in minutes."""
        codes, cells = self._with_times
        return np.array([minute_of_day(cell) for cell in cells])[codes]

    def _settle(self, ambiguous: list[int], expected: Frequency | None) -> str:
        """Chooses the order of day, month and year, or refuses if it is unclear."""
        first_invalid = {
            order: self._first_invalid(ambiguous, order) for order in ORDERS
        }
        possible = [
            order for order, invalid in first_invalid.items() if invalid is None
        ]
        if not possible:
            raise RefusedError(
                "The dates follow no one order. "
                f"{self._cite(first_invalid['dmy'] or 0)} cannot have the day first. "
                f"{self._cite(first_invalid['mdy'] or 0)} cannot have the month first. "
                "Correct one of them."
            )
        readings = {order: self._days(order) for order in possible}
        # As integers, since NaT does not equal itself.
        numbers = np.array([days.view(np.int64) for days in readings.values()])
        differing = np.flatnonzero((numbers != numbers[0]).any(axis=0))
        if not differing.size:
            return possible[0]
        distinct_days = {
            order: np.unique(days[~np.isnat(days)]) for order, days in readings.items()
        }
        winner = _most_regular(distinct_days, expected)
        if winner:
            return winner
        example = int(differing[0])
        date_cell = self._date_cells[example]
        if date_cell and date_cell.form is Form.WORDS:
            # With a named month, as in 30-Mar-22, a two-digit year comes last.
            return possible[0]
        meanings = " or ".join(
            f"{days[example]} (--date-order {order})"
            for order, days in readings.items()
        )
        raise RefusedError(
            f"{self._cite(example)} could be {meanings}, and no other date settles it. "
            "Say which."
        )

    def _first_invalid(self, positions: list[int], order: str) -> int | None:
        """The first of these dates that is invalid in this order."""
        which = ORDERS.index(order)
        for position in positions:
            date_cell = self._date_cells[position]
            if date_cell and date_cell.readings[which] is None:
                return position
        return None

    def _days(self, order: str) -> Days:
        which = ORDERS.index(order)
        days = [
            date_cell.readings[which] if date_cell else None
            for date_cell in self._date_cells
        ]
        numbers = [day.toordinal() - _EPOCH if day else _NO_DATE for day in days]
        return np.array(numbers).view("datetime64[D]")

    def _cite(self, code: int) -> str:
        """The first row that has this text, and the text, to begin a message."""
        row = self._rows[np.argmax(self._codes == code)]
        return f"Row {row}: {quoted(self._texts[code])}"


def _without_strays(date_cells: list[DateCell | None]) -> list[DateCell | None]:
    """Drops bare numbers that, read as dates, lie far outside the written dates."""
    years = [
        day.year
        for date_cell in date_cells
        if date_cell and date_cell.form > Form.NUMBER
        for day in date_cell.readings
        if day
    ]
    span = range(min(years) - 1, max(years) + 2)

    def stray(date_cell: DateCell) -> bool:
        day = date_cell.readings[0]
        return (
            date_cell.form is Form.NUMBER
            and date_cell.resolution is not Resolution.YEAR
            and not (day and day.year in span)
        )

    return [
        None if date_cell and stray(date_cell) else date_cell
        for date_cell in date_cells
    ]


def _most_regular(readings: dict[str, Days], expected: Frequency | None) -> str | None:
    """The order whose dates form a regular series, if only one does."""
    if expected:
        fitting = [
            order
            for order, days in readings.items()
            if len(days) > 1 and _fits(days, expected)
        ]
        if len(fitting) == 1:
            return fitting[0]
    # Swapping day and year puts neighbouring dates a year apart. Two dates are enough
    # to see that.
    enough = _ENOUGH_DATES if {"dmy", "mdy"} <= readings.keys() else 2
    if min(map(len, readings.values())) < enough:
        return None
    filled = {
        order: 0 if is_yearly(days) else coverage(days, evident_frequency(days))
        for order, days in readings.items()
    }
    best, second, *_ = sorted(filled, key=filled.__getitem__, reverse=True)
    return best if filled[best] >= _REGULAR and filled[second] <= _SCATTERED else None


def _fits(days: Days, frequency: Frequency) -> bool:
    return (
        evident_frequency(days) is frequency and coverage(days, frequency) >= _SCATTERED
    )
