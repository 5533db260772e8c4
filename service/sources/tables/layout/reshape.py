"""Rewrites a table with several prices of one series in a row, with one price a row."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.series.arrays import Bools
from service.sources.limits import check_shape
from service.sources.tables.cells.date_cell import (
    Resolution,
    parse_date,
    weekday_number,
)
from service.sources.tables.cells.footnotes import footnotes_of
from service.sources.tables.cells.grid import Grid, Texts, texts
from service.sources.tables.cells.times import is_slot
from service.sources.tables.layout.headers import Column, with_namesakes_marked
from service.sources.tables.layout.table import Across, Table

_FEWEST_WEEKDAYS, _FEWEST_HOURS, _FEWEST_DAYS = 4, 23, 28
_ABOUT_POWER = re.compile(r"(?i)[km]wh|hour|stunde|heure|\bhora")


def long_table(across: Across, dates: Texts, labels: Sequence[Column]) -> Table:
    """A table of `date`, `value` and the labels, with a row for each price."""
    check_shape(len(dates), len(labels) + 2)
    written = across.grid
    values = np.empty(len(dates), dtype=object)
    order = np.argsort(across.positions, kind="stable")
    positions, starts = np.unique(across.positions[order], return_index=True)
    for position, own in zip(positions, np.split(order, starts[1:]), strict=True):
        values[own] = written.columns[position][across.rows[own]]
    columns = with_namesakes_marked(
        [
            Column.added(0, "date", dates),
            replace(Column.added(1, "value", values), footnotes=footnotes_of(written)),
            *(replace(one, position=at) for at, one in enumerate(labels, 2)),
        ]
    )
    cells = tuple(column.cells for column in columns)
    return Table(
        grid=Grid(cells, written.rows[across.rows], written.name, written.separator),
        start=0,
        dates=dates,
        date_columns=(columns[0],),
        other_dates=(),
        columns=tuple(columns),
        across=across,
    )


def with_parts_stacked(table: Table, dated: Bools) -> Table | None:
    """Reshapes a row for each day, week or month with a column for each hour or day.

    None if the table is not like that.
    """
    if table.across or len(table.columns) <= _FEWEST_WEEKDAYS:
        return None
    rows = np.flatnonzero(dated)
    date_cell = parse_date(table.dates[rows[0]])
    is_monthly = date_cell is not None and date_cell.resolution is Resolution.MONTH
    numbered = {one: int(one.name) - 1 for one in table.columns if one.name.isdecimal()}
    # The names must count up from 0 or from 1.
    counts = [list(range(first, first + len(numbered))) for first in (-1, 0)]
    if list(numbered.values()) not in counts:
        numbered = {}
    days = numbered if is_monthly and _FEWEST_DAYS <= len(numbered) <= 31 else {}
    hours = [one for one in table.columns if is_slot(one.name.partition("(")[0])]
    # Columns 1 to 24 could also be the months of a futures curve.
    if _ABOUT_POWER.search(table.title) and not is_monthly:
        hours = hours or list(numbered)
    weekdays = _weekdays(table.columns)
    offsets = days or weekdays
    if not offsets and len(hours) < _FEWEST_HOURS:
        return None
    parts = list(offsets) or hours
    own = np.repeat(rows, len(parts))
    labels = [
        replace(column, cells=column.cells[own])
        for column in table.columns
        if column not in (*parts, *table.date_columns) and not column.is_numeric
    ]
    if not offsets:
        slots = texts(str(number) for number in range(len(parts)))
        labels.append(Column.added(0, "hour", np.tile(slots, len(rows))))
    across = Across(
        grid=table.grid,
        headers=(max(table.start - 1, 0),),
        rows=own + table.start,
        positions=np.tile([column.position for column in parts], len(rows)),
    )
    long = long_table(across, table.dates[own], labels)
    dates, values, *others = long.columns
    dates = replace(dates, parts=table.date_columns[0].parts)
    return replace(
        long,
        date_columns=(dates,),
        columns=(dates, replace(values, unit=parts[0].unit), *others),
        day_offsets=np.tile(list(offsets.values()), len(rows)) if offsets else None,
        offsets_are_weekdays=not days,
    )


def _weekdays(columns: Sequence[Column]) -> dict[Column, int]:
    """The columns that are headed by consecutive days of the week, if any."""
    named = [one for one in columns if one.name.rstrip(".").isalpha()]
    if len(named) < _FEWEST_WEEKDAYS:
        return {}
    numbers = {one: weekday_number(one.name) for one in named}
    found = {one: number for one, number in numbers.items() if number is not None}
    is_in_order = set(np.diff(list(found.values())) % 7) == {1}
    return found if len(found) >= _FEWEST_WEEKDAYS and is_in_order else {}
