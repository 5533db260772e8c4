"""Reads the grids of one file into each series' outside forecasts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.errors import RefusedError
from service.formatting import counted, listed, quoted
from service.series.arrays import Ints
from service.series.outside import OutsideForecasts, span_label
from service.sources.forecasts.dating import (
    day_for_all,
    read_made_on,
    read_targets,
    shared_order,
)
from service.sources.forecasts.entries import read_entries
from service.sources.forecasts.headings import Found, find_forecasts
from service.sources.forecasts.roles import assign_roles
from service.sources.notes import Notes, rows_named
from service.sources.observations import DeliveredForecasts, Reading
from service.sources.options import ReadOptions
from service.sources.summary import warn_of_names
from service.sources.tables.cells import unit_text
from service.sources.tables.cells.grid import (
    Grid,
    NotPricesError,
    Texts,
    distinct,
    groups,
)
from service.sources.tables.columns.descriptions import (
    NOTHING_TELLS_APART,
    Descriptions,
)
from service.sources.tables.layout.headers import matching
from service.sources.tables.layout.table import Table
from service.sources.tables.sheets import named_sheets

_KINDS = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
"""By the number of months that a forecast is for."""


def read_forecasts(
    grids: Sequence[Grid], stem: str, options: ReadOptions, notes: Notes
) -> list[DeliveredForecasts]:
    """`stem` names the series of a table that does not name its own."""
    found = _choose_table(grids, options, notes)
    table = found.table
    roles = assign_roles(found, options, notes)
    entries = read_entries(table, roles, stem, options, notes)
    rows = table.rows[entries.positions]

    day_cells = entries.made_on
    if roles.values[0].made_on is None:
        day_cells = np.full(len(rows), day_for_all(table, stem, options, notes), object)
    elif options.made_on and not matching(options.made_on, table.columns):
        notes.warn("--made-on is not used: the file says when each forecast was made.")
    order = options.date_order or shared_order(day_cells, entries.targets)
    made_on = read_made_on(day_cells, rows, order, notes)
    starts, months = read_targets(
        entries.targets, rows, made_on.days, order, options.frequency, notes
    )
    every = OutsideForecasts(made_on.days, starts, months, entries.values)
    is_ahead = every.ends >= every.made_on
    if not is_ahead.any():
        raise RefusedError(
            "Each period had ended before its forecast was made, as in "
            f"{rows_named(rows[:1])}: {_described(every, 0)}. Check which day is "
            "which, with --made-on and --date-column."
        )
    if not is_ahead.all():
        notes.tell(
            f"Skipped {counted(int((~is_ahead).sum()), 'figure')} for periods that had "
            "ended by then."
        )

    descriptions = Descriptions(roles.others, table.rows, notes, roles.key)
    codes, names = distinct(entries.series)
    delivered = []
    for name, group in zip(names, groups(codes, len(names)), strict=True):
        own = group[is_ahead[group]]
        if not own.size:
            continue
        own = own[np.lexsort((months[own], starts[own], made_on.days[own]))]
        positions = entries.positions[own]
        unit = unit_text.fullest_unit(
            descriptions.unit_of(name, positions), _only_unit(name, entries.units[own])
        )
        forecasts = _without_repeats(
            name, every[own], table, positions, descriptions, options
        )
        descriptions.warn_of_mixture(name, positions)
        delivered.append(
            DeliveredForecasts(
                name, forecasts, options.unit or unit, made_on.is_assumed
            )
        )
    return delivered


def as_reading(
    delivered: Sequence[DeliveredForecasts], options: ReadOptions, notes: Notes
) -> Reading:
    """Joins several files' forecasts by series. Where they differ, the later wins."""
    by_series: dict[str, DeliveredForecasts] = {}
    for one in delivered:
        earlier = by_series.get(one.series)
        if earlier:
            one = replace(one, forecasts=earlier.forecasts.updated_by(one.forecasts))
        by_series[one.series] = one
    warn_of_names(list(by_series), options, notes)
    for name, one in by_series.items():
        unit = f" in {one.unit}" if one.unit else ""
        notes.tell(f"{name}: {describe(one.forecasts)}{unit}.", "series")
    return Reading((), notes.understood, notes.warnings, tuple(by_series.values()))


def describe(forecasts: OutsideForecasts) -> str:
    """Such as "8 quarterly forecasts for 2026-Q2 to 2028-Q1, made on 2026-03-12"."""
    first, last = forecasts.starts.argmin(), forecasts.ends.argmax()
    span = dict.fromkeys(
        span_label(forecasts.starts[at].item(), int(forecasts.months[at]))
        for at in (first, last)
    )
    days = np.unique(forecasts.made_on)
    made = str(days[0])
    if len(days) > 1:
        made = f"{len(days):,} days from {days[0]} to {days[-1]}"
    kinds = " and ".join(_KINDS[one] for one in np.unique(forecasts.months).tolist())
    what = counted(len(forecasts), f"{kinds} forecast")
    return f"{what} for {' to '.join(span)}, made on {made}"


def _choose_table(grids: Sequence[Grid], options: ReadOptions, notes: Notes) -> Found:
    """The first visible sheet that has a table of forecasts."""
    grids = named_sheets(grids, options.sheet)
    visible_first = sorted(grids, key=lambda grid: grid.hidden)
    tables = list(filter(None, map(find_forecasts, visible_first)))
    if not tables:
        raise NotPricesError(
            "Found no forecasts: there are no months, quarters, years or contracts "
            "with numbers beside or below them."
        )
    if len(tables) > 1:
        chosen, *others = (repr(one.table.grid.name) for one in tables)
        notes.warn(
            f"Read the sheet {chosen}, and not {listed(others)}. Choose with --sheet."
        )
    return tables[0]


def _only_unit(series: str, units: Texts) -> str | None:
    found = sorted(set(units) - {""})
    if len(found) > 1:
        raise RefusedError(
            f"The forecasts of {series!r} mix {listed(map(repr, found))}. Convert them "
            "to one unit."
        )
    return next(iter(found), None)


def _without_repeats(
    series: str,
    forecasts: OutsideForecasts,
    table: Table,
    positions: Ints,
    descriptions: Descriptions,
    options: ReadOptions,
) -> OutsideForecasts:
    """One forecast for each day and period. `forecasts` are sorted by them."""
    is_first = np.append(True, np.diff(forecasts.keys) != 0)
    values = forecasts.values
    differs = np.flatnonzero(~is_first[1:] & (values[1:] != values[:-1]))
    if not differs.size:
        return forecasts[is_first]
    if options.duplicates == "average":
        firsts = np.flatnonzero(is_first)
        means = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
        return replace(forecasts[is_first], values=means)
    at = int(differs[0])
    pair = positions[at : at + 2]
    remedy = (
        descriptions.remedy(positions, np.cumsum(is_first), values)
        or NOTHING_TELLS_APART
    )
    raise RefusedError(
        f"{quoted(series)} has two forecasts {_described(forecasts, at)}: "
        f"{values[at]:g} and {values[at + 1]:g}, in {rows_named(table.rows[pair])}. "
        + remedy
    )


def _described(forecasts: OutsideForecasts, at: int) -> str:
    label = span_label(forecasts.starts[at].item(), int(forecasts.months[at]))
    return f"for {label}, made on {forecasts.made_on[at]}"
