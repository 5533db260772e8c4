"""Locates the table in a grid: its header rows, its dates and its body."""

import re
from dataclasses import dataclass

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import is_date, parse_date, resembles_date
from service.sources.tables.cells.grid import Grid, Texts, sample_cells
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.date_search import HEADER_ROWS, Candidate, candidates
from service.sources.tables.layout.headers import Column, listed_positions, name_columns
from service.sources.tables.layout.partial_dates import with_full_dates
from service.sources.tables.layout.reshape import to_long_format

_NUMBERED_PERIOD = re.compile(r"\d\d?(?:\.0)?|\d{4}[-/]\d|\d[-/]\d{4}")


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
    original: Grid | None
    """The grid as it was written, if its periods ran across the columns."""
    lacks_a_header: bool
    """The header is one cell short, so each name may belong to the next column."""

    @property
    def rows(self) -> Ints:
        return self.grid.rows[self.start :]

    @property
    def transposed(self) -> bool:
        return self.original is not None

    @property
    def numbers_its_periods(self) -> bool:
        """Whether periods are numbered 1, 2, 3, … under a header like `Period`."""
        column = self.date_columns[-1]
        cells = sample_cells(column.cells)
        numbered = sum(_NUMBERED_PERIOD.fullmatch(cell) is not None for cell in cells)
        return (
            column.rank_in(vocabulary.PERIOD) is not None
            and numbered > sum(map(bool, cells)) / 2
        )


def find_table(written: Grid, options: ReadOptions) -> Table | None:
    """None if the grid has no dates beside numbers."""
    long = None if options.date_column else to_long_format(written)
    grid = long or with_full_dates(written)
    found = candidates(grid, "#1" if long else options.date_column)
    if not found:
        return None
    best = found[0]
    start = _first_row(grid, best)
    if start is None:
        return None
    header = [grid.row(index) for index in range(max(start - HEADER_ROWS, 0), start)]
    short = _is_one_short(header, grid, start, best.positions[0])
    shifted = short and (
        best.positions[0] == 1 or vocabulary.quote_in(header[-1][0]) is not None
    )
    if shifted:
        header[-1] = ["", *header[-1][:-1]]
    columns = name_columns(
        header, [column[start:] for column in grid.columns], best.positions[0]
    )
    every = found if options.date_column is None else candidates(grid, None)
    others = sorted(
        {position for one in every for position in one.positions} - set(best.positions)
    )
    return Table(
        grid=grid,
        start=start,
        dates=best.cells[start:],
        date_columns=tuple(columns[position] for position in best.positions),
        other_dates=tuple(columns[position] for position in others),
        columns=tuple(columns),
        original=written if long else None,
        lacks_a_header=short and not shifted,
    )


def _is_one_short(
    header: list[list[str]], grid: Grid, start: int, date_position: int
) -> bool:
    """Whether the header has one cell fewer than the rows, as R writes it.

    R puts no header over its row names, so each name stands one column to the left of
    its cells.
    """
    if len(header) != 1 or date_position > 1 or not is_number(grid.columns[-1][start]):
        return False
    *names, last = header[0]
    is_date_name = [
        vocabulary.mentions_dates(name) for name in names[: date_position + 1]
    ]
    # Dates in the second column have their name in the first. Dates in the first have
    # none.
    expected = [True, False] if date_position == 1 else [False]
    return not last and all(names) and is_date_name == expected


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


def _first_row(grid: Grid, dates: Candidate) -> int | None:
    """The body's first row: the first with a date and a number.

    Rows just above it are included if they look like data with a missing or mistyped
    cell.
    """
    others = [
        column
        for position, column in enumerate(grid.columns)
        if position not in dates.positions
    ]
    cells = dates.cells

    def has_number(row: int) -> bool:
        return any(is_number(column[row]) for column in others)

    dated = (row for row, cell in enumerate(cells) if parse_date(cell))
    start = next((row for row in dated if has_number(row)), None)
    if start is None:
        return next((row for row, cell in enumerate(cells) if is_date(cell)), None)
    heading = next(
        (
            row
            for row, cell in enumerate(cells[:start])
            if vocabulary.is_date_header(cell)
        ),
        start,
    )
    for row in range(start - 1, -1, -1):
        cell = cells[row].strip()
        undated = row > heading and has_number(row)
        if undated or parse_date(cell) or (len(cell) > 4 and resembles_date(cell)):
            start = row
        elif cell or any(grid.row(row)):
            break
    return start
