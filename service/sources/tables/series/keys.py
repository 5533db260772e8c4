"""Which series each row belongs to."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools, Ints
from service.sources.notes import rows_named
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.grid import (
    combined,
    distinct,
    groups,
    repeats,
    sample_cells,
    texts,
)
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.blocks import HEADING
from service.sources.tables.layout.headers import Column, one_column
from service.sources.tables.layout.table import Table

_PART_NUMBER = re.compile(r"\d{4,}")


def series_column(
    columns: Sequence[Column], asked: Sequence[str] | None
) -> Column | None:
    """The column that names each row's series, if any. Several are joined into one."""
    if asked:
        keys = list(dict.fromkeys(one_column(name, columns) for name in asked))
    else:
        named = _headed_as_series(columns)
        keys = [one for one in columns if one.names_blocks or one is named]
        # An added heading stands above the labels in the rows.
        keys.sort(key=lambda column: column.name != HEADING)
    if len(keys) < 2:
        return next(iter(keys), None)
    codes = combined(*(key.coded[0] for key in keys))
    firsts = np.unique(codes, return_index=True)[1]
    names = texts(
        " ".join(filter(None, (key.label_at(at) for key in keys))) for at in firsts
    )
    joined = Column.added(
        keys[0].position, " ".join(key.name for key in keys), names[codes]
    )
    return replace(joined, joined_from=tuple(keys))


def code_columns(
    table: Table, columns: Sequence[Column], key: Column | None, dated: Bools
) -> list[Column]:
    """The columns of hours, and of small whole numbers that tell a date's rows apart.

    Whatever their header, they hold grades or slots and not prices. There are no more
    of them than a date has rows.
    """
    slots = [column for column in columns if column.holds_slots]
    numeric = [one for one in columns if one.is_numeric and one not in slots]
    small = [
        column
        for column in numeric
        if all(cell.strip().isdecimal() and len(cell) <= 4 for cell in column.sample)
        and not (column.unit or vocabulary.quote_in(column.name))
        and not vocabulary.mentions_prices(column.name)
    ]
    if not numeric or not (slots or (small and numeric[1:])):
        return []
    of_key = [key.coded[0]] if key else []
    periods = combined(distinct(table.dates)[0], *of_key)[dated]
    if not repeats(periods):
        return []
    periods = combined(periods, *(one.coded[0][dated] for one in slots))
    most = np.bincount(periods).max()
    if most in (1, len(periods)):
        return slots
    found = [
        column
        for column in small
        if 1 < len(np.unique(column.coded[0][dated])) <= most
        and repeats(periods, column.coded[0][dated]) <= repeats(periods) * 0.75
    ]
    leaves_a_price = len(found) < len(numeric)
    return slots + found if leaves_a_price else slots


def rows_by_key(
    table: Table, key: Column | None, positions: Ints, prices: Sequence[Column]
) -> tuple[dict[int, str], list[Ints]]:
    """The names in the series column by code, and the rows of each code."""
    if key is None:
        return {0: ""}, [positions]
    codes, names = key.coded
    by_key = [positions[group] for group in groups(codes[positions], len(names))]
    if "" in names:
        nameless = [
            p
            for p in by_key[names.index("")]
            if any(is_number(column.cells[p]) for column in prices)
        ]
        if nameless:
            raise RefusedError(
                f"Column {key.title} names no series in "
                f"{rows_named(table.rows[nameless])}. Fill it in."
            )
    present = [code for code, name in enumerate(names) if name and by_key[code].size]
    return {code: names[code] for code in present}, by_key


def _headed_as_series(columns: Sequence[Column]) -> Column | None:
    named = [one for one in columns if one.is_called(vocabulary.SERIES)]
    named.sort(key=lambda one: vocabulary.SERIES[vocabulary.fold(one.name)])
    for column in named:
        if column.is_called(vocabulary.SERIES_CODE):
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
    if not column.is_called(vocabulary.PART_NUMBER) or not column.sample:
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
