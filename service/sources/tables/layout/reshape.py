"""Tables with their periods across the columns, rewritten with one price to a row."""

import re
from collections.abc import Sequence

import numpy as np

from service.errors import RefusedError
from service.sources.limits import check_shape
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import Form, is_date, read_stamp
from service.sources.tables.cells.grid import Grid, Texts, texts
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.cells.vocabulary import fold
from service.sources.tables.layout.date_search import HEADER_ROWS, is_year, part_of_year
from service.sources.tables.layout.headers import label

_FEWEST_MONTHS = 4
_LABEL_COLUMNS = 50
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]
_OVER_YEARS = {
    *vocabulary.YEAR,
    "row labels",
}  # the second is the corner of a pivot table
_SPLIT_YEAR = re.compile(r"(?:19|20)\d\d[/–-](?:19|20)?\d\d")


def lengthened(grid: Grid) -> Grid | None:
    """A grid with the columns `date`, `value` and the rows' labels; None if the periods do not run across."""
    # Months across the top need years, and looking for those first spares most files loading month names.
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
        if parts and (
            long := _under_years(grid, index, parts)
            or _beside_years(grid, index, parts)
        ):
            return long
        if long := _beside_months(grid, index, row):
            return long
    return None


def _has_bare_years(grid: Grid) -> bool:
    """Whether, near the top, a column with room for months on its right has years and few other numbers."""
    for column in grid.columns[: 1 - _FEWEST_MONTHS][:_LABEL_COLUMNS]:
        figures = [
            text
            for cell in column[: 2 * HEADER_ROWS]
            if (text := cell.strip())[:1].isdecimal()
        ]
        years = sum(map(_names_a_year, figures))
        if years > len(figures) / 2 or (years and _names_a_year(figures[0])):
            return True
    return False


def _dates_across(row: list[str]) -> dict[int, str]:
    stamps = {
        place: stamp for place, cell in enumerate(row) if (stamp := read_stamp(cell))
    }
    written = {
        row[place] for place, stamp in stamps.items() if stamp.form > Form.NUMBER
    }
    if len(written) < 2 or any(
        is_number(cell) for place, cell in enumerate(row) if place not in stamps
    ):
        return {}
    return {place: row[place] for place in stamps}


def _parts_across(row: list[str]) -> dict[int, str]:
    if (
        fold(row[0]) in _OVER_YEARS
        and [cell.lstrip("0") for cell in row[1:13]] == _MONTH_NUMBERS
    ):
        return {month: f"M{month}" for month in range(1, 13)}
    if sum(map(bool, row)) < _FEWEST_MONTHS or not any(map(_could_be_part, row)):
        return {}
    parts = {
        place: part for place, cell in enumerate(row) if (part := part_of_year(cell))
    }
    return parts if len(set(parts.values())) >= _FEWEST_MONTHS else {}


def _could_be_part(cell: str) -> bool:
    return 0 < len(cell) <= 12 and not is_number(cell)


def _is_data(row: list[str]) -> bool:
    return any(map(is_date, row)) and any(map(is_number, row))


def _has_prices_below(grid: Grid, index: int, places: list[int]) -> bool:
    below = [
        [cell.strip() for cell in column[index + 1 : index + 21]]
        for column in grid.columns
    ]
    if any(is_date(cell) for place in places[:5] for cell in below[place]):
        return False
    # Delivery months across the top and trading days down the side are a wide table, not this kind.
    if 0 not in places and sum(map(is_date, below[0])) > len(below[0]) / 2:
        return False
    return any(is_number(cell) for place in places for cell in below[place])


def _refuse_other_periods_below(grid: Grid, heading: int, places: list[int]) -> None:
    """The prices of a second table would take the periods of the first."""
    periods, priced = None, False
    for row in range(heading, len(grid)):
        ends = [grid.columns[place][row].strip() for place in (places[0], places[1])]
        if any(map(is_number, ends)) and not any(map(is_date, ends)):
            priced = periods is not None
        elif all(map(read_stamp, ends)):
            if priced and ends != periods:
                raise RefusedError(
                    f"Row {grid.rows[row]} starts another table under the first. Give each a file of its own."
                )
            periods = ends


def _refuse_several_per_period(grid: Grid, index: int, places: list[int]) -> None:
    """A period may be merged over, say, a quantity and a price, of which only the first would be read."""
    beside = [
        grid.columns[place + 1][index:]
        for place in places
        if place + 1 < len(grid.columns)
    ]
    spanned = [
        cells for cells in beside if not cells[0].strip() and any(map(is_number, cells))
    ]
    if len(spanned) > len(places) / 2:
        raise RefusedError(
            f"Each period in row {grid.rows[index]} stands over several columns of numbers. "
            "Keep only the column of prices under each."
        )


def _under_years(grid: Grid, index: int, parts: dict[int, str]) -> Grid | None:
    """Months in one header row, under their years in the row above."""
    above = grid.row(index - 1) if index else []
    dates, year = {}, ""
    for place, cell in enumerate(above):
        year = cell[:4] if is_year(cell) else year
        if year and place in parts:
            dates[place] = year + parts[place]
    return _melt(grid, index, dates) if len(dates) == len(parts) else None


def _beside_years(grid: Grid, index: int, parts: dict[int, str]) -> Grid | None:
    """A year to a row and a month to a column."""
    months = {
        one: part for one, part in parts.items() if part[0] == parts[min(parts)][0]
    }
    for place in range(min(parts)):
        years = [cell.strip() for cell in grid.columns[place]]
        rows = [row for row in range(index + 1, len(grid)) if _names_a_year(years[row])]
        rows = [
            row for row in rows if is_year(years[row])
        ] or rows  # among years, 2021-22 is a change
        if rows:
            dates = texts(
                day for row in rows for day in _dated(years[row], list(months.values()))
            )
            labels = {
                label(grid.columns[other][index]): other
                for other in range(min(parts))
                if other != place
            }
            return _long_grid(
                grid,
                rows,
                list(months),
                dates,
                {h: grid.columns[p][rows] for h, p in labels.items()},
            )
    return None


def _beside_months(grid: Grid, index: int, row: list[str]) -> Grid | None:
    """A month to a row and a year to a column."""
    years = {
        place: cell for place, cell in enumerate(row) if place and _names_a_year(cell)
    }
    steps = set(np.diff([int(year[:4]) for year in years.values()]).tolist())
    if steps not in ({1}, {-1}) or is_number(row[0]) or part_of_year(row[0]):
        return None
    marker = vocabulary.period_counted_by(row[0])
    stubs = enumerate(grid.columns[0][index + 1 :], index + 1)
    parts = {
        below: part
        for below, cell in stubs
        if (part := part_of_year(cell.strip(), marker))
    }
    if len(set(parts.values())) < _FEWEST_MONTHS:
        return None
    by_year = [_dated(year, list(parts.values())) for year in years.values()]
    dates = texts(day for days in zip(*by_year, strict=True) for day in days)
    labels = {
        label(grid.columns[place][index]): grid.columns[place][list(parts)]
        for place in range(1, min(years))
    }
    return _long_grid(grid, list(parts), list(years), dates, labels)


def _names_a_year(text: str) -> bool:
    if _SPLIT_YEAR.fullmatch(text):
        return int(text[-2:]) == (int(text[:4]) + 1) % 100
    return is_year(text)


def _dated(year: str, parts: list[str]) -> list[str]:
    """A crop year such as 2021/22 runs from, say, September of the first year to August of the second."""
    numbers = [int(part[1:]) for part in parts]
    new_year = numbers.index(1) if 1 in numbers else 0
    wraps = parts[0][0] == "M" and new_year > 0 and numbers[new_year - 1] == 12
    if wraps == is_year(year):
        raise RefusedError(
            f"The months of {year!r} run over New Year, and it could be the year of the first or of the last. "
            "Write both, as in 2021/22."
            if wraps
            else f"{year!r} is not a calendar year, and its periods do not show where the second year begins."
        )
    return [
        f"{int(year[:4]) + (wraps and place >= new_year)}{part}"
        for place, part in enumerate(parts)
    ]


def _melt(grid: Grid, index: int, dates: dict[int, str]) -> Grid:
    places = list(dates)
    rows = [
        row
        for row in range(index + 1, len(grid))
        if any(is_number(grid.columns[place][row]) for place in places)
    ]
    labels = {
        label(column[index]) or f"label {place + 1}": column[rows]
        for place, column in enumerate(grid.columns[: min(places)])
    }
    if names := _row_names(labels):
        labels = {"series": texts(names)} | {
            "series label" if head == "series" else head: cells
            for head, cells in labels.items()
        }
    return _long_grid(
        grid, rows, places, np.tile(texts(dates.values()), len(rows)), labels
    )


def _row_names(labels: dict[str, Texts]) -> list[str]:
    """The likeliest column that tells the rows apart, or else all the columns that vary."""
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
    """A corner cell such as `TIME` heads the periods beside it, not the names below."""
    if fold(head) in vocabulary.DATE:
        return not any(read_stamp(cell) or is_number(cell) for cell in cells)
    return not vocabulary.is_counter(head)


def _long_grid(
    grid: Grid,
    rows: Sequence[int],
    places: Sequence[int],
    dates: Texts,
    labels: dict[str, Texts],
) -> Grid:
    check_shape(len(dates), len(labels) + 2)
    values = np.column_stack([grid.columns[place][rows] for place in places]).ravel()
    named = [
        ("date", dates),
        ("value", values),
        *((h, np.repeat(c, len(places))) for h, c in labels.items()),
    ]
    columns = tuple(np.concatenate([texts([head]), cells]) for head, cells in named)
    numbers = np.concatenate([[0], np.repeat(grid.rows[rows], len(places))])
    return Grid(columns, numbers, grid.name, grid.separator)
