"""Chooses a workbook's sheet, and tells of the others that hold prices."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.errors import RefusedError, suggestion
from service.formatting import listed
from service.sources.observations import Observations
from service.sources.options import ReadOptions
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.grid import (
    Grid,
    NotPricesError,
    normalise_text,
    sample_cells,
)
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.columns.dates import DateColumn
from service.sources.tables.layout.headers import matching
from service.sources.tables.layout.locate import find_table
from service.sources.tables.layout.table import Table
from service.sources.tables.layout.years import parse_year, part_of_year

_MOST_LISTED = 40
_MOST_RENAMED = 12
_TITLE_ROWS, _FEWEST_ROWS = 8, 3
_FEWEST_CELLS = 6


@dataclass(frozen=True, eq=False)
class Sheet:
    grid: Grid
    table: Table | None = None
    error: RefusedError | None = None

    @property
    def name(self) -> str:
        return self.grid.name.strip()

    @cached_property
    def size(self) -> int:
        """How many rows have a date."""
        table = self.table
        return int(DateColumn(table.dates, table.rows).dated.sum()) if table else 0

    @cached_property
    def mentions_prices(self) -> bool:
        top = (cell for column in self.grid.columns for cell in column[:_TITLE_ROWS])
        return any(map(vocabulary.mentions_prices, (self.grid.name, *top)))

    @property
    def has_undated_prices(self) -> bool:
        """Whether it speaks of prices and has numbers, though no table was found."""
        if self.table or not self.mentions_prices:
            return False
        cells = [cell for column in self.grid.columns for cell in sample_cells(column)]
        periods = sum(bool(parse_year(cell) or part_of_year(cell)) for cell in cells)
        is_dated = periods >= _FEWEST_CELLS or vocabulary.mentions_prices(self.name)
        return is_dated and sum(map(is_number, cells)) >= _FEWEST_CELLS

    def has(self, name: str) -> bool:
        """Whether a column, or a row of a table with periods across, has this name."""
        if self.table is None:
            return False
        rows = self.table.columns[2:] if self.table.across else ()
        names = (vocabulary.fold(text) for one in rows for text in one.coded[1])
        return (
            bool(matching(name, self.table.columns)) or vocabulary.fold(name) in names
        )


@dataclass(frozen=True, eq=False)
class Choice:
    sheet: Sheet
    others: Sequence[Sheet] = ()
    """The visible sheets that were not read, and may hold prices."""

    @property
    def table(self) -> Table:
        if self.sheet.table is None:
            raise self.sheet.error or NotPricesError(
                "Found no prices: there are no dates with numbers beside them. If the "
                "dates are bare numbers, name their column with --date-column."
            )
        return self.sheet.table

    @property
    def next_best(self) -> Sheet | None:
        readable = [one for one in self.others if one.table]
        return max(readable, key=lambda one: one.mentions_prices, default=None)

    def advice(self, naming: str = "") -> str:
        """Lists the other sheets. `naming` are the options that `next_best` needs."""
        kinds: dict[str, list[str]] = {}
        for one in sorted(
            self.others, key=lambda one: (not one.table, not one.mentions_prices)
        ):
            kind = (
                "Sheets of prices not read"
                if one.mentions_prices
                else "Sheets not read"
            )
            kind = kind if one.table else "Sheets whose dates cannot be read"
            kinds.setdefault(kind, []).append(repr(one.grid.name))
        sentences = [
            f"{kind}: {listed(names, _MOST_LISTED)}." for kind, names in kinds.items()
        ]
        if self.next_best:
            options = f"--sheet {shlex.quote(self.next_best.name)} {naming}".strip()
            sentences.append(f"Choose one, such as {options}.")
        elif self.others:
            sentences.append("Name one with --sheet to learn why.")
        return " ".join(sentences)


def named_sheets(grids: Sequence[Grid], name: str | None) -> Sequence[Grid]:
    """The sheets that --sheet allows."""
    names = [grid.name for grid in grids]
    if not (name and any(names)):
        return grids
    wanted = normalise_text(name).casefold()
    found = [grid for grid in grids if normalise_text(grid.name).casefold() == wanted]
    if not found:
        raise RefusedError(f"There is no sheet {name!r}. {suggestion(name, names)}")
    return found


def choose_sheet(grids: Sequence[Grid], options: ReadOptions) -> Choice:
    """The first sizeable table that has the columns asked for.

    A hidden sheet is chosen only if no visible one has a table. A sheet that is refused
    is passed over only for one that speaks of prices when it does not.
    """
    allowed = named_sheets(grids, options.sheet)
    sheets = [_examined(grid, options) for grid in grids]
    if len(sheets) == 1:
        return Choice(sheets[0])
    possible = [one for one in sheets if one.grid in allowed]
    wanted = [*options.columns, *options.where, *(options.series_column or ())]
    for is_better in (
        lambda sheet: sheet.table or sheet.error,
        lambda sheet: not sheet.grid.hidden,
        lambda sheet: all(map(sheet.has, wanted)),
    ):
        possible = list(filter(is_better, possible)) or possible
    largest = max(one.size for one in possible)
    chosen, *later = [one for one in possible if one.error or one.size >= largest / 4]
    if chosen.error and not chosen.mentions_prices:
        chosen = next((one for one in later if one.mentions_prices), chosen)
    least = min(_FEWEST_ROWS, max(one.size for one in sheets) / 4)
    others = [
        one
        for one in sheets
        if one is not chosen
        and not one.grid.hidden
        and ((one.table and one.size >= least) or one.error or one.has_undated_prices)
    ]
    return Choice(chosen, others)


def naming_options(
    sheet: Sheet, own: Sequence[Observations], others: Sequence[Observations]
) -> str:
    """The options that keep a sheet's series apart from others of the same name.

    Empty if none is needed: the prices agree, or a sheet such as `2024` continues them.
    """
    by_name = {one.name: one for one in others}
    taken = []
    for one in own:
        other = by_name.get(one.name)
        if other:
            _, here, there = np.intersect1d(
                one.periods, other.periods, return_indices=True
            )
            continues = any(map(str.isdecimal, sheet.name))
            if (one.values[here] != other.values[there]).any() or not (
                here.size or continues
            ):
                taken.append(one.name)
    if taken and len(own) == 1:
        return f"--series {shlex.quote(sheet.name)}"
    renames = (
        shlex.quote(f"{name}={sheet.name} {name}") for name in taken[:_MOST_RENAMED]
    )
    more = " and so on" if taken[_MOST_RENAMED:] else ""
    return " ".join(f"--rename {one}" for one in renames) + more


def _examined(grid: Grid, options: ReadOptions) -> Sheet:
    try:
        return Sheet(grid, find_table(grid, options))
    except RefusedError as error:
        return Sheet(grid, error=error)
