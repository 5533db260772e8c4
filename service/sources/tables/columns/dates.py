"""Reads a column of dates, using the whole column to tell days from months."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from service.errors import RefusedError
from service.series.arrays import Bools, Days, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes, quoted
from service.sources.options import DateOrder, ReadOptions
from service.sources.tables.cells import vocabulary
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
from service.sources.tables.columns.frequency import (
    coverage,
    evident_frequency,
    is_yearly,
)
from service.sources.tables.layout.table import Table

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DATE = np.iinfo(np.int64).min  # NaT
# An order is chosen if its dates fill at least _REGULAR of their periods (weekdays fill
# 71%) and every other order's fill at most _SCATTERED.
_REGULAR, _SCATTERED, _ENOUGH_DATES = 0.6, 0.2, 6
_FIRST_FEW = 50
_MORE_THAN_A_YEAR, _MOST_MONTHS = 13, 2400
_EARLIEST, _LATEST = np.datetime64("1500-01-01"), np.datetime64("2400-01-01")
_DAY_AND_MONTH = re.compile(r"(?:[0-2]\d|3[01])\D+|[^\d-]+ (?:[0-2]\d|3[01])")
_UTC_EVENING = re.compile(
    r"[T ](?:1[2-9]|2[0-3]):[03]0(?::00(?:\.0+)?)?(?:Z|\+00(?::?00)?)$"
)


@dataclass(frozen=True, eq=False)
class Dates:
    days: Days
    """NaT in a row without a date."""
    resolutions: NDArray[np.int8]


def read_dates(
    table: Table,
    column: "DateColumn",
    stored: set[Frequency | None],
    options: ReadOptions,
    notes: Notes,
) -> Dates:
    """`stored` holds the frequency of each series of the table; None for a new one."""
    expected = options.frequency or (next(iter(stored)) if len(stored) == 1 else None)
    dates = column.read(options.date_order, expected, notes)
    if table.numbers_its_periods:
        dates = _settle_numbered_periods(dates, expected, notes)
    head = table.date_columns[0]
    if (
        vocabulary.names_fiscal_periods(head.name)
        and (dates.resolutions != Resolution.DAY).any()
    ):
        notes.warn(
            f"The periods under {head.title} were read as those of the calendar year. "
            "If their year begins in another month, add a column of dates."
        )
    return _with_offsets(table, dates, notes)


def _with_offsets(table: Table, dates: Dates, notes: Notes) -> Dates:
    """Dates the prices of a table with a column for each day of the week or month."""
    offsets = table.day_offsets
    if offsets is None:
        return dates
    if table.offsets_are_weekdays:
        weekdays = (dates.days.view(np.int64) + 3) % 7  # 1970 began on a Thursday
        words = set(vocabulary.fold(table.date_columns[0].name).split())
        is_start, is_end = ((weekdays == offsets[at]).mean() > 0.5 for at in (0, -1))
        if is_start or (not is_end and words & vocabulary.START.keys()):
            firsts = (offsets[0] - weekdays + 3) % 7 - 3
        elif is_end or words & vocabulary.END.keys():
            firsts = (
                (offsets[-1] - weekdays + 3) % 7 - 3 - (offsets[-1] - offsets[0]) % 7
            )
        else:
            raise RefusedError(
                "There is a column for each weekday, but the dates are not of the first "
                "or the last. Head them 'Week starting' or 'Week ending'."
            )
        offsets = firsts + (offsets - offsets[0]) % 7
    period = "week" if table.offsets_are_weekdays else "month"
    notes.tell(f"Each row is a {period}, with a column for each day.")
    days = dates.days + offsets.astype("timedelta64[D]")
    return Dates(days, np.full_like(dates.resolutions, Resolution.DAY))


def _settle_numbered_periods(
    dates: Dates, expected: Frequency | None, notes: Notes
) -> Dates:
    """Decides whether periods numbered 1, 2, 3, … are months or quarters.

    They arrive read as months. If none is above 4, they may be quarters.
    """
    numbered = ~np.isnat(dates.days) & (dates.resolutions == Resolution.MONTH)
    years, parts = np.divmod(
        dates.days[numbered].astype("datetime64[M]").view(np.int64), 12
    )
    if not parts.size or parts.max() >= 4 or expected is Frequency.MONTHLY:
        return dates
    if expected is not Frequency.QUARTERLY:
        starts_again = np.isin(years[parts == 3] + 1, years[parts == 0]).any()
        if not starts_again:
            raise RefusedError(
                f"The periods are numbered up to {parts.max() + 1}, so they could be "
                "months or quarters. Say which: --frequency monthly or --frequency "
                "quarterly."
            )
        notes.tell(
            "The periods start again after 4, so they are quarters. If not, give "
            "--frequency monthly."
        )
    days, resolutions = dates.days.copy(), dates.resolutions.copy()
    days[numbered] = (12 * years + 3 * parts).view("datetime64[M]")
    resolutions[numbered] = Resolution.QUARTER
    return Dates(days, resolutions)


class DateColumn:
    """A column of dates. Each distinct text has a code, and is parsed only once."""

    def __init__(self, cells: Texts, rows: Ints) -> None:
        self._rows = rows
        self._codes, self._texts = distinct(cells)
        self._with_times = self._codes, self._texts
        self._evening = _evening_in_utc(self._texts[:_FIRST_FEW])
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
        ambiguous = self._where(lambda date_cell: len(set(date_cell.readings)) > 1)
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
        self._refuse_half_converted(days, ambiguous)
        self._check_yearless(days, notes)
        self._refuse_other_calendar(days)
        self._refuse_fiscal_years(days)
        if expected is not Frequency.DAILY:
            self._refuse_months_made_days(days)
        self._warn_of_a_day_early(days, notes)
        self._tell_of_numbers(days, notes)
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

    def _where(self, test: Callable[[DateCell], bool]) -> list[int]:
        """The codes of the dates that pass the test."""
        return [
            i
            for i, date_cell in enumerate(self._date_cells)
            if date_cell and test(date_cell)
        ]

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

    def _refuse_half_converted(self, days: Days, ambiguous: list[int]) -> None:
        """Refuses dates that a spreadsheet in the wrong locale has partly converted.

        It swaps day and month where that gives a valid date, and leaves the other cells
        as text.
        """
        left = set(ambiguous)
        date_cells = [
            (i, date_cell) for i, date_cell in enumerate(self._date_cells) if date_cell
        ]
        converted = [
            date_cell.readings[0] for i, date_cell in date_cells if i not in left
        ]
        if (
            not left
            or not converted
            or any(day is None or day.day > 12 for day in converted)
        ):
            return
        if any(all(date_cell.readings[:2]) for i, date_cell in date_cells if i in left):
            return
        in_file_order = days[~np.isnat(days)].tolist()
        if len({earlier < later for earlier, later in pairwise(in_file_order)}) > 1:
            raise RefusedError(
                f"{self._cite(ambiguous[0])} is text, among dates that are out of "
                "order and never after the 12th: a spreadsheet seems to have swapped "
                "their days and months. Use the original download."
            )

    def _check_yearless(self, days: Days, notes: Notes) -> None:
        """Refuses `Jan 02`, `Jan 03`: days without a year, not two Januaries.

        `15-Jan`, `15-Feb` may be days or the months of 2015.
        """
        short = self._where(lambda date_cell: date_cell.form is Form.SHORT_MONTH)
        if (
            len(short) > 1
            and np.median(np.abs(np.diff(days[short].view(np.int64)))) >= 365
        ):
            raise RefusedError(
                f"{self._cite(short[0])} seems to be a day without a year. Write the "
                "year in full."
            )
        numbers = {re.sub(r"\D", "", self._texts[code]) for code in short}
        if len(numbers) == 1 and _DAY_AND_MONTH.fullmatch(self._texts[short[0]]):
            notes.warn(
                f"{self._cite(short[0])} was read as the month {days[short[0]].item():%Y-%m}. "
                "If it is a day, write the year in full."
            )

    def _refuse_other_calendar(self, days: Days) -> None:
        """Refuses years of other calendars.

        2024 is 1403 in Iran, 1445 in the Islamic calendar and 2567 in Thailand.
        """
        dated = np.flatnonzero(~np.isnat(days))
        if (
            dated.size
            and not ((days[dated] >= _EARLIEST) & (days[dated] < _LATEST)).any()
        ):
            raise RefusedError(
                f"{self._cite(dated[0])} and the other dates seem not to be of the "
                "Gregorian calendar. Convert them."
            )

    def _refuse_fiscal_years(self, days: Days) -> None:
        """Refuses months that are labelled with a fiscal year.

        They follow each other in order, but the year changes at a month other than
        January.
        """
        positions = self._where(
            lambda date_cell: date_cell.resolution is Resolution.MONTH
        )
        steps = np.diff(Frequency.MONTHLY.number(days[positions]))
        # If some months occur more often than others, the years are merely mistyped.
        equally_often = len(set(np.bincount(self._codes)[positions])) == 1
        if set(steps.tolist()) in ({1, -11, 13}, {-1, 11, -13}) and equally_often:
            new_year = positions[np.argmax(np.abs(steps) == 13) + 1]
            raise RefusedError(
                f"{self._cite(new_year)} starts a year in the middle of the months, so "
                "the years seem not to be calendar years. Add a column of dates."
            )

    def _refuse_months_made_days(self, days: Days) -> None:
        """Refuses months that a spreadsheet has turned into days.

        It takes 01/03/2021 for 3 January, and Mar-21 for 21 March of the current year.
        """
        positions = self._where(
            lambda date_cell: date_cell.resolution is Resolution.DAY
        )
        if not _MORE_THAN_A_YEAR <= len(positions) <= _MOST_MONTHS:
            return
        in_file_order: list[date] = days[positions].tolist()
        years = Counter(day.year for day in in_file_order)
        swapped = len(years) > 1 and all(
            day.month == 1 and day.day <= 12 for day in in_file_order
        )
        # The months before 2001 and after 2031 are no valid days, so they stay right.
        year, count = years.most_common(1)[0]
        months = [12 * day.day + day.month for day in in_file_order if day.year == year]
        are_months = count >= _MORE_THAN_A_YEAR and set(np.diff(months)) in ({1}, {-1})
        if swapped or are_months:
            symptom = (
                "all are 1 to 12 January"
                if swapped
                else "their day goes up by one each January"
            )
            raise RefusedError(
                f"{self._cite(positions[1])} and the other dates seem to be months "
                f"that were taken for days: {symptom}. Check --date-order, or use the "
                "original download. If they are right, give --frequency daily."
            )

    def _warn_of_a_day_early(self, days: Days, notes: Notes) -> None:
        """Warns if evening times in UTC seem to mean the next day.

        East of Greenwich, a day begins on the evening before in UTC. So does a futures
        market's session.
        """
        if not self._evening:
            return
        days = days[~np.isnat(days)]
        sundays, fridays = (
            np.is_busday(days, weekmask=day).any() for day in ("Sun", "Fri")
        )
        all_month_ends = (Frequency.MONTHLY.last_day(days) == days).all()
        if (sundays and not fridays) or all_month_ends:
            notes.warn(
                "The times are late in the day in UTC, and the next day seems to be "
                "meant: prices may be dated a period early. If so, export them with "
                "local dates."
            )

    def _tell_of_numbers(self, days: Days, notes: Notes) -> None:
        for text, date_cell, day in zip(
            self._texts, self._date_cells, days, strict=True
        ):
            if (
                date_cell
                and date_cell.form is Form.NUMBER
                and date_cell.resolution is Resolution.DAY
            ):
                kind = (
                    "spreadsheet serials"
                    if len(text.partition(".")[0]) == 5
                    else "Unix times, taken in UTC"
                )
                notes.tell(f"Dates are {kind}: {text} is {day}.")
                return

    def _cite(self, code: int) -> str:
        """The first row that has this text, and the text, to begin a message."""
        row = self._rows[np.argmax(self._codes == code)]
        return f"Row {row}: {quoted(self._texts[code])}"


def _evening_in_utc(cells: list[str]) -> bool:
    """Whether most cells are Unix or UTC times after noon, on a whole or half hour."""

    def is_evening(text: str) -> bool:
        if text.isdecimal() and 9 <= len(text) <= 13:
            seconds = int(text) // (1000 if len(text) > 10 else 1) % 86_400
            return seconds >= 43_200 and seconds % 1800 == 0
        return _UTC_EVENING.search(text) is not None

    return sum(map(is_evening, cells)) > len(cells) / 2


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
