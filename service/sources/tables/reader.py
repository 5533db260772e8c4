"""Reads the grids of one file into series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from service.errors import RefusedError, suggestion
from service.series.arrays import Bools, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes, counted, listed, rows_named
from service.sources.observations import Observations
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import Resolution
from service.sources.tables.cells.grid import Grid, NotPricesError, distinct, groups
from service.sources.tables.cells.numbers import NumberColumn, is_number
from service.sources.tables.columns.dates import (
    DateColumn,
    Dates,
    settle_numbered_periods,
)
from service.sources.tables.columns.decimal_mark import DecimalMarks
from service.sources.tables.columns.descriptions import Descriptions
from service.sources.tables.columns.frequency import YearlyError
from service.sources.tables.columns.prices import PriceColumn, price_columns
from service.sources.tables.layout.headers import Column, matching, one_column
from service.sources.tables.layout.split_numbers import check_for_split_numbers
from service.sources.tables.layout.table import (
    Table,
    find_table,
    own_columns,
    tables_beside,
)
from service.sources.tables.series.cleaning import Cleaner, DatedPrices
from service.sources.tables.series.naming import SeriesPlan, plan_series
from service.sources.tables.series.rows import (
    account_for_undated,
    rows_where,
    series_column,
)


def read_series(
    grids: Sequence[Grid],
    stem: str,
    options: ReadOptions,
    known: Mapping[str, Frequency],
    notes: Notes,
) -> list[Observations]:
    """`stem` names the series of a table that does not name its own."""
    table = _choose_table(grids, options, notes)
    dates = DateColumn(table.dates, table.rows)
    check_for_split_numbers(table, dates.dated, notes)
    columns = own_columns(table, chosen=options.date_column is not None)
    key = series_column([*columns, *table.other_dates], options.series_column)
    columns = [column for column in columns if column is not key]
    # If each row of the file is a series, --column names rows.
    wanted_rows = [
        name
        for name in options.columns
        if table.transposed and not matching(name, columns)
    ]
    if wanted_rows:
        options = options.model_copy(update={"columns": ()})
    prices = price_columns(columns, options.columns)
    price_cells = [price.column for price in prices]
    rest = sorted(set(columns) - set(price_cells), key=lambda column: column.position)
    unread = [] if options.columns else rest
    _tell_of_columns(table, key=key, prices=prices, rest=unread, notes=notes)

    label_columns = [key, *rest] if key else rest
    kept = rows_where(table, options.where)
    kept &= _rows_labelled(wanted_rows, label_columns, table)
    if not kept.all():
        notes.tell(f"Chose {kept.sum():,} of {counted(len(kept), 'row')}.")
    account_for_undated(
        table, dated=dates.dated, kept=kept, prices=price_cells, notes=notes
    )
    keys, positions = _rows_by_key(
        table, key, np.flatnonzero(kept & dates.dated), price_cells
    )
    conditions = _conditions(table, options.where, key, kept)
    # Side by side, each table may head its prices `Close`, so the names need a number.
    if tables_beside(table):
        stem = f"{stem} #{table.date_columns[0].position + 1}"
    plans = plan_series(prices, keys, stem=stem, conditions=conditions, options=options)

    stored = {known.get(plan.name) for plan in plans}
    days = _read_dates(table, dates, stored=stored, options=options, notes=notes)
    descriptions = Descriptions([*rest, *table.other_dates], table.rows, notes)
    cleaner = Cleaner(table.rows, descriptions.columns, options, notes)
    series, yearly = [], []
    for plan, dated_prices, cell_unit in _dated_prices(
        table, plans, positions=positions, dates=days, options=options, notes=notes
    ):
        try:
            observations = cleaner.clean(plan.name, dated_prices, known.get(plan.name))
        except YearlyError as error:
            notes.warn(
                f"{plan.name} is skipped: its prices are yearly or half-yearly.",
                "yearly series",
            )
            yearly.append(error)
            continue
        unit = (
            descriptions.unit_of(plan.name, dated_prices.positions)
            or plan.price.column.unit
            or cell_unit
        )
        descriptions.warn_of_mixture(plan.name, dated_prices.positions)
        series.append(replace(observations, unit=options.unit or unit))
    if not series:
        raise yearly[0] if yearly else RefusedError("It has dates but no prices.")
    return series


def _choose_table(grids: Sequence[Grid], options: ReadOptions, notes: Notes) -> Table:
    """The first sizeable table that has the columns asked for.

    A hidden sheet is chosen only if no visible one has a table.
    """
    if options.sheet and any(grid.name for grid in grids):
        names = [grid.name for grid in grids]
        grids = [
            grid
            for grid in grids
            if grid.name.strip().casefold() == options.sheet.casefold()
        ]
        if not grids:
            raise RefusedError(
                f"There is no sheet {options.sheet!r}. "
                f"{suggestion(options.sheet, names)}"
            )
    found = (find_table(grid, options) for grid in grids)
    tables = [table for table in found if table]
    if not tables:
        where = (
            f"column {options.date_column!r}" if options.date_column else "any column"
        )
        raise NotPricesError(
            f"Found no prices: there are no dates in {where} with numbers beside them. "
            "If the dates are bare numbers, name their column with --date-column."
        )
    if len(grids) == 1:
        return tables[0]
    tables = [table for table in tables if not table.grid.hidden] or tables
    wanted = [*options.columns, *options.where]
    tables = [
        table
        for table in tables
        if all(matching(name, table.columns) for name in wanted)
    ] or tables
    sizes = [int(DateColumn(table.dates, table.rows).dated.sum()) for table in tables]
    chosen, *others = (
        table
        for table, size in zip(tables, sizes, strict=True)
        if size >= max(sizes) / 4
    )
    notes.tell(f"Read the sheet {chosen.grid.name!r}.")
    unread = [
        table
        for table, size in zip(tables, sizes, strict=True)
        if table is not chosen and size > 2
    ]
    unread = unread or others
    if unread:
        sheets = listed(repr(table.grid.name) for table in unread)
        notes.warn(f"Sheets not read: {sheets}. Choose one with --sheet.")
    return chosen


def _read_dates(
    table: Table,
    column: DateColumn,
    stored: set[Frequency | None],
    options: ReadOptions,
    notes: Notes,
) -> Dates:
    """`stored` holds the frequency of each series of the table; None for a new one."""
    expected = options.frequency or (next(iter(stored)) if len(stored) == 1 else None)
    dates = column.read(options.date_order, expected, notes)
    if table.numbers_its_periods:
        dates = settle_numbered_periods(dates, expected, notes)
    head = table.date_columns[0]
    if (
        vocabulary.names_fiscal_periods(head.name)
        and (dates.resolutions != Resolution.DAY).any()
    ):
        notes.warn(
            f"The periods under {head.title} were read as those of the calendar year. "
            "If their year begins in another month, add a column of dates."
        )
    return dates


def _tell_of_columns(
    table: Table,
    key: Column | None,
    prices: Sequence[PriceColumn],
    rest: Sequence[Column],
    notes: Notes,
) -> None:
    if table.transposed:
        notes.tell("The periods run across the columns.")
        return
    names = f", series names from {key.title}" if key else ""
    dates = " and ".join(column.title for column in table.date_columns)
    notes.tell(
        f"Dates are from {dates}{names}, "
        f"prices from {listed(price.column.title for price in prices)}; "
        f"the data start in row {table.rows[0]}."
    )
    others = listed(column.title for column in table.other_dates if column is not key)
    if others:
        notes.tell(f"Other dates, not used: {others}. Choose with --date-column.")
    unread = [
        column.title
        for column in rest
        if any(map(is_number, column.cells[:50])) or column.is_numeric
    ]
    if unread:
        notes.tell(f"Other numbers, not read: {listed(unread)}. Choose with --column.")
    if table.lacks_a_header:
        notes.warn(
            "The header is one cell shorter than the rows. If the dates have no "
            "header, the names are one column out: give them one."
        )
    if len(prices) > 1 and not any(price.column.parts for price in prices):
        notes.warn(
            "There is no header, so every column of numbers was read. Choose one with "
            "--column '#2'."
        )


def _conditions(
    table: Table, where: Mapping[str, str], key: Column | None, kept: Bools
) -> list[str]:
    """The --where values that belong in a series' name, as the file spells them."""
    columns = sorted(
        (one_column(name, table.columns) for name in where),
        key=lambda column: column.position,
    )
    return [
        column.cells[kept.argmax()].strip()
        for column in columns
        if column is not key
        and column not in table.date_columns
        and column.rank_in(vocabulary.DATE) is None
    ]


def _rows_labelled(
    labels: Sequence[str], columns: Sequence[Column], table: Table
) -> Bools:
    """Marks the rows that have one of `labels` in any column; all, if none is given."""
    kept = np.full(len(table.rows), not labels)
    coded = [distinct(column.cells) for column in columns] if labels else []
    for label in labels:
        found = np.zeros_like(kept)
        for codes, values in coded:
            matches = [vocabulary.fold(one) == vocabulary.fold(label) for one in values]
            found |= np.array(matches)[codes]
        if not found.any():
            choices = coded[0][1] if coded else []
            raise RefusedError(
                f"There is no series {label!r}. {suggestion(label, choices)}"
            )
        kept |= found
    return kept


def _rows_by_key(
    table: Table, key: Column | None, positions: Ints, prices: Sequence[Column]
) -> tuple[dict[int, str], list[Ints]]:
    """The names in the series column by code, and the rows of each code."""
    if key is None:
        return {0: ""}, [positions]
    codes, names = distinct(key.cells[positions])
    by_key = [positions[group] for group in groups(codes, len(names))]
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
    return {code: name for code, name in enumerate(names) if name}, by_key


def _dated_prices(
    table: Table,
    plans: Sequence[SeriesPlan],
    positions: Sequence[Ints],
    dates: Dates,
    options: ReadOptions,
    notes: Notes,
) -> Iterator[tuple[SeriesPlan, DatedPrices, str | None]]:
    """Each series that has prices, with the currency written in its cells."""
    by_price: dict[PriceColumn, list[SeriesPlan]] = {}
    for plan in plans:
        by_price.setdefault(plan.price, []).append(plan)
    by_date = {
        key: positions[key][np.argsort(dates.days[positions[key]], kind="stable")]
        for key in {p.key for p in plans}
    }
    marks = DecimalMarks(table, options.decimal, notes)
    missing = 0
    for price, price_plans in by_price.items():
        column = price.column
        read = np.concatenate([by_date[plan.key] for plan in price_plans])
        cells = NumberColumn(
            column.title, column.cells[read], table.rows[read], options.missing
        )
        numbers = cells.read(marks.of(column, cells))
        end = 0
        for plan in price_plans:
            span = slice(end, end + len(by_date[plan.key]))
            end = span.stop
            priced = ~np.isnan(numbers.values[span])
            found = read[span][priced]
            if not found.size:
                notes.warn(f"{plan.name} has no prices.", "series without prices")
                continue
            missing += len(priced) - len(found)
            dated_prices = DatedPrices(
                days=dates.days[found],
                resolutions=dates.resolutions[found],
                values=numbers.values[span][priced],
                positions=found,
            )
            yield plan, dated_prices, numbers.unit_in(span, plan.name)
    if missing:
        notes.tell(f"Skipped {counted(missing, 'cell')} with no price.")
