"""Reads the two dates of each forecast: the day it was made, and what it is for."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np

from service.errors import RefusedError
from service.formatting import quoted
from service.series.arrays import Days, Ints
from service.series.calendars import Frequency
from service.sources.forecasts import words
from service.sources.forecasts.target_cell import Target, is_day, parse_target
from service.sources.notes import Notes
from service.sources.options import DateOrder, ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import ORDERS, Resolution, parse_date
from service.sources.tables.cells.grid import Texts, distinct, texts
from service.sources.tables.columns.dates import DateColumn
from service.sources.tables.layout.table import Table

TODAY = "today"

_DAY_IN_A_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)"
)
_LONGEST_LABEL = 3
_DAY_AND_MONTH: tuple[DateOrder, ...] = ("dmy", "mdy")


@dataclass(frozen=True, eq=False)
class MadeOn:
    days: Days
    is_assumed: bool
    """True if they are only the latest that the days can have been."""


def day_for_all(table: Table, stem: str, options: ReadOptions, notes: Notes) -> str:
    """For a table without a column of them: `--made-on`, a title's, or the name's."""
    if options.made_on:
        if options.made_on != TODAY and not parse_date(options.made_on):
            raise RefusedError(
                f"--made-on {options.made_on} is neither a day nor a column. Write it "
                "like 2026-03-12, or today."
            )
        return options.made_on
    for index in range(table.start):
        day = _labelled_day(" ".join(table.grid.row(index)).split())
        if day:
            notes.tell(
                f"They were made on {day}, as row {table.grid.rows[index]} says."
            )
            return day
    named = _DAY_IN_A_NAME.search(stem)
    if named and is_day("-".join(named.groups())):
        notes.tell(f"They were made on {'-'.join(named.groups())}, as the name says.")
        return "-".join(named.groups())
    raise RefusedError(
        "It does not say when the forecasts were made. Give the day, or the column "
        'that has it: --made-on 2026-03-12. A source takes made_on = "today".'
    )


def _labelled_day(title: list[str]) -> str | None:
    """The day at the end of a title such as `Metals outlook, as of 12 March 2026`."""
    for start in range(1, len(title)):
        day = " ".join(title[start:]).rstrip(".)")
        before = vocabulary.fold(" ".join(title[:start])).split()
        labels = {" ".join(before[-count:]) for count in range(1, _LONGEST_LABEL + 1)}
        if is_day(day) and (labels & set(words.MADE_ON) or before == ["date"]):
            return day
    return None


def shared_order(made_on: Texts, targets: Texts) -> DateOrder | None:
    """The order of day and month, if the two columns together allow only one.

    Periods that are all firsts of a month in one order show it too.
    """

    def readings(cells: Texts, order: str) -> list[date | None]:
        parsed = map(parse_date, filter(is_day, distinct(cells)[1]))
        unclear = (one for one in parsed if one and one.is_ambiguous)
        return [one.readings[ORDERS.index(order)] for one in unclear]

    for order in _DAY_AND_MONTH:
        days = readings(targets, order)
        are_firsts = all(day and day.day == 1 for day in days)
        if are_firsts and len(set(days)) > 1 and all(readings(made_on, order)):
            return order
    return None


def read_made_on(
    cells: Texts, rows: Ints, order: DateOrder | None, notes: Notes
) -> MadeOn:
    """A forecast dated by its month may have come on the month's last day."""
    today = np.datetime64(datetime.now(UTC).date())
    if (cells == TODAY).all():
        return MadeOn(np.full(len(cells), today), is_assumed=True)
    dates = DateColumn(cells, rows).read(order, Frequency.DAILY, notes)
    is_month = dates.resolutions == Resolution.MONTH
    is_wrong = np.isnat(dates.days) | ~(
        is_month | (dates.resolutions == Resolution.DAY)
    )
    if is_wrong.any():
        at = is_wrong.argmax()
        raise RefusedError(
            f"Row {rows[at]}: {quoted(cells[at].strip())} is not the day on which its "
            "forecast was made. Write it like 2026-03-12."
        )
    if not is_month.any():
        return MadeOn(dates.days, is_assumed=False)
    notes.tell("Forecasts that name only a month count as made on its last day.")
    ends = np.minimum(Frequency.MONTHLY.last_day(dates.days), today)
    days = np.where(is_month, np.maximum(ends, dates.days), dates.days)
    return MadeOn(days, is_assumed=True)


def read_targets(
    cells: Texts,
    rows: Ints,
    made_on: Days,
    order: DateOrder | None,
    frequency: Frequency | None,
    notes: Notes,
) -> tuple[Days, Ints]:
    """Each forecast's first day, and its number of months. Every cell is a date."""
    codes, written = distinct(cells)
    targets = {code: parse_target(text) for code, text in enumerate(written)}
    dated = [code for code, target in targets.items() if target is None]
    if dated:
        first_rows = rows[np.unique(codes, return_index=True)[1]]
        day_cells = texts(written[code] for code in dated)
        column = DateColumn(day_cells, first_rows[dated])
        days = column.read(order, Frequency.DAILY, notes).days
        _refuse_contracts_made_days(days, made_on.min())
        months = _months_meant(days, frequency, notes)
        for code, day in zip(dated, days.tolist(), strict=True):
            month = day.month - (day.month - 1) % months
            is_short = not re.search(r"\d{4}", written[code])
            targets[code] = Target(day.year, month, months, 2 if is_short else 4)
    parts = [
        (one.year, one.month, one.months, one.digits) for one in targets.values() if one
    ]
    years, first_months, lengths, digits = np.array(parts)[codes].T
    numbers = 12 * (_full_years(years, digits, made_on) - 1970) + first_months - 1
    return Frequency.MONTHLY.first_day(numbers), lengths


def _full_years(years: Ints, digits: Ints, made_on: Days) -> Ints:
    """Two digits mean the nearest such year; one, the first from last year on."""
    made = made_on.astype("datetime64[Y]").astype(np.int64) + 1970
    earliest = made - np.where(digits == 1, 1, 50)
    return np.where(digits < 4, earliest + (years - earliest) % 10**digits, years)


def _months_meant(days: Days, frequency: Frequency | None, notes: Notes) -> int:
    """Whether days stand for their months, quarters or years."""
    if frequency in (Frequency.MONTHLY, Frequency.QUARTERLY):
        return 12 // frequency.per_year
    numbers = Frequency.MONTHLY.number(days)
    are_firsts = (days == Frequency.MONTHLY.period_of(days)).all()
    are_ends = (days == Frequency.MONTHLY.last_day(days)).all()
    for months, period in ((12, "years"), (3, "quarters")):
        places = set((numbers % months).tolist())
        fit = (are_firsts and places == {0}) or (are_ends and places == {months - 1})
        if fit and len(set(numbers.tolist())) > 1:
            notes.warn(
                f"The periods are days such as {days[0]}, and were read as whole "
                f"{period}. If they are single months, give --frequency monthly."
            )
            return months
    return 1


def _refuse_contracts_made_days(days: Days, made_on: np.datetime64) -> None:
    """A spreadsheet takes Mar-27 for 27 March of the year in which it is opened."""
    dates: list[date] = days.tolist()
    year = dates[0].year
    if (
        days.min() < made_on
        and len(dates) > 2
        and all(day.year == year and 0 <= day.day - year % 100 <= 10 for day in dates)
        and (days != Frequency.MONTHLY.last_day(days)).any()
    ):
        raise RefusedError(
            f"The periods are days such as {days.min()}, before the forecasts were "
            "made. A spreadsheet seems to have taken months such as Mar-27 for days. "
            "Use the original download."
        )
