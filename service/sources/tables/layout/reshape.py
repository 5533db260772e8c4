"""Rewrites a table whose periods run across its columns, with one price per row."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from service.errors import RefusedError
from service.sources.limits import check_shape
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import (
    Form,
    is_date,
    parse_date,
    parse_dates,
)
from service.sources.tables.cells.grid import Grid, Texts, texts
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.cells.vocabulary import fold
from service.sources.tables.layout.date_search import HEADER_ROWS, is_year, part_of_year
from service.sources.tables.layout.headers import label

_FEWEST_MONTHS = 4
_LABEL_COLUMNS = 50
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]
# Headers above a column of years. `Row labels` is the corner of a pivot table.
_OVER_YEARS = {*vocabulary.YEAR, "row labels"}
_SPLIT_YEAR = re.compile(r"(?:19|20)\d\d[/–-](?:19|20)?\d\d")


def to_long_format(grid: Grid) -> Grid | None:
    """The grid with the columns `date`, `value` and the rows' labels.

    None if its periods do not run across the columns.
    """
    # Months across the top need years. Checking for years first saves most files from
    # loading the month names.
    has_years = _has_bare_years(grid)
    heading = None
    for index in range(min(len(grid) - 1, HEADER_ROWS)):
        row = grid.row(index)
        dates = _dates_across(row)
        if not dates and _is_data(row):
            return None
        if dates and heading is None:
            heading = index
        if (
            dates
            and heading is not None
            and _has_prices_below(grid, index, list(dates))
        ):
            _refuse_other_periods_below(grid, heading, list(dates))
            _refuse_several_per_period(grid, index, list(dates))
            return _melt(grid, index, dates)
        parts = _parts_across(row) if has_years else {}
        long = None
        if parts:
            long = _under_years(grid, index, parts) or _beside_years(grid, index, parts)
        long = long or _beside_months(grid, index, row)
        if long:
            return long
    return None


def _has_bare_years(grid: Grid) -> bool:
    """Whether some column starts with years and has room for months on its right."""
    for column in grid.columns[: 1 - _FEWEST_MONTHS][:_LABEL_COLUMNS]:
        top = [cell.strip() for cell in column[: 2 * HEADER_ROWS]]
        figures = [text for text in top if text[:1].isdecimal()]
        years = sum(map(_names_a_year, figures))
        if years > len(figures) / 2 or (years and _names_a_year(figures[0])):
            return True
    return False


def _dates_across(row: list[str]) -> dict[int, str]:
    """The row's dates by position, if it is a header row of dates."""
    date_cells = parse_dates(enumerate(row))
    written = {
        row[position]
        for position, date_cell in date_cells.items()
        if date_cell.form > Form.NUMBER
    }
    if len(written) < 2 or any(
        is_number(cell)
        for position, cell in enumerate(row)
        if position not in date_cells
    ):
        return {}
    return {position: row[position] for position in date_cells}


def _parts_of_year(
    cells: Iterable[tuple[int, str]], period_code: str = ""
) -> dict[int, str]:
    """The months, quarters or weeks among (position, text) pairs, by position."""
    parts = (
        (position, part_of_year(text.strip(), period_code)) for position, text in cells
    )
    return {position: part for position, part in parts if part}


def _parts_across(row: list[str]) -> dict[int, str]:
    """The row's months or quarters by position, if it is a header row of them."""
    if (
        fold(row[0]) in _OVER_YEARS
        and [cell.lstrip("0") for cell in row[1:13]] == _MONTH_NUMBERS
    ):
        return {month: f"M{month}" for month in range(1, 13)}
    if sum(map(bool, row)) < _FEWEST_MONTHS or not any(map(_could_be_part, row)):
        return {}
    parts = _parts_of_year(enumerate(row))
    return parts if len(set(parts.values())) >= _FEWEST_MONTHS else {}


def _could_be_part(cell: str) -> bool:
    return 0 < len(cell) <= 12 and not is_number(cell)


def _is_data(row: list[str]) -> bool:
    return any(map(is_date, row)) and any(map(is_number, row))


def _has_prices_below(grid: Grid, index: int, positions: list[int]) -> bool:
    below = [
        [cell.strip() for cell in column[index + 1 : index + 21]]
        for column in grid.columns
    ]
    if any(is_date(cell) for position in positions[:5] for cell in below[position]):
        return False
    # With delivery months across the top and trading days down the side, it is an
    # ordinary wide table.
    if 0 not in positions and sum(map(is_date, below[0])) > len(below[0]) / 2:
        return False
    return any(is_number(cell) for position in positions for cell in below[position])


def _refuse_other_periods_below(grid: Grid, heading: int, positions: list[int]) -> None:
    """Refuses a second table below, whose prices would get the first one's periods."""
    periods, priced = None, False
    for row in range(heading, len(grid)):
        ends = [
            grid.columns[position][row].strip()
            for position in (positions[0], positions[1])
        ]
        if any(map(is_number, ends)) and not any(map(is_date, ends)):
            priced = periods is not None
        elif all(map(parse_date, ends)):
            if priced and ends != periods:
                raise RefusedError(
                    f"Row {grid.rows[row]} starts another table under the first. Give "
                    "each a file of its own."
                )
            periods = ends


def _refuse_several_per_period(grid: Grid, index: int, positions: list[int]) -> None:
    """Refuses periods that each span several columns, such as quantity and price.

    Only the first of those columns would be read.
    """
    beside = [
        grid.columns[position + 1][index:]
        for position in positions
        if position + 1 < len(grid.columns)
    ]
    spanned = [
        cells for cells in beside if not cells[0].strip() and any(map(is_number, cells))
    ]
    if len(spanned) > len(positions) / 2:
        raise RefusedError(
            f"Each period in row {grid.rows[index]} stands over several columns of "
            "numbers. Keep only the column of prices under each."
        )


def _under_years(grid: Grid, index: int, parts: dict[int, str]) -> Grid | None:
    """Reshapes a table with a header row of months below a row of their years."""
    above = grid.row(index - 1) if index else []
    dates, year = {}, ""
    for position, cell in enumerate(above):
        year = cell[:4] if is_year(cell) else year
        if year and position in parts:
            dates[position] = year + parts[position]
    return _melt(grid, index, dates) if len(dates) == len(parts) else None


def _beside_years(grid: Grid, index: int, parts: dict[int, str]) -> Grid | None:
    """Reshapes a table with a row for each year and a column for each month."""
    first = min(parts)
    # The first period sets the kind, so that quarters among months are left out.
    months = {one: part for one, part in parts.items() if part[0] == parts[first][0]}
    for position in range(first):
        years = [cell.strip() for cell in grid.columns[position]]
        rows = [row for row in range(index + 1, len(grid)) if _names_a_year(years[row])]
        # Among plain years, a row such as 2021-22 holds changes and not prices.
        rows = [row for row in rows if is_year(years[row])] or rows
        if not rows:
            continue
        periods = list(months.values())
        dates = texts(day for row in rows for day in _dated(years[row], periods))
        labels = {
            label(column[index]): column[rows]
            for other, column in enumerate(grid.columns[:first])
            if other != position
        }
        return _long_grid(grid, rows, list(months), dates=dates, labels=labels)
    return None


def _beside_months(grid: Grid, index: int, row: list[str]) -> Grid | None:
    """Reshapes a table with a row for each month and a column for each year."""
    years = {
        position: cell
        for position, cell in enumerate(row)
        if position and _names_a_year(cell)
    }
    steps = set(np.diff([int(year[:4]) for year in years.values()]).tolist())
    if steps not in ({1}, {-1}) or is_number(row[0]) or part_of_year(row[0]):
        return None
    period_code = vocabulary.period_counted_by(row[0])
    row_labels = enumerate(grid.columns[0][index + 1 :], index + 1)
    parts = _parts_of_year(row_labels, period_code)
    if len(set(parts.values())) < _FEWEST_MONTHS:
        return None
    by_year = [_dated(year, list(parts.values())) for year in years.values()]
    dates = texts(day for days in zip(*by_year, strict=True) for day in days)
    labels = {
        label(grid.columns[position][index]): grid.columns[position][list(parts)]
        for position in range(1, min(years))
    }
    return _long_grid(grid, list(parts), list(years), dates=dates, labels=labels)


def _names_a_year(text: str) -> bool:
    if _SPLIT_YEAR.fullmatch(text):
        return int(text[-2:]) == (int(text[:4]) + 1) % 100
    return is_year(text)


def _dated(year: str, parts: list[str]) -> list[str]:
    """Joins a year to each of its periods.

    A crop year such as 2021/22 may run from September of 2021 to August of 2022.
    """
    numbers = [int(part[1:]) for part in parts]
    new_year = numbers.index(1) if 1 in numbers else 0
    wraps = parts[0][0] == "M" and new_year > 0 and numbers[new_year - 1] == 12
    if wraps and is_year(year):
        raise RefusedError(
            f"The months of {year!r} run over New Year, and it could be the year of "
            "the first or of the last. Write both, as in 2021/22."
        )
    if not wraps and not is_year(year):
        raise RefusedError(
            f"{year!r} is not a calendar year, and its periods do not show where the "
            "second year begins."
        )
    return [
        f"{int(year[:4]) + (wraps and position >= new_year)}{part}"
        for position, part in enumerate(parts)
    ]


def _melt(grid: Grid, index: int, dates: dict[int, str]) -> Grid:
    """Reshapes the rows below header row `index`, given each price column's date."""
    positions = list(dates)
    rows = [
        row
        for row in range(index + 1, len(grid))
        if any(is_number(grid.columns[position][row]) for position in positions)
    ]
    labels = {
        label(column[index]) or f"label {position + 1}": column[rows]
        for position, column in enumerate(grid.columns[: min(positions)])
    }
    names = _row_names(labels)
    if names:
        labels = {"series": texts(names)} | {
            "series label" if head == "series" else head: cells
            for head, cells in labels.items()
        }
    return _long_grid(
        grid,
        rows,
        positions,
        dates=np.tile(texts(dates.values()), len(rows)),
        labels=labels,
    )


def _row_names(labels: dict[str, Texts]) -> list[str]:
    """A series name for each row.

    It comes from the likeliest label column that is unique, or else joins all the label
    columns that vary.
    """
    heads = sorted(
        labels,
        key=lambda head: vocabulary.SERIES.get(fold(head), len(vocabulary.SERIES)),
    )
    columns = [
        [label(cell) for cell in labels[head]]
        for head in heads
        if _can_name(head, labels[head])
    ]
    for names in columns:
        if all(names) and len(set(names)) == len(names):
            return names
    varying = [names for names in columns if len(set(names)) > 1]
    return [" ".join(filter(None, names)) for names in zip(*varying, strict=True)]


def _can_name(head: str, cells: Texts) -> bool:
    """Whether a label column can name series.

    It can even under a corner cell such as `TIME`, which describes the periods to its
    right.
    """
    if fold(head) in vocabulary.DATE:
        return not any(parse_date(cell) or is_number(cell) for cell in cells)
    return not vocabulary.is_counter(head)


def _long_grid(
    grid: Grid,
    rows: Sequence[int],
    positions: Sequence[int],
    dates: Texts,
    labels: dict[str, Texts],
) -> Grid:
    check_shape(len(dates), len(labels) + 2)
    price_columns = [grid.columns[position][rows] for position in positions]
    values = np.column_stack(price_columns).ravel()
    named = [
        ("date", dates),
        ("value", values),
        *((head, np.repeat(cells, len(positions))) for head, cells in labels.items()),
    ]
    columns = tuple(np.concatenate([texts([head]), cells]) for head, cells in named)
    numbers = np.concatenate([[0], np.repeat(grid.rows[rows], len(positions))])
    return Grid(columns, numbers, grid.name, grid.separator)
