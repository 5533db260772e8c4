"""A table with a row for each date, and how to tell it from one beside it."""

import re
from dataclasses import dataclass
from functools import cached_property

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.grid import Grid, Texts, sample_cells
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.headers import Column, listed_positions

_PER_WATT_HOUR = re.compile(rf"{unit_text.MONEY}/[kM]Wh")
_NUMBERED_PERIOD = re.compile(r"\d\d?(?:\.0)?|\d{4}[-/]\d|\d[-/]\d{4}")


@dataclass(frozen=True, eq=False)
class Across:
    """Where the prices stand in a grid whose periods run across the columns."""

    grid: Grid
    headers: tuple[int, ...]
    """The positions of the rows that hold periods."""
    rows: Ints
    positions: Ints
    """With `rows`, each price's place in the grid."""


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    start: int
    """The position in the grid of the body's first row."""
    dates: Texts
    date_columns: tuple[Column, ...]
    other_dates: tuple[Column, ...]
    columns: tuple[Column, ...]
    """All of them, dates included."""
    across: Across | None = None
    """Where its cells are from, if it was reshaped."""
    lacks_a_header: bool = False
    """The header is one cell short, so each name may belong to the next column."""
    day_offsets: Ints | None = None
    """If dates name weeks or months: each row's weekday or day of the month, from 0."""
    offsets_are_weekdays: bool = False

    @property
    def rows(self) -> Ints:
        return self.grid.rows[self.start :]

    @property
    def written(self) -> Grid:
        """The grid as it was before any reshaping."""
        return self.across.grid if self.across else self.grid

    @cached_property
    def unit_of_power(self) -> str | None:
        """A unit such as EUR/MWh, if the titles name one and no header does."""
        has_own = any(column.unit for column in self.columns)
        found = set(_PER_WATT_HOUR.findall(self.title))
        return found.pop() if len(found) == 1 and not has_own else None

    @cached_property
    def title(self) -> str:
        """The sheet's name and all the text above the prices."""
        grid = self.written
        end = int(self.across.rows[0]) if self.across else self.start
        cells = (cell for column in grid.columns for cell in column[: min(end, 100)])
        return " ".join(filter(None, [grid.name, *cells]))

    @property
    def numbers_its_periods(self) -> bool:
        """Whether periods are numbered 1, 2, 3, … under a header like `Period`."""
        column = self.date_columns[-1]
        cells = sample_cells(column.cells)
        numbered = sum(_NUMBERED_PERIOD.fullmatch(cell) is not None for cell in cells)
        return (
            column.is_called(vocabulary.PERIOD) and numbered > sum(map(bool, cells)) / 2
        )


def own_columns(table: Table, chosen: bool) -> list[Column]:
    """The columns that the table's dates apply to.

    If several tables stand side by side, these are the columns up to the next one's
    dates. `chosen` says that the user named the date column.
    """
    dates = table.date_columns[0]
    rest = [
        column
        for column in table.columns
        if column not in (*table.date_columns, *table.other_dates)
    ]
    neighbours = tables_beside(table)
    if not neighbours:
        return rest
    if not chosen:
        starts = sorted([dates, *neighbours], key=lambda column: column.position)
        raise RefusedError(
            "It has tables side by side, each with its own dates. "
            f"Read one at a time with --date-column: {listed_positions(starts)}."
        )
    end = min(
        (
            neighbour.position
            for neighbour in neighbours
            if neighbour.position > dates.position
        ),
        default=len(table.columns),
    )
    return [column for column in rest if dates.position < column.position < end]


def tables_beside(table: Table) -> list[Column]:
    """The date columns of other tables in the same rows."""
    return [
        other
        for other in table.other_dates
        if _starts_a_table(other, table.date_columns[0], table)
    ]


def _starts_a_table(other: Column, dates: Column, table: Table) -> bool:
    """Whether `other` holds the dates of a second table beside the first.

    Both date columns must be followed by numbers, and its header must not suggest
    another kind of date.
    """
    # Exports rename a second `Date` to `Date2` or `Date.1`. Spreadsheet add-ins head
    # each table's dates with its ticker.
    headed_alike = any(
        vocabulary.is_date_header(part.rstrip(" ._0123456789")) for part in other.parts
    )
    headed_by_names = not dates.parts and not vocabulary.is_other_date(other.name)
    if other.parts and not (headed_alike or headed_by_names):
        return False
    left, right = sorted((other.position, dates.position))
    stretches = (table.columns[left + 1 : right], table.columns[right + 1 : right + 3])
    return all(
        any(
            is_number(cell)
            for column in stretch
            if column not in table.other_dates
            for cell in column.cells[:20]
        )
        for stretch in stretches
    )
