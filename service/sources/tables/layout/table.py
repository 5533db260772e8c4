"""Where in a grid the table is: its header rows, its dates and its body."""

import re
from dataclasses import dataclass

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import is_date, read_stamp, resembles_date
from service.sources.tables.cells.grid import Grid, Texts, probed
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.date_search import HEADER_ROWS, Candidate, candidates
from service.sources.tables.layout.headers import Column, name_columns, positions
from service.sources.tables.layout.partial_dates import respelt
from service.sources.tables.layout.reshape import lengthened

_NUMBERED_PERIOD = re.compile(r"\d\d?(?:\.0)?|\d{4}[-/]\d|\d[-/]\d{4}")


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    start: int
    """The place in the grid of the body's first row."""
    dates: Texts
    date_columns: tuple[Column, ...]
    other_dates: tuple[Column, ...]
    columns: tuple[Column, ...]
    """All of them, dates included."""
    original: Grid | None
    """The grid as it was written, if its periods ran across the columns."""
    lacks_a_header: bool
    """The last column has none, and the dates may have taken the first price's."""

    @property
    def rows(self) -> Ints:
        return self.grid.rows[self.start :]

    @property
    def transposed(self) -> bool:
        return self.original is not None

    @property
    def numbers_its_periods(self) -> bool:
        """Whether a year's periods are 1, 2, 3, … under a header that does not say how long they are."""
        column = self.date_columns[-1]
        cells = probed(column.cells)
        numbered = sum(_NUMBERED_PERIOD.fullmatch(cell) is not None for cell in cells)
        return (
            column.rank_in(vocabulary.PERIOD) is not None
            and numbered > sum(map(bool, cells)) / 2
        )


def find_table(written: Grid, options: ReadOptions) -> Table | None:
    """None if the grid has no dates beside numbers."""
    long = None if options.date_column else lengthened(written)
    grid = long or respelt(written)
    found = candidates(grid, "#1" if long else options.date_column)
    if not found or (start := _first_row(grid, found[0])) is None:
        return None
    best = found[0]
    header = [grid.row(index) for index in range(max(start - HEADER_ROWS, 0), start)]
    short = _is_one_short(header, grid, start, best.places[0])
    if shifted := short and (
        best.places[0] == 1 or vocabulary.quote_in(header[-1][0]) is not None
    ):
        header[-1] = ["", *header[-1][:-1]]
    columns = name_columns(
        header, [column[start:] for column in grid.columns], best.places[0]
    )
    every = found if options.date_column is None else candidates(grid, None)
    others = sorted({place for one in every for place in one.places} - set(best.places))
    return Table(
        grid,
        start,
        best.cells[start:],
        tuple(columns[place] for place in best.places),
        tuple(columns[place] for place in others),
        tuple(columns),
        original=written if long else None,
        lacks_a_header=short and not shifted,
    )


def _is_one_short(
    header: list[list[str]], grid: Grid, start: int, date_place: int
) -> bool:
    """R writes no header over its row names, so each name stands one column left of its cells."""
    if len(header) != 1 or date_place > 1 or not is_number(grid.columns[-1][start]):
        return False
    *names, last = header[0]
    heads_dates = [vocabulary.names_dates(name) for name in names[: date_place + 1]]
    return not last and all(names) and heads_dates == [True, False][1 - date_place :]


def own_columns(table: Table, chosen: bool) -> list[Column]:
    """The columns that the table's dates apply to: of tables side by side, only those of its own.

    `chosen` says that the user named the date column.
    """
    dates = table.date_columns[0]
    rest = [
        column
        for column in table.columns
        if column not in (*table.date_columns, *table.other_dates)
    ]
    if not (twins := tables_beside(table)):
        return rest
    if not chosen:
        starts = sorted([dates, *twins], key=lambda column: column.place)
        raise RefusedError(
            "It has tables side by side, each with its own dates. "
            f"Read one at a time with --date-column: {positions(starts)}."
        )
    end = min(
        (twin.place for twin in twins if twin.place > dates.place),
        default=len(table.columns),
    )
    return [column for column in rest if dates.place < column.place < end]


def tables_beside(table: Table) -> list[Column]:
    """The date columns of other tables in the same rows."""
    return [
        other
        for other in table.other_dates
        if _starts_a_table(other, table.date_columns[0], table)
    ]


def _starts_a_table(other: Column, dates: Column, table: Table) -> bool:
    """Whether both columns of dates are followed by numbers, and neither is plainly about something else."""
    # A second `Date` is renamed `Date2` or `Date.1`; and add-ins head each table's dates with its ticker.
    headed_alike = any(
        vocabulary.heads_dates(part.rstrip(" ._0123456789")) for part in other.parts
    )
    headed_by_names = not dates.parts and not vocabulary.is_about_record(other.name)
    if other.parts and not (headed_alike or headed_by_names):
        return False
    left, right = sorted((other.place, dates.place))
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
    """The first row with a date and a number, or an earlier one that is data with a flaw."""
    others = [
        column for place, column in enumerate(grid.columns) if place not in dates.places
    ]
    cells = dates.cells

    def has_number(row: int) -> bool:
        return any(is_number(column[row]) for column in others)

    dated = (row for row, cell in enumerate(cells) if read_stamp(cell))
    start = next((row for row in dated if has_number(row)), None)
    if start is None:
        return next((row for row, cell in enumerate(cells) if is_date(cell)), None)
    heading = next(
        (row for row, cell in enumerate(cells[:start]) if vocabulary.heads_dates(cell)),
        start,
    )
    for row in range(start - 1, -1, -1):
        cell = cells[row].strip()
        undated = row > heading and has_number(row)
        if undated or read_stamp(cell) or (len(cell) > 4 and resembles_date(cell)):
            start = row
        elif cell or any(grid.row(row)):
            break
    return start
