"""Which rows are read, and which series each belongs to."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from service.errors import RefusedError, suggestion
from service.series.arrays import Bools
from service.sources.notes import Notes, counted, quoted, rows_named
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import resembles_date
from service.sources.tables.cells.grid import distinct, normalise_text, sample_cells
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.layout.headers import Column, label, one_column
from service.sources.tables.layout.table import Table

_PART_NUMBER = re.compile(r"\d{4,}")


def series_column(columns: Sequence[Column], asked: str | None) -> Column | None:
    """The column that names each row's series, if the table has one."""
    if asked:
        return one_column(asked, columns)
    named = [one for one in columns if one.rank_in(vocabulary.SERIES) is not None]
    for column in sorted(named, key=lambda one: one.rank_in(vocabulary.SERIES) or 0):
        if column.rank_in(vocabulary.SERIES_CODE) is not None:
            if not _is_mostly_blank(column) and not _is_prices(column, columns):
                return column
        elif column.sample and not column.is_numeric:
            return column
    return next((column for column in columns if _holds_part_numbers(column)), None)


def _is_mostly_blank(column: Column) -> bool:
    """True of Statistics Canada's `SYMBOL`, which only marks a few revised prices."""
    cells = sample_cells(column.cells)
    return not cells[0] and cells.count("") > len(cells) / 2


def _holds_part_numbers(column: Column) -> bool:
    """Whether the column holds long codes that name series.

    A one-word header such as `Material` could also stand over costs, so under one the
    codes must repeat.
    """
    if column.rank_in(vocabulary.PART_NUMBER) is None or not column.sample:
        return False
    cells = column.sample
    are_codes = all(_PART_NUMBER.fullmatch(cell.strip()) for cell in cells)
    repeat = len(set(cells)) <= len(cells) / 2
    return are_codes and (repeat or len(column.name.split()) > 1)


def _is_prices(column: Column, columns: Sequence[Column]) -> bool:
    """Whether it is the only numeric column, as in a file headed `date,series`."""
    return column.is_numeric and not any(
        other.is_numeric for other in columns if other is not column
    )


def rows_where(table: Table, conditions: Mapping[str, str]) -> Bools:
    """Marks the rows that meet every --where condition."""
    kept = np.ones(len(table.rows), dtype=bool)
    for name, wanted in conditions.items():
        column = one_column(name, table.columns)
        codes, values = distinct(column.cells)
        text = normalise_text(wanted)
        matches = np.array([value == text for value in values])
        if not matches.any():
            matches = np.array([one.casefold() == text.casefold() for one in values])
        if not (kept & matches[codes]).any():
            left = [
                values[code] for code in np.unique(codes[kept])[:1000] if values[code]
            ]
            among = "" if kept.all() else " that meets the other conditions"
            raise RefusedError(
                f"No row{among} has {wanted!r} in column {column.title}. "
                f"{suggestion(wanted, left)}"
            )
        kept &= matches[codes]
    return kept


def account_for_undated(
    table: Table, dated: Bools, kept: Bools, prices: Sequence[Column], notes: Notes
) -> None:
    """Reports the rows without a date.

    Refuses the table if skipping one would lose a price or mix two tables.
    """
    header = {tuple(map(label, table.grid.row(index))) for index in range(table.start)}
    among_dates = range(int(dated.argmax()), len(dated) - int(dated[::-1].argmax()))
    priced, plain, headings = [], [], []
    for position in np.flatnonzero(kept & ~dated).tolist():
        text, row = table.dates[position].strip(), table.rows[position]
        cells = table.grid.row(table.start + position)
        if not any(cells) or tuple(map(label, cells)) in header:
            continue
        is_inside = position in among_dates
        filled = sum(map(bool, cells))
        if any(is_number(column.cells[position]) for column in prices):
            harmless = is_missing(text) or vocabulary.is_summary(text)
            if not harmless and (is_inside or resembles_date(text)):
                raise RefusedError(
                    f"Row {row}: {quoted(text)} is not a date. "
                    "Correct it or remove the row."
                )
            priced.append(row)
        elif is_inside and filled > 1 and vocabulary.is_date_header(text):
            raise RefusedError(
                f"Row {row} starts another table under the first. "
                "Give each a file of its own."
            )
        elif is_inside and filled == 1 and not any(map(str.isdecimal, "".join(cells))):
            headings.append(row)
        else:
            plain.append(row)
    if headings:
        notes.warn(
            f"Skipped the text between the dates in {rows_named(headings)}. "
            "If it heads another series, give each a file of its own."
        )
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
