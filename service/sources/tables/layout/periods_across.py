"""Reads a grid whose periods run across its columns.

A header row holds whole dates, or months beside a column of years, or years beside a
column of months. It holds for the rows down to the next such row.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import (
    Form,
    is_date,
    parse_date,
    parse_dates,
)
from service.sources.tables.cells.footnotes import footnotes_of, labels
from service.sources.tables.cells.grid import Grid, Texts, texts
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.cells.vocabulary import fold
from service.sources.tables.layout.blocks import HEADING, block_labels
from service.sources.tables.layout.date_search import HEADER_ROWS
from service.sources.tables.layout.headers import Column
from service.sources.tables.layout.reshape import long_table
from service.sources.tables.layout.table import Across, Table
from service.sources.tables.layout.years import (
    full_dates,
    parse_year,
    part_of_year,
    undatable,
)

_FEWEST_MONTHS = 4
_LABEL_COLUMNS = 50
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]
# Headers above a column of years. `Row labels` is the corner of a pivot table.
_OVER_YEARS = {*vocabulary.YEAR, "row labels"}

Periods = dict[int, str]
"""What a header row says, by position."""


@dataclass(frozen=True)
class _Block:
    header: int
    periods: Periods
    rows: list[int]


def with_periods_across(grid: Grid) -> Table | None:
    """None if the grid's periods do not run across the columns."""
    # Months across the top need years. Checking for years first saves most files from
    # loading the month names.
    has_years = _has_bare_years(grid)
    for index in range(min(len(grid) - 1, HEADER_ROWS)):
        row = grid.row(index)
        dates = _dates_across(row)
        if not dates and any(map(is_date, row)) and any(map(is_number, row)):
            return None
        if dates and _has_prices_below(grid, index, list(dates)):
            _refuse_several_per_period(grid, index, list(dates))
            return _by_dates(
                grid, _blocks(grid, index, lambda at: _dates_across(grid.row(at)))
            )
        table = None
        if has_years and _under_years(grid, index):
            blocks = _blocks(grid, index, lambda at: _under_years(grid, at), height=2)
            table = _by_dates(grid, blocks)
        elif has_years and _parts_across(row):
            table = _beside_years(grid, index)
        table = table or _beside_months(grid, index)
        if table:
            return table
    return None


def _has_bare_years(grid: Grid) -> bool:
    """Whether some column starts with years and has room for months on its right."""
    for column in grid.columns[: 1 - _FEWEST_MONTHS][:_LABEL_COLUMNS]:
        top = [cell.strip() for cell in column[: 2 * HEADER_ROWS]]
        figures = [text for text in top if text[:1].isdecimal()]
        years = sum(parse_year(text) is not None for text in figures)
        if years > len(figures) / 2 or (years and parse_year(figures[0])):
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


def _under_years(grid: Grid, index: int) -> Periods:
    """The dates of a header row of months that is below a row of their years."""
    parts = _parts_across(grid.row(index)) if index else {}
    if not parts:
        return {}
    above = grid.row(index - 1)
    years = [cell if parse_year(cell) else "" for cell in above]
    if any(is_number(cell) and not parse_year(cell) for cell in above):
        return {}
    dates = full_dates(years, [parts.get(at) for at in range(len(above))])
    return {at: dates[at] for at in parts} if all(dates[at] for at in parts) else {}


def _years_across(row: list[str]) -> Periods:
    years = {at: parse_year(cell) for at, cell in enumerate(row) if at}
    steps = set(np.diff([year.first for year in years.values() if year]).tolist())
    if steps not in ({1}, {-1}) or is_number(row[0]) or part_of_year(row[0]):
        return {}
    return {at: row[at] for at, year in years.items() if year}


def _has_prices_below(grid: Grid, index: int, positions: list[int]) -> bool:
    below = [grid.row(row) for row in range(index + 1, min(index + 21, len(grid)))]
    # With delivery months across the top and trading days down the side, it is an
    # ordinary wide table.
    if 0 not in positions and sum(is_date(row[0]) for row in below) > len(below) / 2:
        return False
    for row in below:
        if any(is_date(row[position]) for position in positions[:5]):
            return False
        if any(is_number(row[position]) for position in positions):
            return True
    return False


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


def _blocks(
    grid: Grid, index: int, periods_in: Callable[[int], Periods], height: int = 1
) -> list[_Block]:
    """The header at `index` and each later one, with its rows of numbers.

    A header has `height` rows, of which `periods_in` is given the last.
    """
    blocks = [_Block(index, periods_in(index), [])]
    for row in range(index + 1, len(grid)):
        block = blocks[-1]
        cells = [grid.columns[position][row] for position in block.periods]
        first = next((cell for cell in cells if not is_missing(cell)), "")
        may_head = first and (parse_date(first) or not is_number(first))
        periods = periods_in(row) if may_head else {}
        if periods:
            block.rows[:] = [one for one in block.rows if one <= row - height]
            blocks.append(_Block(row, periods, []))
        elif any(map(is_number, cells)):
            block.rows.append(row)
    return blocks


def _by_dates(grid: Grid, blocks: Sequence[_Block]) -> Table | None:
    """A series for each row."""
    blocks = [_without_changes(grid, block) for block in blocks]
    dates = [
        day for one in blocks for day in list(one.periods.values()) * len(one.rows)
    ]
    return _table(grid, blocks, dates, side=None)


def _without_changes(grid: Grid, block: _Block) -> _Block:
    """Leaves out the periods under a heading such as `% change on`.

    One that stands over the first period is the table's title.
    """
    periods = block.periods
    for heads in _spanning_rows(grid, block):
        kept = {
            at: one
            for at, one in periods.items()
            if not vocabulary.is_change(heads[at])
        }
        periods = kept if min(periods) in kept else periods
    return replace(block, periods=periods)


def _spanning_rows(grid: Grid, block: _Block) -> Iterator[Texts]:
    """The few rows above a header, nearest first. Texts are copied to the right."""
    for index in range(block.header - 1, max(block.header - 4, -1), -1):
        row = grid.row(index)
        if not any(is_number(cell) and not parse_year(cell) for cell in row):
            yield texts(accumulate(row, lambda left, cell: cell or left))


def _beside_years(grid: Grid, index: int) -> Table | None:
    """A row for each year and a column for each month."""

    def months_in(row: int) -> Periods:
        # The first period sets the kind, so that quarters among months are left out.
        parts = _parts_across(grid.row(row))
        return {at: one for at, one in parts.items() if one[0] == parts[min(parts)][0]}

    blocks = _blocks(grid, index, months_in)
    for side, cells in enumerate(grid.columns[: min(blocks[0].periods)]):
        kept, years = [], []
        parts: list[str] = []
        for block in blocks:
            found = {row: parse_year(cells[row]) for row in block.rows}
            # Among plain years, a row such as 2021-22 holds changes and not prices.
            rows = [row for row, year in found.items() if year and not year.is_split]
            rows = rows or [row for row, year in found.items() if year]
            kept.append(replace(block, rows=rows))
            for row in rows:
                years += [cells[row].strip()] + [""] * (len(block.periods) - 1)
                parts += block.periods.values()
        if years:
            return _table(grid, kept, _dated(years, parts), side)
    return None


def _beside_months(grid: Grid, index: int) -> Table | None:
    """A row for each month and a column for each year."""
    if not _years_across(grid.row(index)):
        return None
    period_code = vocabulary.period_counted_by(grid.columns[0][index])
    parts = _parts_of_year(enumerate(grid.columns[0][index:], index), period_code)
    if len(set(parts.values())) < _FEWEST_MONTHS:
        return None
    blocks, dates = [], []
    for block in _blocks(grid, index, lambda at: _years_across(grid.row(at))):
        rows = [row for row in block.rows if row in parts]
        own = [parts[row] for row in rows]
        by_year = [
            _dated([year] + [""] * (len(own) - 1), own)
            for year in (block.periods.values() if own else ())
        ]
        blocks.append(replace(block, rows=rows))
        dates += [day for days in zip(*by_year, strict=True) for day in days]
    return _table(grid, blocks, dates, side=0)


def _dated(years: list[str], parts: list[str]) -> list[str]:
    dates = full_dates(years, parts)
    if "" in dates:
        raise undatable(next(filter(None, years[dates.index("") :: -1])))
    return dates


def _table(
    grid: Grid, blocks: Sequence[_Block], dates: Sequence[str], side: int | None
) -> Table | None:
    """`side` is the column that holds the rest of each date, if any."""
    if not dates:
        return None
    header, start = blocks[0].header, blocks[0].header + 1
    across = Across(
        grid=grid,
        headers=tuple(block.header for block in blocks),
        rows=np.concatenate(
            [np.repeat(one.rows, len(one.periods)) for one in blocks]
        ).astype(np.int64),
        positions=np.concatenate(
            [np.tile(list(one.periods), len(one.rows)) for one in blocks]
        ),
    )
    footnotes = footnotes_of(grid)
    heads, periods_at = labels(grid.row(header), footnotes), blocks[0].periods
    written = [
        Column.added(at, head or f"label {at + 1}", grid.columns[at][start:])
        for at, head in enumerate(heads)
        if at != side and (at < min(periods_at) or (at > max(periods_at) and head))
    ]
    right = [one for one in written if one.position > max(periods_at)]
    written = [
        one
        for one in written
        if one not in right or (one.sample and not one.is_numeric)
    ]
    # Rows are for the same periods if their years, or else first dates, are the same.
    rows, firsts = np.unique(across.rows - start, return_index=True)
    periods = np.full(len(grid) - start, "", dtype=object)
    periods[rows] = texts(dates)[firsts]
    if side is not None and parse_year(grid.columns[side][across.rows[0]]):
        periods[rows] = grid.columns[side][start + rows]
    written = [replace(column, footnotes=footnotes) for column in written]
    found = block_labels(grid, start, written, periods != "", periods)
    names = None
    if side is None:
        left = [one for one in found if one.position not in (c.position for c in right)]
        names = _row_names(left if min(periods_at) else found, rows)
    if names is not None:
        found = [
            Column.added(0, "series", names),
            *(_as_label(column) for column in found),
        ]
    columns = [replace(one, cells=one.cells[across.rows - start]) for one in found]
    groups = _groups_above(grid, blocks[0])
    if groups is not None:
        added = Column.added(0, "group", groups[across.positions])
        columns.append(replace(added, footnotes=footnotes, names_blocks=True))
    return long_table(across, texts(dates), columns)


def _groups_above(grid: Grid, block: _Block) -> Texts | None:
    """The label above each position, if the periods repeat along the header."""
    periods = block.periods
    if len(set(periods.values())) == len(periods):
        return None
    for groups in _spanning_rows(grid, block):
        labelled = {(groups[at], period) for at, period in periods.items()}
        if len(labelled) == len(periods):
            return groups
    return None


def _as_label(column: Column) -> Column:
    """The column as it is kept beside the added column of series names."""
    parts = ("series label",) if column.name == "series" else column.parts
    return replace(column, parts=parts, labels=parts, names_blocks=False)


def _row_names(columns: Sequence[Column], rows: Ints) -> Texts | None:
    """A series name for each of `rows`, in an array as long as the columns.

    It comes from the likeliest label column that is unique, or else joins all the label
    columns that vary.
    """
    ranked = sorted(
        (column for column in columns if _can_name(column, rows)),
        key=lambda one: (
            one.name != HEADING,
            vocabulary.SERIES.get(fold(one.name), len(vocabulary.SERIES)),
        ),
    )
    found = [labels(column.cells[rows], column.footnotes) for column in ranked]
    unique = [one for one in found if all(one) and len(set(one)) == len(one)]
    chosen = unique[:1] or [one for one in found if len(set(one)) > 1]
    if not chosen:
        return None
    names = np.full(len(columns[0].cells), "", dtype=object)
    names[rows] = [" ".join(filter(None, row)) for row in zip(*chosen, strict=True)]
    return names


def _can_name(column: Column, rows: Ints) -> bool:
    """Whether a label column can name series.

    It can even under a corner cell such as `TIME`, which describes the periods to its
    right.
    """
    if column.holds_slots or (column.name == HEADING and not column.names_blocks):
        return False
    if column.is_called(vocabulary.DATE):
        return not any(
            parse_date(cell) or is_number(cell) for cell in column.cells[rows]
        )
    return not vocabulary.is_counter(column.name)
