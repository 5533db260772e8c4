"""Decides which columns hold the periods, the days made, the names and the values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.errors import RefusedError
from service.formatting import listed
from service.sources.forecasts import words
from service.sources.forecasts.headings import Found
from service.sources.forecasts.target_cell import (
    MONTH_CODES,
    could_be_target,
    is_bare_year,
    is_day,
    parse_target,
)
from service.sources.notes import Notes
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.grid import Texts, distinct, texts
from service.sources.tables.columns.prices import PriceColumn, price_columns
from service.sources.tables.layout.headers import Column, matching, one_column
from service.sources.tables.series.keys import series_column


@dataclass(frozen=True, eq=False)
class Values:
    """A column of forecasts. `targets` and `made_on` have a cell for each row."""

    price: PriceColumn
    targets: Texts
    made_on: Texts | None


@dataclass(frozen=True, eq=False)
class Roles:
    values: list[Values]
    names: Texts | None
    """The series of each row, if the table names any."""
    others: list[Column]
    """The columns that describe a row: a unit, a scenario, a forecaster."""
    key: Column | None


def assign_roles(found: Found, options: ReadOptions, notes: Notes) -> Roles:
    columns = [one for one in found.table.columns if one not in found.across]
    asked = matching(options.made_on, columns) if options.made_on else []
    made_on = next(iter(asked), None) or words.headed(columns, words.MADE_ON)
    if made_on and not asked and not _has_dates(made_on):
        made_on = None
    columns = [one for one in columns if one is not made_on]
    if found.across:
        return _across(found, columns, made_on, options, notes)
    return _down(columns, made_on, options, notes)


def _down(
    columns: list[Column], made_on: Column | None, options: ReadOptions, notes: Notes
) -> Roles:
    """A row for each period, and a column for the values or for each series."""
    used, targets = _targets(columns, options.date_column)
    dated = [one for one in columns if one not in used and _is_dated(one)]
    made_on = made_on or _made_on_among(dated)
    rest = [one for one in columns if one not in (*used, *dated)]
    key = _key(rest, options)
    rest = _without(rest, key)
    prices = _forecast_columns(rest, options.columns)
    names = _names(key) if key else _products(targets)
    notes.tell(
        f"Periods are from {' and '.join(one.title for one in used)}"
        + (f", the days they were made from {made_on.title}" if made_on else "")
        + (f", series names from {key.title}" if key else "")
        + f", forecasts from {listed(price.column.title for price in prices)}."
    )
    days = made_on.cells if made_on else None
    read = [price.column for price in prices]
    return Roles(
        values=[Values(price, targets, days) for price in prices],
        names=names,
        others=[one for one in rest if one not in read],
        key=key,
    )


def _across(
    found: Found,
    columns: list[Column],
    made_on: Column | None,
    options: ReadOptions,
    notes: Notes,
) -> Roles:
    """A column for each period, or else for each day on which forecasts were made."""
    dated = [one for one in columns if _is_dated(one)]
    headings = list(found.across.values())
    targets = None
    if dated and not made_on:
        named = words.headed(dated, words.TARGET)
        if named or _typical_year(dated[0].sample) > _typical_year(headings):
            targets = named or dated[0]
        else:
            made_on = _made_on_among(dated)
    rest = [one for one in columns if one not in dated]
    labels = [one for one in rest if one.sample and not one.is_numeric]
    key = _key(rest, options) or next(filter(_could_name_series, labels), None)
    if targets:
        notes.tell(f"Periods are from {targets.title}; each column is one day's.")
    else:
        days = f", the days they were made from {made_on.title}" if made_on else ""
        notes.tell(f"The periods run across the columns{days}.")
    unread = [one.title for one in _without(rest, key) if one.is_numeric]
    if unread:
        notes.warn(f"Not read, since they name no period: {listed(unread)}.")

    values = []
    for column, heading in found.across.items():
        price = PriceColumn(column, subject="", qualifier="", alone=True)
        repeated = np.full(len(column.cells), heading, dtype=object)
        if targets:
            values.append(Values(price, targets.cells, repeated))
        else:
            values.append(Values(price, repeated, made_on.cells if made_on else None))
    return Roles(values, _names(key) if key else None, _without(rest, key), key)


def _without(columns: list[Column], key: Column | None) -> list[Column]:
    return [one for one in columns if not key or one not in key.members]


def _names(key: Column) -> Texts:
    codes, names = key.coded
    return texts(names)[codes]


def _targets(columns: list[Column], asked: str | None) -> tuple[list[Column], Texts]:
    """The columns that say what period a row is for, and their cells as one."""
    if asked:
        column = one_column(asked, columns)
        return [column], column.cells
    in_parts = _in_parts(columns)
    if in_parts:
        return in_parts
    dated = [one for one in columns if _is_dated(one)]
    expiry = words.headed(dated, words.LAST_RESORT_TARGET)
    choices = [
        words.headed([one for one in columns if _has_dates(one)], words.TARGET),
        *(one for one in dated if not any(map(is_day, one.sample))),
        expiry,
        *sorted(dated, key=lambda one: -_typical_year(one.sample)),
        *(one for one in columns if one.sample and all(map(is_bare_year, one.sample))),
    ]
    chosen = next(filter(None, choices), None)
    if chosen is None:
        raise RefusedError(
            "No column says which month, quarter or year each forecast is for. Name it "
            f"with --date-column: {listed(one.title for one in columns)}."
        )
    return [chosen], chosen.cells


def _in_parts(columns: list[Column]) -> tuple[list[Column], Texts] | None:
    """A year in one column, and its month or quarter in another."""

    def last_word(column: Column) -> str:
        return vocabulary.fold(column.name).rpartition(" ")[2]

    year = next((one for one in columns if last_word(one) in vocabulary.YEAR), None)
    if year is None:
        return None
    for column in columns:
        is_quarter = last_word(column) in vocabulary.QUARTER
        is_part = is_quarter or last_word(column) in (*vocabulary.MONTH, "period")
        if is_part and column.sample and not _has_dates(column):
            pairs = zip(year.cells, column.cells, strict=True)
            joined = (
                _joined(one.strip(), part.strip(), is_quarter) for one, part in pairs
            )
            return [year, column], texts(joined)
    return None


def _joined(year: str, part: str, is_quarter: bool) -> str:
    year, part = year.removesuffix(".0"), part.removesuffix(".0")
    if part.isdecimal():
        return f"Q{part} {year}" if is_quarter else f"{year}-{part}"
    if len(part) == 1 and part in MONTH_CODES:
        return part + year
    return f"{part} {year}".strip()


def _has_dates(column: Column) -> bool:
    """Whether most cells can be read as dates, be it as bare numbers."""
    found = [cell for cell in column.sample if parse_date(cell) or parse_target(cell)]
    return bool(found) and len(found) >= len(column.sample) / 2


def _is_dated(column: Column) -> bool:
    """Whether it holds dates, and cannot hold prices."""
    if vocabulary.is_date_header(column.name):
        return _has_dates(column)
    found = [cell for cell in column.sample if could_be_target(cell)]
    return len(found) > len(column.sample) / 2 and not column.is_numeric


def _made_on_among(dated: Sequence[Column]) -> Column | None:
    """The earliest column of days. Contracts' own dates are passed over."""
    possible = [
        one
        for one in dated
        if not words.headed([one], (*words.TARGET, *words.LAST_RESORT_TARGET))
        and all(map(parse_date, one.sample[:1]))
    ]
    return min(possible, key=lambda one: _typical_year(one.sample), default=None)


def _typical_year(cells: Sequence[str]) -> float:
    """The cells' mean date, in years. It only has to tell earlier from later."""
    years = []
    for cell in cells:
        date_cell = parse_date(cell)
        if date_cell:
            day = next(filter(None, date_cell.readings))
            years.append(day.year + day.month / 12)
    return float(np.mean(years)) if years else np.inf


def _key(columns: Sequence[Column], options: ReadOptions) -> Column | None:
    key = series_column(columns, options.series_column)
    return key or words.headed(columns, words.PRODUCT)


def _could_name_series(column: Column) -> bool:
    describing = (*vocabulary.UNIT, *vocabulary.CURRENCY, *vocabulary.REMARK)
    return words.headed([column], describing) is None


def _products(targets: Texts) -> Texts | None:
    """The products of contract codes such as CLZ26, if the cells are such."""
    codes, cells = distinct(targets)
    parsed = map(parse_target, cells)
    products = texts(target.product if target else "" for target in parsed)
    return products[codes] if any(products) else None


def _forecast_columns(
    columns: Sequence[Column], wanted: Sequence[str]
) -> list[PriceColumn]:
    """A column headed `Forecast` wins over the last price or the range beside it."""
    forecast = words.headed(columns, words.FORECAST)
    if forecast and not wanted:
        return [PriceColumn(forecast, subject="", qualifier="", alone=True)]
    prices = price_columns(columns, wanted, amounts={})
    if len(prices) == 1:
        return [replace(prices[0], alone=True)]
    return prices
