"""Locates the table in a grid: its header rows, its dates and its body."""

import re

from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import is_date, parse_date, resembles_date
from service.sources.tables.cells.footnotes import footnotes_of
from service.sources.tables.cells.grid import Grid
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.date_search import HEADER_ROWS, Candidate, candidates
from service.sources.tables.layout.headers import name_columns
from service.sources.tables.layout.partial_dates import with_full_dates
from service.sources.tables.layout.periods_across import with_periods_across
from service.sources.tables.layout.table import Table

_DECIMAL = re.compile(r"-?\d+[.,]\d+")


def find_table(written: Grid, options: ReadOptions) -> Table | None:
    """None if the grid has no dates beside numbers."""
    long = None if options.date_column else with_periods_across(written)
    if long:
        return long
    grid = with_full_dates(written)
    found = candidates(grid, options.date_column)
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
        header,
        [column[start:] for column in grid.columns],
        best.positions[0],
        footnotes_of(grid),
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
        undated = (row > heading and has_number(row)) or _is_like(grid, row, start)
        if undated or parse_date(cell) or (len(cell) > 4 and resembles_date(cell)):
            start = row
        elif cell or any(grid.row(row)):
            break
    return start


def _is_like(grid: Grid, row: int, data: int) -> bool:
    """Whether a row has decimals where the row of `data` has, below a row of names.

    It is then no header, whatever has become of its date.
    """
    decimals = [
        column for column in grid.columns if _DECIMAL.fullmatch(column[data].strip())
    ]
    return bool(decimals) and all(
        _DECIMAL.fullmatch(column[row].strip())
        and any(cell and not is_number(cell) for cell in column[:row])
        for column in decimals
    )
