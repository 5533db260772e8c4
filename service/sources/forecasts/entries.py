"""Takes the forecasts out of a table, one entry for each, whatever its layout."""

from dataclasses import dataclass

import numpy as np

from service.errors import RefusedError
from service.formatting import counted, quoted
from service.series.arrays import Bools, Floats, Ints
from service.sources.forecasts.roles import Roles, Values
from service.sources.forecasts.target_cell import parse_target
from service.sources.notes import Notes, rows_named
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import Resolution, parse_date
from service.sources.tables.cells.grid import Texts, distinct, texts
from service.sources.tables.cells.numbers import NumberColumn, is_number
from service.sources.tables.columns.decimal_mark import DecimalMarks
from service.sources.tables.layout.table import Table
from service.sources.tables.series.naming import plan_series
from service.sources.tables.series.rows import rows_where

_NO_FORECASTS = "It has periods but no forecasts."


@dataclass(frozen=True, eq=False)
class Entries:
    """Each array has an element for each forecast."""

    positions: Ints
    """The row of the table's body that it is from."""
    series: Texts
    made_on: Texts
    """Empty where the table does not say."""
    targets: Texts
    values: Floats
    units: Texts
    """From its header or its own cell. Empty if neither has one."""


def read_entries(
    table: Table, roles: Roles, stem: str, options: ReadOptions, notes: Notes
) -> Entries:
    """`stem` names the series of a table that does not name its own."""
    chosen = rows_where(table, options.where) & ~_repeats_header(table)
    priced = [_with_periods(table, one, chosen, notes) for one in roles.values]
    names = _series_names(table, roles, priced, stem, options)
    marks = DecimalMarks(table, options.decimal, notes)
    parts = []
    for one, is_priced, series in zip(roles.values, priced, names, strict=True):
        column, at = one.price.column, np.flatnonzero(is_priced & (series != ""))
        if not at.size:
            continue
        cells = NumberColumn(
            column.title, column.cells[at], table.rows[at], options.missing
        )
        numbers = cells.read(marks.of(column, cells))
        units = np.full(len(at), column.unit or "", dtype=object)
        for unit, is_written in numbers.units.items():
            units[is_written] = column.unit or unit
        made_on = (
            np.full(len(at), "", object) if one.made_on is None else one.made_on[at]
        )
        parts.append((at, series[at], made_on, one.targets[at], numbers.values, units))
    if not parts:
        raise RefusedError(_NO_FORECASTS)
    positions, series, made_on, targets, values, units = map(
        np.concatenate, zip(*parts, strict=True)
    )
    is_zero = (values == 0) & (not options.keep_zeros)
    if is_zero.any():
        notes.warn(
            f"Skipped {counted(int(is_zero.sum()), 'forecast')} of 0, in "
            f"{rows_named(table.rows[positions[is_zero]])}. To read them: --keep-zeros."
        )
    kept = ~np.isnan(values) & ~is_zero
    if not kept.any():
        raise RefusedError(_NO_FORECASTS)
    return Entries(
        positions=positions[kept],
        series=series[kept],
        made_on=made_on[kept],
        targets=targets[kept],
        values=values[kept],
        units=units[kept],
    )


def _repeats_header(table: Table) -> Bools:
    """Marks the copies of the header, as at the top of each page or joined file."""
    repeats = np.full(len(table.rows), table.start > 0)
    if table.start:
        for column in table.grid.columns:
            repeats &= column[table.start :] == column[table.start - 1]
    return repeats


def _with_periods(table: Table, values: Values, chosen: Bools, notes: Notes) -> Bools:
    """Marks the chosen rows that have a period. Refuses to skip a mistyped one."""
    codes, written = distinct(values.targets)
    has_period = np.array([_is_period(text) for text in written])[codes]
    cells = values.price.column.cells
    skipped = [
        at for at in np.flatnonzero(chosen & ~has_period) if is_number(cells[at])
    ]
    for at in skipped:
        text = written[codes[at]]
        if any(map(str.isdecimal, text)) and not vocabulary.is_summary(text):
            raise RefusedError(
                f"Row {table.rows[at]}: {quoted(text)} is not a month, quarter, "
                "calendar year or contract. Write it like 2027-03, 2027-Q1, 2027 or "
                "CLH27."
            )
    if skipped:
        notes.warn(
            f"Skipped {counted(len(skipped), 'row')} with numbers but no period: "
            f"{rows_named(table.rows[skipped])}."
        )
    return np.asarray(chosen & has_period & (cells != ""))


def _is_period(text: str) -> bool:
    date_cell = parse_date(text)
    is_day = date_cell is not None and date_cell.resolution is Resolution.DAY
    return is_day or parse_target(text) is not None


def _series_names(
    table: Table, roles: Roles, priced: list[Bools], stem: str, options: ReadOptions
) -> list[Texts]:
    """For each column of values, each row's series. Empty if it is not to be read."""
    if roles.names is None:
        codes, names = np.zeros(len(table.rows), dtype=np.int64), [""]
    else:
        codes, names = distinct(roles.names)
    is_read = np.logical_or.reduce(priced)
    if roles.names is not None and "" in names:
        nameless = [
            at
            for at in np.flatnonzero(is_read & (codes == names.index("")))
            if any(is_number(one.price.column.cells[at]) for one in roles.values)
        ]
        if nameless:
            raise RefusedError(
                f"No series is named in {rows_named(table.rows[nameless])}. Fill it in."
            )
        is_read &= codes != names.index("")
    keys = {code: names[code] for code in np.unique(codes[is_read]).tolist()}
    if not keys:
        raise RefusedError(_NO_FORECASTS)
    # Columns that differ only in their period or day belong to the same series.
    kinds = {
        (one.price.subject, one.price.qualifier): one.price for one in roles.values
    }
    plans = plan_series(
        list(kinds.values()), keys, stem, conditions=(), options=options
    )
    by_kind = {kind: texts([""] * len(names)) for kind in kinds}
    for plan in plans:
        by_kind[plan.price.subject, plan.price.qualifier][plan.key] = plan.name
    return [
        by_kind[one.price.subject, one.price.qualifier][codes] for one in roles.values
    ]
