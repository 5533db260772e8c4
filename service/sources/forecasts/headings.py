"""Finds where a table of forecasts begins, and which way its periods run."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from service.sources.forecasts import words
from service.sources.forecasts.target_cell import (
    could_be_target,
    is_bare_year,
    parse_target,
)
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.footnotes import footnotes_of
from service.sources.tables.cells.grid import Grid
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.layout.blocks import block_labels
from service.sources.tables.layout.headers import Column, name_columns
from service.sources.tables.layout.table import Table

_MOST_TITLE_ROWS = 60
# Years that head columns are at most this far apart. Prices such as 2050 seldom are.
_MOST_YEARS_APART = 10


@dataclass(frozen=True, eq=False)
class Found:
    table: Table
    across: dict[Column, str] = field(default_factory=dict)
    """The columns that are headed by a period or a day, each with that heading."""


def find_forecasts(grid: Grid) -> Found | None:
    """None if the grid has no periods with numbers beside or below them."""
    rows = [grid.row(index) for index in range(min(len(grid), _MOST_TITLE_ROWS))]
    headings = [_headings(rows, index) for index in range(len(rows))]
    start = next((at for at in range(len(rows)) if _starts_the_data(rows, at)), None)
    # A lone date over a number may be a title's, so several headings come first.
    for fewest in (2, 1):
        for index, found in enumerate(headings[: None if start is None else start + 2]):
            if len(found) >= fewest:
                table = _table(grid, rows[index : index + 1], index + 1)
                across = {table.columns[at]: text for at, text in found.items()}
                return Found(table, across)
    return None if start is None else Found(_table(grid, rows[:start], start))


def says_when_made(grid: Grid) -> bool:
    """Whether it has a column `made_on`, which no table of prices has."""
    rows = map(grid.row, range(min(len(grid), _MOST_TITLE_ROWS)))
    return any(vocabulary.fold(cell) == "made on" for row in rows for cell in row)


def _starts_the_data(rows: list[list[str]], index: int) -> bool:
    """Whether the row has a period and a number.

    Under a header such as `period`, any date is enough, even a spreadsheet serial.
    """
    above = _row_above(rows, index)
    is_headed = sum(map(bool, above)) > 1 and any(
        vocabulary.fold(head) in words.TARGET and parse_date(cell)
        for head, cell in zip(above, rows[index], strict=False)
    )
    return is_headed or _has_period_and_number(rows[index])


def _row_above(rows: list[list[str]], index: int) -> list[str]:
    """The nearest that is not blank. Empty if there is none."""
    return next((one for one in reversed(rows[:index]) if any(one)), [])


def _has_period_and_number(row: list[str]) -> bool:
    periods = {at for at, cell in enumerate(row) if could_be_target(cell)}
    numbers = {at for at, cell in enumerate(row) if is_number(cell)}
    return bool(periods and numbers and len(periods | numbers) > 1)


def _headings(rows: list[list[str]], index: int) -> dict[int, str]:
    """By position, the periods of a row if they head columns of numbers."""
    row = _with_years(rows, index)
    found = {at: cell for at, cell in enumerate(row) if could_be_target(cell)}
    if not found or any(
        is_number(row[at]) for at in range(len(row)) if at not in found
    ):
        return {}
    years = [float(cell) for cell in found.values() if is_bare_year(cell)]
    if any(abs(one - other) > _MOST_YEARS_APART for one, other in pairwise(years)):
        return {}
    firsts = list(filter(None, (_first_below(rows, index, at) for at in found)))
    if sum(map(is_number, firsts)) <= len(firsts) / 2:
        return {}
    # Under a row that names its columns, this is a row of data.
    above = _row_above(rows, index)
    if above and all(above[at] for at in found) and row == rows[index]:
        names = [above[at] for at in found]
        is_named = len(set(names)) == len(names) and not any(map(is_number, names))
        if is_named and any(map(vocabulary.mentions_dates, names)):
            return {}
    return found


def _first_below(rows: list[list[str]], index: int, position: int) -> str:
    """The first cell below that says anything but a unit."""
    cells = (row[position] for row in rows[index + 1 :])
    return next(
        (one for one in cells if not is_missing(one) and not unit_text.unit_alone(one)),
        "",
    )


def _with_years(rows: list[list[str]], index: int) -> list[str]:
    """A row, with `Q1`, `Jan` or `Year` completed by the year that spans it above."""
    row, year = list(rows[index]), 0
    for position, above in enumerate(rows[index - 1] if index else ()):
        if above:
            target = parse_target(above) if could_be_target(above) else None
            year = target.year if target and target.months == 12 else 0
        cell = row[position]
        if not year or is_number(cell) or could_be_target(cell):
            continue
        if cell and could_be_target(f"{cell} {year}"):
            row[position] = f"{cell} {year}"
        elif vocabulary.is_summary(cell):
            row[position] = f"Cal {year}"
    return row


def _table(grid: Grid, header: list[list[str]], start: int) -> Table:
    body = [column[start:] for column in grid.columns]
    # The reader of headers treats the dates' column apart. Here it gets a spare one.
    spare = len(body)
    *columns, _ = name_columns(
        [[*row, ""] for row in header], [*body, body[0]], spare, footnotes_of(grid)
    )
    columns = _with_block_labels(grid, start, columns)
    return Table(
        grid=grid,
        start=start,
        dates=body[0],
        date_columns=(),
        other_dates=(),
        columns=tuple(columns),
    )


def _with_block_labels(grid: Grid, start: int, columns: list[Column]) -> list[Column]:
    """Fills in a product, scenario or day that is written once for several rows."""
    labels = [
        one
        for one in columns
        if not one.is_numeric or all(map(is_bare_year, one.sample))
    ]
    is_data = np.zeros(len(grid) - start, dtype=bool)
    for column in set(columns) - set(labels):
        is_data |= column.cells != ""
    found = block_labels(
        grid, start, labels, is_data, np.full(len(is_data), "", object)
    )
    # A scenario must not become part of a series' name, which has to match the prices'.
    filled = {
        one.position: replace(one, names_blocks=False) for one in found[: len(labels)]
    }
    return [filled.get(one.position, one) for one in columns] + found[len(labels) :]
