"""Finds dates that are valid but cannot be meant, often a spreadsheet's doing."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Days, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes
from service.sources.tables.cells.date_cell import DateCell, Form, Resolution

_MORE_THAN_A_YEAR, _MOST_MONTHS = 13, 2400
_EARLIEST, _LATEST = np.datetime64("1500-01-01"), np.datetime64("2400-01-01")
_FIRST_SHORT_YEAR = np.datetime64("1950-01-01")
_DAY_AND_MONTH = re.compile(r"(?:[0-2]\d|3[01])\D+|[^\d-]+ (?:[0-2]\d|3[01])")
_UTC_EVENING = re.compile(
    r"[T ](?:1[2-9]|2[0-3]):[03]0(?::00(?:\.0+)?)?(?:Z|\+00(?::?00)?)$"
)


@dataclass(frozen=True, eq=False)
class ReadDates:
    """A column's distinct texts and what they were read as, by code."""

    texts: list[str]
    date_cells: dict[int, DateCell]
    days: Days
    codes: Ints
    """Of each row."""
    first_cells: list[str]
    """A few, with their times."""
    cite: Callable[[int], str]

    def codes_of(self, resolution: Resolution) -> list[int]:
        cells = self.date_cells.items()
        return [code for code, one in cells if one.resolution is resolution]


def check_dates(read: ReadDates, expected: Frequency | None, notes: Notes) -> None:
    _refuse_half_converted(read)
    _check_yearless(read, notes)
    _refuse_other_calendar(read)
    _warn_of_era_years(read, notes)
    _refuse_fiscal_years(read)
    if expected is not Frequency.DAILY:
        _refuse_months_made_days(read)
    _warn_of_a_day_early(read, notes)
    _tell_of_numbers(read, notes)


def _refuse_half_converted(read: ReadDates) -> None:
    """Refuses dates that a spreadsheet in the wrong locale has partly converted.

    It swaps day and month where that gives a valid date, and leaves the other cells
    as text.
    """
    cells = read.date_cells
    left = [code for code, one in cells.items() if one.is_ambiguous]
    converted = [one.readings[0] for one in cells.values() if not one.is_ambiguous]
    if not (left and converted and all(day and day.day <= 12 for day in converted)):
        return
    if any(all(cells[code].readings[:2]) for code in left):
        return
    in_file_order = read.days[~np.isnat(read.days)].tolist()
    if len({earlier < later for earlier, later in pairwise(in_file_order)}) > 1:
        raise RefusedError(
            f"{read.cite(left[0])} is text, among dates that are out of "
            "order and never after the 12th: a spreadsheet seems to have swapped "
            "their days and months. Use the original download."
        )


def _check_yearless(read: ReadDates, notes: Notes) -> None:
    """Refuses `Jan 02`, `Jan 03`: days without a year, not two Januaries.

    `15-Jan`, `15-Feb` may be days or the months of 2015.
    """
    short = [
        code for code, one in read.date_cells.items() if one.form is Form.SHORT_MONTH
    ]
    if (
        len(short) > 1
        and np.median(np.abs(np.diff(read.days[short].view(np.int64)))) >= 365
    ):
        raise RefusedError(
            f"{read.cite(short[0])} seems to be a day without a year. Write the "
            "year in full."
        )
    numbers = {re.sub(r"\D", "", read.texts[code]) for code in short}
    if len(numbers) == 1 and _DAY_AND_MONTH.fullmatch(read.texts[short[0]]):
        month = read.days[short[0]].item()
        notes.warn(
            f"{read.cite(short[0])} was read as the month {month:%Y-%m}. "
            "If it is a day, write the year in full."
        )


def _refuse_other_calendar(read: ReadDates) -> None:
    """Refuses years of other calendars.

    2024 is 1403 in Iran, 1445 in the Islamic calendar and 2567 in Thailand.
    """
    dated = np.flatnonzero(~np.isnat(read.days))
    if (
        dated.size
        and not ((read.days[dated] >= _EARLIEST) & (read.days[dated] < _LATEST)).any()
    ):
        raise RefusedError(
            f"{read.cite(dated[0])} and the other dates seem not to be of the "
            "Gregorian calendar. Convert them."
        )


def _warn_of_era_years(read: ReadDates, notes: Notes) -> None:
    """Warns of two-digit years that come out before 1950. Japan's year 30 was 2018."""
    early = np.flatnonzero(read.days < _FIRST_SHORT_YEAR)
    if early.size and not re.search(r"\d{4}", read.texts[early[0]]):
        notes.warn(
            f"{read.cite(early[0])} was read as {read.days[early[0]]}. If its year is "
            "of another century or calendar, write it with four digits."
        )


def _refuse_fiscal_years(read: ReadDates) -> None:
    """Refuses months that are labelled with a fiscal year.

    They follow each other in order, but the year changes at a month other than
    January.
    """
    positions = read.codes_of(Resolution.MONTH)
    steps = np.diff(Frequency.MONTHLY.number(read.days[positions]))
    # If some months occur more often than others, the years are merely mistyped.
    equally_often = len(set(np.bincount(read.codes)[positions])) == 1
    kinds = set(steps.tolist())
    is_fiscal = kinds - {13} == {1, -11} or kinds - {-13} == {-1, 11}
    if is_fiscal and equally_often:
        turns = np.flatnonzero(np.abs(steps) == 13) + 1
        new_year = positions[turns[0] if turns.size else 0]
        raise RefusedError(
            f"{read.cite(new_year)} starts a year in the middle of the months, so "
            "the years seem not to be calendar years. Add a column of dates."
        )


def _refuse_months_made_days(read: ReadDates) -> None:
    """Refuses months that a spreadsheet has turned into days.

    It takes 01/03/2021 for 3 January, and Mar-21 for 21 March of the current year.
    """
    positions = read.codes_of(Resolution.DAY)
    if not _MORE_THAN_A_YEAR <= len(positions) <= _MOST_MONTHS:
        return
    in_file_order: list[date] = read.days[positions].tolist()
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
            f"{read.cite(positions[1])} and the other dates seem to be months "
            f"that were taken for days: {symptom}. Check --date-order, or use the "
            "original download. If they are right, give --frequency daily."
        )


def _warn_of_a_day_early(read: ReadDates, notes: Notes) -> None:
    """Warns if evening times in UTC seem to mean the next day.

    East of Greenwich, a day begins on the evening before in UTC. So does a futures
    market's session.
    """
    if not _evening_in_utc(read.first_cells):
        return
    days = read.days[~np.isnat(read.days)]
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


def _tell_of_numbers(read: ReadDates, notes: Notes) -> None:
    for code in read.codes_of(Resolution.DAY):
        if read.date_cells[code].form is Form.NUMBER:
            text = read.texts[code]
            is_serial = len(text.partition(".")[0]) == 5
            kind = "spreadsheet serials" if is_serial else "Unix times, taken in UTC"
            notes.tell(f"Dates are {kind}: {text} is {read.days[code]}.")
            return


def _evening_in_utc(cells: list[str]) -> bool:
    """Whether most cells are Unix or UTC times after noon, on a whole or half hour."""

    def is_evening(text: str) -> bool:
        if text.isdecimal() and 9 <= len(text) <= 13:
            seconds = int(text) // (1000 if len(text) > 10 else 1) % 86_400
            return seconds >= 43_200 and seconds % 1800 == 0
        return _UTC_EVENING.search(text) is not None

    return sum(map(is_evening, cells)) > len(cells) / 2
