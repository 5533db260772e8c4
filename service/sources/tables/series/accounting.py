"""Accounts for a table's numbers: says which were not read, and how to get them."""

from collections.abc import Sequence

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools
from service.sources.notes import Notes, counted, listed, quoted, rows_named
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import resembles_date
from service.sources.tables.cells.footnotes import label
from service.sources.tables.cells.grid import Texts, sample_positions
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.columns.prices import could_be_prices
from service.sources.tables.layout.headers import Column, one_column
from service.sources.tables.layout.table import Across, Table
from service.sources.tables.layout.years import parse_year, part_of_year

# Numbers are counted in up to this many cells of a column, and estimated beyond.
_COUNTED_CELLS = 20_000
_MOST_OPTIONS = 12
# After the last period, a longer word such as `Baseload` is no mistyped month.
_LONGEST_PERIOD = 5
_ROWS_COMPARED, _FEWEST_COMPARED = 20, 3


def account_for_columns(
    prices: Sequence[Column], rest: Sequence[Column], dated: Bools, notes: Notes
) -> None:
    """Names the columns of numbers that are not read; loudly, if they hold the most."""
    unread = [
        one for one in rest if one.is_numeric or any(map(is_number, one.cells[:50]))
    ]
    if not unread:
        return
    likely = could_be_prices([*prices, *rest])
    likely = [one for one in likely if one in rest and not one.holds_slots]
    read = sum(_numbers_in(column.cells[dated]) for column in prices if likely)
    left = sum(_numbers_in(column.cells[dated]) for column in likely)
    if left > read:
        every = sorted([*prices, *likely], key=lambda column: column.position)
        options = " ".join(one.option("--column") for one in every[:_MOST_OPTIONS])
        more = " and so on" if every[_MOST_OPTIONS:] else ""
        notes.warn(
            f"Only {read:,} of {read + left:,} numbers that look like prices were read. "
            f"To read the other columns too, give {options}{more}."
        )
    titles = listed(column.title for column in unread)
    notes.tell(f"Other numbers, not read: {titles}. Choose with --column.")


def account_for_unlabelled(
    table: Table, options: ReadOptions, dated: Bools, kept: Bools, notes: Notes
) -> None:
    """Warns if --where leaves out more rows for having no label than it chooses."""
    for name, wanted in options.where.items():
        column = one_column(name, table.columns)
        codes, values = column.coded
        if wanted and "" in values:
            blank = np.flatnonzero(dated & (codes == values.index("")))
            if len(blank) >= (dated & kept).sum():
                notes.warn(
                    f"Column {column.title} is empty in {rows_named(table.rows[blank])}, "
                    f"which were not read. If some are {quoted(wanted)} too, fill them in."
                )


def account_for_reshaped(across: Across, notes: Notes) -> None:
    """Reports the numbers that stand in no period's column, or in no year's row."""
    grid, top = across.grid, across.headers[0]
    rows, positions = np.unique(across.rows), np.unique(across.positions)
    undated = [
        int(grid.rows[row])
        for row in np.setdiff1d(np.arange(top + 1, len(grid)), [*rows, *across.headers])
        if row + 1 not in across.headers
        and any(is_number(grid.columns[at][row]) for at in positions)
    ]
    if undated:
        notes.warn(
            f"Skipped {counted(len(undated), 'row')} with numbers but no date: "
            f"{rows_named(undated)}. To read one, write its period like the others."
        )
    heads = {
        at: label(grid.columns[at][top])
        for at in np.setdiff1d(np.arange(positions[0], len(grid.columns)), positions)
        if any(map(is_number, grid.columns[at][rows]))
    }
    titles = {at: quoted(head or f"#{at + 1}") for at, head in heads.items()}
    doubtful = [
        titles[at]
        for at, head in heads.items()
        if not _is_derived(head)
        and (at < positions[-1] or not head[_LONGEST_PERIOD:].isalpha())
    ]
    if doubtful:
        notes.warn(
            f"Skipped the numbers under {listed(doubtful)}, which name no period. To "
            "read one, write its period like the others."
        )
    elif titles:
        notes.tell(f"Other numbers, not read: {listed(titles.values())}.")


def warn_of_joined_grids(table: Table, across: Across, notes: Notes) -> None:
    """Warns if grids without any label, one below the other, are read as one series."""
    if across.headers[1:] and not table.columns[2:]:
        notes.warn(
            f"Row {across.grid.rows[across.headers[1]]} starts another grid, which is read "
            "as the same series. If it is another, write a title above each."
        )


def _is_derived(head: str) -> bool:
    """Whether a header beside the periods is that of an average, a change or the like."""
    tests = (vocabulary.is_summary, vocabulary.is_not_a_price, parse_year, part_of_year)
    return any(test(head) for test in tests)


def warn_if_cut_short(table: Table, columns: Sequence[Column], notes: Notes) -> None:
    """Warns if the file stops in one of `columns`, in a cell shorter than those above."""
    grid = table.across.grid if table.across else table.grid
    filled = [at for at, cell in enumerate(grid.row(-1)) if cell]
    if not (grid.ends_mid_line and filled and table.rows[-1] == grid.rows[-1]):
        return
    if not table.across and filled[-1] not in (column.position for column in columns):
        return
    cells = (
        table.columns[1].cells
        if table.across
        else grid.columns[filled[-1]][table.start :]
    )
    *above, last = [
        cell.strip() for cell in cells[-_ROWS_COMPARED:] if not is_missing(cell)
    ] or [""]
    if len(above) >= _FEWEST_COMPARED and len(last) < min(map(len, above)):
        notes.warn(
            f"The file ends in {quoted(last)}, which is shorter than the cells above it, "
            "and has no line end. If it is cut short, download it again."
        )


def _numbers_in(cells: Texts) -> int:
    sampled = cells[sample_positions(len(cells), _COUNTED_CELLS)]
    return round(sum(map(is_number, sampled)) * len(cells) / max(len(sampled), 1))


def account_for_undated(
    table: Table, dated: Bools, kept: Bools, prices: Sequence[Column], notes: Notes
) -> None:
    """Reports the rows without a date.

    Refuses the table if skipping one would lose a price or mix two tables.
    """
    header = {tuple(map(label, table.grid.row(index))) for index in range(table.start)}
    among_dates = range(int(dated.argmax()), len(dated) - int(dated[::-1].argmax()))
    priced, plain = [], []
    for position in np.flatnonzero(kept & ~dated).tolist():
        text, row = table.dates[position].strip(), table.rows[position]
        cells = table.grid.row(table.start + position)
        if not any(cells) or tuple(map(label, cells)) in header:
            continue
        is_inside = position in among_dates
        if any(is_number(column.cells[position]) for column in prices):
            harmless = is_missing(text) or vocabulary.is_summary(text)
            if not harmless and (is_inside or resembles_date(text)):
                raise RefusedError(
                    f"Row {row}: {quoted(text)} is not a date. "
                    "Correct it or remove the row."
                )
            priced.append(row)
        elif (
            is_inside and sum(map(bool, cells)) > 1 and vocabulary.is_date_header(text)
        ):
            raise RefusedError(
                f"Row {row} starts another table under the first. "
                "Give each a file of its own."
            )
        else:
            plain.append(row)
    if priced:
        notes.warn(
            f"Skipped {counted(len(priced), 'row')} with numbers but no date: "
            f"{rows_named(priced)}."
        )
    if plain:
        notes.tell(
            f"Skipped {counted(len(plain), 'row')} with neither date nor price: "
            f"{rows_named(plain)}."
        )
