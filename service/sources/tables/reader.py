"""Reads the grids of one file into series."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from service.errors import RefusedError
from service.formatting import counted, listed
from service.series.arrays import Bools, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes
from service.sources.observations import Observations
from service.sources.options import ReadOptions
from service.sources.tables.cells import unit_text
from service.sources.tables.cells.grid import Grid
from service.sources.tables.cells.numbers import NumberColumn
from service.sources.tables.columns.amounts import amounts_among
from service.sources.tables.columns.dates import DateColumn, Dates
from service.sources.tables.columns.decimal_mark import DecimalMarks
from service.sources.tables.columns.descriptions import Descriptions
from service.sources.tables.columns.frequency import YearlyError
from service.sources.tables.columns.periods import read_dates
from service.sources.tables.columns.prices import (
    PriceColumn,
    lists_deals,
    lists_quotes,
    price_columns,
)
from service.sources.tables.layout.blocks import with_block_labels, with_dates_filled
from service.sources.tables.layout.headers import Column, matching
from service.sources.tables.layout.reshape import with_parts_stacked
from service.sources.tables.layout.split_numbers import check_for_split_numbers
from service.sources.tables.layout.table import Table, own_columns, tables_beside
from service.sources.tables.series import accounting
from service.sources.tables.series.cleaning import Cleaner, DatedPrices
from service.sources.tables.series.hours import Slots
from service.sources.tables.series.keys import code_columns, rows_by_key, series_column
from service.sources.tables.series.naming import SeriesPlan, plan_series
from service.sources.tables.series.rows import (
    conditions_for_names,
    rows_labelled,
    rows_where,
    rows_without_changes,
)
from service.sources.tables.sheets import Choice, Sheet, choose_sheet, naming_options


@dataclass(frozen=True, eq=False)
class _Roles:
    """What each column is for, apart from the dates."""

    key: Column | None
    prices: list[PriceColumn]
    other_dates: list[Column]
    rest: list[Column]
    codes: list[Column]
    """Those of the rest whose numbers are labels."""
    amounts: list[Column]
    """The amounts of money, and their quantities."""
    wanted_rows: list[str]
    """If each row of the file is a series, --column names rows."""

    @property
    def price_cells(self) -> list[Column]:
        return [price.column for price in self.prices]


def read_series(
    grids: Sequence[Grid],
    stem: str,
    options: ReadOptions,
    known: Mapping[str, Frequency],
    notes: Notes,
) -> list[Observations]:
    """`stem` names the series of a table that does not name its own."""
    choice = choose_sheet(grids, options)
    if len(grids) == 1:
        return _read_table(choice.table, stem, options, known, notes)
    name = choice.sheet.grid.name
    notes.tell(f"Read the sheet {name!r}.")
    try:
        series = _read_table(choice.table, stem, options, known, notes)
    except RefusedError as error:
        is_blank = not (options.sheet or choice.sheet.table or choice.sheet.error)
        where = "" if is_blank else f"Sheet {name!r}: "
        advice = "" if options.sheet else choice.advice()
        raise type(error)(f"{where}{error} {advice}".strip()) from error
    if choice.others:
        _tell_of_other_sheets(choice, series, stem, options, notes)
    return series


def _tell_of_other_sheets(
    choice: Choice,
    series: Sequence[Observations],
    stem: str,
    options: ReadOptions,
    notes: Notes,
) -> None:
    """Lists them, and sees to it that no two sheets are loaded into one series."""

    def series_in(sheet: Sheet | None) -> list[Observations]:
        if not sheet or not sheet.table or options.series:
            return []
        with suppress(RefusedError):
            unnamed = options.model_copy(update={"rename": {}})
            return _read_table(sheet.table, stem, unnamed, {}, Notes())
        return []

    if options.sheet:
        for other in choice.others:
            naming = naming_options(choice.sheet, series, series_in(other))
            if naming:
                notes.warn(
                    f"The sheet {other.name!r} gives other prices the same name. To "
                    f"keep them apart, give {naming}."
                )
                return
        return
    best = choice.next_best
    naming = naming_options(best, series_in(best), series) if best else ""
    wanted = [*options.columns, *options.where]
    is_open = any(all(map(one.has, wanted)) for one in choice.others)
    (notes.warn if is_open else notes.tell)(choice.advice(naming))


def _read_table(
    table: Table,
    stem: str,
    options: ReadOptions,
    known: Mapping[str, Frequency],
    notes: Notes,
) -> list[Observations]:
    table, dates = _with_a_row_for_each_date(table, options, notes)
    roles = _assign_roles(table, dates.dated, options)
    key, price_cells = roles.key, roles.price_cells
    kept = rows_where(table, options.where)
    kept &= rows_labelled(
        roles.wanted_rows, [key, *roles.rest] if key else roles.rest, table
    )
    if table.across and key and not (options.columns or options.where):
        kept &= rows_without_changes(key, notes)
    _account(table, roles, dates.dated, kept, options, notes)
    keys, positions = rows_by_key(
        table, key, np.flatnonzero(kept & dates.dated), price_cells
    )
    conditions = conditions_for_names(table, options.where, key, kept)
    # Side by side, each table may head its prices `Close`, so the names need a number.
    if tables_beside(table):
        stem = f"{stem} #{table.date_columns[0].position + 1}"
    plans = plan_series(roles.prices, keys, stem, conditions, options, stored=known)

    stored = {known.get(plan.name) for plan in plans}
    days = read_dates(table, dates, stored=stored, options=options, notes=notes)
    describing = [one for one in roles.rest if one not in roles.amounts]
    descriptions = Descriptions(
        [*describing, *roles.other_dates], table.rows, notes, key
    )
    cleaner = Cleaner(
        rows=table.rows,
        descriptions=descriptions,
        slots=Slots(dates, roles.rest),
        lists_deals=bool(key) and lists_deals(roles.rest),
        has_quotes=lists_quotes(roles.rest),
        options=options,
        notes=notes,
    )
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
        unit = unit_text.fullest_unit(
            descriptions.unit_of(plan.name, dated_prices.positions),
            plan.price.column.unit,
            cell_unit,
            unit_text.unit_within(keys[plan.key]),
            table.unit_of_power,
        )
        descriptions.warn_of_prices(
            plan.name, dated_prices.positions, dated_prices.values
        )
        series.append(replace(observations, unit=options.unit or unit))
    if not series:
        raise yearly[0] if yearly else RefusedError("It has dates but no prices.")
    return series


def _with_a_row_for_each_date(
    table: Table, options: ReadOptions, notes: Notes
) -> tuple[Table, DateColumn]:
    """The table with each row's date and labels written in it."""
    written, table = table, with_dates_filled(table)
    if table is not written:
        notes.tell("A row with a label and no date has the date above it.")
    dates = DateColumn(table.dates, table.rows)
    check_for_split_numbers(table, dates.dated, notes)
    table = with_block_labels(table, dates.dated)
    # With --column, the user wants one hour or weekday.
    stacked = None if options.columns else with_parts_stacked(table, dates.dated)
    if stacked:
        return stacked, DateColumn(stacked.dates, stacked.rows)
    return table, dates


def _assign_roles(table: Table, dated: Bools, options: ReadOptions) -> _Roles:
    columns = own_columns(table, chosen=options.date_column is not None)
    key = series_column([*columns, *table.other_dates], options.series_column)
    keys = key.members if key else ()
    columns = [one for one in columns if one not in keys]
    other_dates = [one for one in table.other_dates if one not in keys]
    wanted_rows = [
        name for name in options.columns if table.across and not matching(name, columns)
    ]
    wanted = () if wanted_rows else options.columns
    codes = []
    if wanted:
        possible = columns
    elif table.across:
        possible = columns[:1]
    else:
        codes = code_columns(table, columns, key, dated)
        possible = [one for one in columns if one not in codes]
    amounts = amounts_among(possible, key, dated)
    prices = price_columns(possible, wanted, amounts)
    read = {price.column for price in prices}
    rest = [one for one in columns if one not in read]
    return _Roles(
        key=key,
        prices=prices,
        other_dates=other_dates,
        rest=rest,
        codes=codes,
        amounts=[*amounts, *amounts.values()],
        wanted_rows=wanted_rows,
    )


def _account(
    table: Table,
    roles: _Roles,
    dated: Bools,
    kept: Bools,
    options: ReadOptions,
    notes: Notes,
) -> None:
    """Tells what is read from where, and what is not."""
    prices = roles.price_cells
    if table.across:
        notes.tell("The periods run across the columns.")
        accounting.account_for_reshaped(table.across, notes)
        accounting.warn_of_joined_grids(table, table.across, notes)
    else:
        _tell_of_columns(table, roles, notes)
        if not options.columns:
            rest = [one for one in roles.rest if one not in roles.codes]
            accounting.account_for_columns(prices, rest, roles.amounts, dated, notes)
    filled = listed(column.title for column in table.columns if column.is_filled)
    if filled:
        notes.tell(f"An empty cell under {filled} is read as the label above it.")
    if not kept.all():
        notes.tell(f"Chose {kept.sum():,} of {counted(len(kept), 'row')}.")
        accounting.account_for_unlabelled(table, options, dated, kept, notes)
    accounting.account_for_undated(table, dated, kept, prices, notes)
    keys = roles.key.members if roles.key else ()
    accounting.warn_if_cut_short(table, [*prices, *keys], notes)


def _tell_of_columns(table: Table, roles: _Roles, notes: Notes) -> None:
    key, prices = roles.key, roles.price_cells
    names = f", series names from {key.title}" if key else ""
    dates = " and ".join(column.title for column in table.date_columns)
    notes.tell(
        f"Dates are from {dates}{names}, "
        f"prices from {listed(column.title for column in prices)}; "
        f"the data start in row {table.rows[0]}."
    )
    others = listed(column.title for column in roles.other_dates)
    if others:
        notes.tell(f"Other dates, not used: {others}. Choose with --date-column.")
    if table.lacks_a_header:
        notes.warn(
            "The header is one cell shorter than the rows. If the dates have no "
            "header, the names are one column out: give them one."
        )
    if len(prices) > 1 and not any(column.parts for column in prices):
        notes.warn(
            "There is no header, so every column of numbers was read. Choose one with "
            f"{prices[0].option('--column')}."
        )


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
