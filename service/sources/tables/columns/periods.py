"""Dates a table's rows, where the cells alone do not say which period each is."""

import numpy as np

from service.errors import RefusedError
from service.series.calendars import Frequency
from service.sources.notes import Notes
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import Resolution
from service.sources.tables.columns.dates import DateColumn, Dates
from service.sources.tables.layout.table import Table


def read_dates(
    table: Table,
    column: DateColumn,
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
                "There is a column for each weekday, but the dates are not of the "
                "first or the last. Head them 'Week starting' or 'Week ending'."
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
