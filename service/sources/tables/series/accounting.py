"""Accounts for a table's numbers: says which were not read, and how to get them."""

import re
from collections.abc import Sequence

import numpy as np

from service.errors import RefusedError
from service.formatting import counted, listed, quoted
from service.series.arrays import Bools
from service.sources.notes import Notes, rows_named
from service.sources.options import ReadOptions
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.date_cell import parse_date, resembles_date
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
# A number that loses a digit before its decimals is a tenth of itself.
_TOO_SMALL = 5


def account_for_columns(
    prices: Sequence[Column],
    rest: Sequence[Column],
    amounts: Sequence[Column],
    dated: Bools,
    notes: Notes,
) -> None:
    """Names the columns of numbers that are not read; loudly, if they hold the most."""
    unread = [
        one for one in rest if one.is_numeric or any(map(is_number, one.cells[:50]))
    ]
    if not unread:
        return
    likely = [
        one for one in could_be_prices(rest) if not (one in amounts or one.holds_slots)
    ]
    read = sum(_numbers_in(column.cells[dated]) for column in prices if likely)
    left = sum(_numbers_in(column.cells[dated]) for column in likely)
    if left > read:
        every = sorted([*prices, *likely], key=lambda column: column.position)
        options = " ".join(one.option("--column") for one in every[:_MOST_OPTIONS])
        more = " and so on" if every[_MOST_OPTIONS:] else ""
        notes.warn(
            f"Only {read:,} of {read + left:,} numbers that look like prices were "
            f"read. To read the other columns too, give {options}{more}."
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
                rows = rows_named(table.rows[blank])
                notes.warn(
                    f"Column {column.title} is empty in {rows}, which were not read. "
                    f"If some are {quoted(wanted)} too, fill them in."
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
            f"Row {across.grid.rows[across.headers[1]]} starts another grid, which is "
            "read as the same series. If it is another, write a title above each."
        )


def _is_derived(head: str) -> bool:
    """Whether a header beside the periods is of an average, a change or the like."""
    tests = (
        vocabulary.is_summary,
        vocabulary.is_not_a_price,
        parse_date,
        parse_year,
        part_of_year,
    )
    return any(test(head) for test in tests)


def warn_if_cut_short(table: Table, columns: Sequence[Column], notes: Notes) -> None:
    """Points out that the file stops in one of `columns`, in a cell that may be cut.

    Many whole files lack the last line end. So it warns only if the cell is shorter
    than all above it, or is a small part of the number above, as `100` for `1002`.
    """
    grid = table.written
    filled = [at for at, cell in enumerate(grid.row(-1)) if cell]
    if not (grid.ends_mid_line and filled and table.rows[-1] == grid.rows[-1]):
        return
    if table.across:
        cells = table.columns[1].cells
    elif filled[-1] in (column.position for column in columns):
        cells = grid.columns[filled[-1]][table.start :]
    else:
        return
    *above, last = [
        cell.strip() for cell in cells[-_ROWS_COMPARED:] if not is_missing(cell)
    ] or [""]
    if not above or len(last) >= max(map(len, above)):
        return
    whole = re.split("[.,]", above[-1])[0]
    has_lost_digits = (
        last.isdecimal()
        and whole.isdecimal()
        and int(whole) > _TOO_SMALL * int(last) > 0
    )
    is_shortest = len(above) >= _FEWEST_COMPARED and len(last) < min(map(len, above))
    (notes.warn if is_shortest or has_lost_digits else notes.tell)(
        f"The file ends in {quoted(last)}, which is shorter than cells above it, and "
        "has no line end. If it is cut short, download it again."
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
    unread: dict[str, int] = {}
    for position in np.flatnonzero(kept & ~dated).tolist():
        text, row = table.dates[position].strip(), table.rows[position]
        cells = table.grid.row(table.start + position)
        if not any(cells) or tuple(map(label, cells)) in header:
            continue
        is_inside = position in among_dates
        own = [column.cells[position].strip() for column in prices]
        if is_inside and _is_header(text, own, cells):
            raise RefusedError(
                f"Row {row} starts another table under the first. "
                "Give each a file of its own."
            )
        if any(map(is_number, own)):
            harmless = is_missing(text) or vocabulary.is_summary(text)
            is_period = resembles_date(text) or part_of_year(text)
            if not harmless and (is_inside or is_period):
                unread.setdefault(text, int(row))
            priced.append(row)
        else:
            plain.append(row)
    if unread:
        raise _not_dates(unread)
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


def _not_dates(rows: dict[str, int]) -> RefusedError:
    """Offers to remove a row only if it is the only one. `rows` are by their text."""
    (text, row), *others = rows.items()
    if text[:1].isalpha() and part_of_year(text):
        return RefusedError(
            f"Row {row}: {quoted(text)} is not a date, and no year above it applies. "
            "Write the year beside each period."
        )
    if not others:
        return RefusedError(
            f"Row {row}: {quoted(text)} is not a date. Correct it or remove the row."
        )
    more = listed(quoted(one) for one, _ in others)
    return RefusedError(
        f"Row {row}: {quoted(text)} is not a date, nor {more}. "
        "If they are averages, take their rows out. If not, write all dates like "
        "2024-01-31, 2024-W05 or 2024-01."
    )


def _is_header(date: str, prices: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a row has a header for its date, or names for its prices."""
    names = {
        text
        for text in prices
        if not (is_missing(text) or is_number(text) or unit_text.unit_alone(text))
    }
    if date and any(map(is_number, prices)):
        is_named = vocabulary.fold(date) in vocabulary.DATE
        return is_named and not vocabulary.is_summary(date)
    if date:
        return vocabulary.is_date_header(date) and sum(map(bool, row)) > 1
    return len(names) > 1
