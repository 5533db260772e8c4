"""Gives each row the labels that are written only once for its block of rows.

Such a label stands beside the block's first row, or on a row of its own above it. One
test tells it from a remark: with the label, fewer rows have the same period and labels.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.series.arrays import Bools, Ints
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.footnotes import footnotes_of, label
from service.sources.tables.cells.grid import (
    Grid,
    Texts,
    combined,
    distinct,
    repeats,
    sample_cells,
    texts,
)
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.layout.date_search import HEADER_ROWS
from service.sources.tables.layout.headers import Column, with_namesakes_marked
from service.sources.tables.layout.table import Table
from service.sources.tables.layout.years import parse_year, part_of_year

HEADING = "heading"
"""The name of the added column that holds the headings between the rows."""

_DITTO = ("", '"', "''", "”", "〃", "do.", "ditto")
_CONTINUED = re.compile(r"(?i)[ ,(–—-]{0,5}\b(?:continued|cont'?d|cont\.)[.)]*$")
_NO_HEADING = re.compile(
    r"(?i)(?:sources?|notes?|footnotes?|quelle)\b|page \d|\d\d?/ |\*+ "
)
_LEVELS = 3


def with_dates_filled(table: Table) -> Table:
    """Copies down a date that is written once for several goods or hours."""
    sample = sample_cells(table.dates)
    if len(table.date_columns) > 1 or sample.count("") < len(sample) / 4:
        return table
    codes, values = distinct(table.dates)
    is_written = np.array([bool(value) for value in values])[codes]
    for column in filter(_may_label, table.columns):
        own, names = column.coded
        is_label = np.array(
            [one and not vocabulary.is_summary(one) for one in names], bool
        )
        is_ditto = is_label[own] & ~is_written
        rows = np.flatnonzero(is_label[own])
        source = _last_marked(~is_ditto)
        recurs = len(set(own[is_ditto])) <= is_ditto.sum() / 2
        if is_ditto.sum() >= len(rows) / 3 > 0 and recurs and not is_ditto[0]:
            return replace(table, dates=table.dates[source])
    return table


def with_block_labels(table: Table, dated: Bools) -> Table:
    """The table with its labels filled in, and columns added for headings and units."""
    if table.across:
        return table
    dates = (*table.date_columns, *table.other_dates)
    own = [one for one in table.columns if one not in dates and _may_label(one)]
    found = block_labels(table.grid, table.start, own, dated, table.dates)
    columns = [*table.columns, *found[len(own) :]]
    for column in found[: len(own)]:
        columns[column.position] = column
    return replace(table, columns=tuple(columns))


def block_labels(
    grid: Grid, start: int, columns: Sequence[Column], is_data: Bools, periods: Texts
) -> list[Column]:
    """`columns` filled in, followed by any added ones.

    They, `is_data` and `periods` cover the grid's rows from `start` on.
    """
    data = np.flatnonzero(is_data)
    has_gaps = data.size and data[-1] - data[0] >= data.size
    sparse = [one for one in columns if not set(_DITTO).isdisjoint(one.coded[1])]
    if not data.size or not (has_gaps or sparse or data[0]):
        return list(columns)
    remarks = {one.position for one in columns if one.ends_in(vocabulary.REMARK)}
    lone = _lone_texts(grid, start, is_data, remarks)
    filled = {column.position: column for column in columns}
    period_codes = distinct(periods[data])[0]

    def identities(*more: Column) -> Ints:
        every = (filled | {column.position: column for column in more}).values()
        return combined(period_codes, *(column.coded[0][data] for column in every))

    starts_outer = np.zeros(len(is_data), dtype=bool)
    for column in sparse:
        above = _label_above(grid, start, column, columns)
        is_written = ~np.isin(texts(column.coded[1]), _DITTO)[column.coded[0]]
        if not _is_written_once(column, is_written, data, has_first=bool(above)):
            continue
        source = _last_marked(is_written | starts_outer)
        cells = np.where(is_written[source], column.cells[source], "").astype(object)
        cells[: is_written.argmax() if is_written.any() else None] = above
        candidate = replace(column, cells=cells)
        before, after = repeats(identities()), repeats(identities(candidate))
        if after <= before:
            names = _names_blocks(column, period_codes, candidate.coded[0][data])
            filled[column.position] = replace(
                candidate, is_filled=True, names_blocks=names
            )
            starts_outer |= is_written
            # What stands above a row with a label of its own is still a heading.
            lone = [
                (row, at, text)
                for row, at, text in lone
                if at != column.position or is_written[data[np.searchsorted(data, row)]]
            ]
    position = len(grid.columns)
    added = _heading_columns(lone, data, identities(), len(is_data), position)
    added = [replace(one, footnotes=footnotes_of(grid)) for one in added]
    return with_namesakes_marked([*filled.values(), *added])


def _label_above(
    grid: Grid, start: int, column: Column, columns: Sequence[Column]
) -> str:
    """The column's label in the rows of labels between the header and `start`."""
    positions = {one.position for one in columns}
    for index in range(start - 1, max(start - HEADER_ROWS, -1), -1):
        row = grid.row(index)
        if any(cell for at, cell in enumerate(row) if at not in positions):
            break
        if row[column.position]:
            return "" if row[column.position] in column.parts else row[column.position]
    return ""


def _may_label(column: Column) -> bool:
    is_code = any(map(column.is_called, (vocabulary.SERIES, vocabulary.PART_NUMBER)))
    is_text = not column.is_numeric and not any(map(parse_date, column.sample[:3]))
    return is_code or is_text or column.holds_slots


def _is_written_once(
    column: Column, is_written: Bools, data: Ints, has_first: bool
) -> bool:
    """Whether the empty cells may mean "as above".

    They do not if the first row has no label, or if rows repeat the label above them.
    """
    codes, written = column.coded[0][data], is_written[data]
    return bool(
        (has_first or is_written[: data[0] + 1].any())
        and 2 * (~written).sum() >= max(written.sum(), 3)
        and not (written[1:] & (codes[1:] == codes[:-1]) & (np.diff(data) == 1)).any()
        and not column.ends_in(vocabulary.REMARK)
    )


def _names_blocks(column: Column, periods: Ints, codes: Ints) -> bool:
    is_unit = column.ends_in(vocabulary.UNIT) or column.ends_in(vocabulary.CURRENCY)
    return not is_unit and repeats(periods, codes) < repeats(periods)


def _last_marked(marked: Bools) -> Ints:
    """For each position, the latest marked one up to it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def _lone_texts(
    grid: Grid, start: int, is_data: Bools, remarks: set[int]
) -> list[tuple[int, int, str]]:
    """The row, column and text of what stands alone in a row above some data.

    Rows count from `start`. A heading may have its unit beside it, or one of `remarks`.
    """
    last = len(is_data) - int(is_data[::-1].argmax())
    rows = [*range(-min(start, HEADER_ROWS), 0), *np.flatnonzero(~is_data[:last])]
    found = []
    for row in rows:
        cells = {
            label(cell): at
            for at, cell in enumerate(grid.row(start + row))
            if cell and at not in remarks
        }
        if sum(not unit_text.unit_alone(text) for text in cells) <= 1:
            found += [
                (int(row), at, _CONTINUED.sub("", text))
                for text, at in cells.items()
                if _is_heading(text)
            ]
    return [one for one in found if one[2]]


def _is_heading(text: str) -> bool:
    tests = (
        is_missing,
        is_number,
        parse_date,
        parse_year,
        part_of_year,
        _NO_HEADING.match,
    )
    return any(map(str.isalpha, text)) and not any(test(text) for test in tests)


def _heading_columns(
    lone: Sequence[tuple[int, int, str]],
    data: Ints,
    identities: Ints,
    length: int,
    position: int,
) -> list[Column]:
    """A column of headings and one of units, if such rows stand among the data.

    Of several headings in a row, the last is the innermost. A name gets the levels that
    it needs to tell its rows from others.
    """
    headings: dict[int, list[str]] = {}
    units: dict[int, str] = {}
    for row, _, text in lone:
        first = int(data[np.searchsorted(data, row)])
        unit = unit_text.unit_alone(text)
        if not unit:
            headings.setdefault(first, []).append(text)
        else:
            units[first] = unit
    added = []
    if set(headings) - {data[0]}:
        levels = [
            _carried(
                {row: found[-n] for row, found in headings.items() if found[n - 1 :]},
                length,
            )
            for n in range(1, _LEVELS + 1)
        ]
        needed: list[Texts] = []
        for level in levels:
            finer = combined(identities, distinct(level[data])[0])
            if repeats(finer) < repeats(identities):
                needed, identities = [level, *needed], finer
        cells = texts(map(" ".join, zip(*(needed or levels[:1]), strict=True)))
        added.append(
            replace(Column.added(position, HEADING, cells), names_blocks=bool(needed))
        )
    if any(row >= 0 and unit_text.unit_alone(text) for row, _, text in lone):
        added.append(
            Column.added(position + len(added), "unit", _carried(units, length))
        )
    return added


def _carried(by_row: dict[int, str], length: int) -> Texts:
    cells = np.full(length, "", dtype=object)
    cells[list(by_row)] = list(by_row.values())
    return np.asarray(cells[_last_marked(cells != "")])
