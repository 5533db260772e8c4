"""The columns that are neither date, series nor price: a market, a grade, a unit."""

import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.notes import Notes, listed, quoted
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import is_date
from service.sources.tables.cells.grid import distinct
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.layout.headers import Column

# A column with more distinct values than this holds remarks or times of day, not kinds
# of price.
_MOST_KINDS = 1000


class Descriptions:
    def __init__(self, columns: Sequence[Column], rows: Ints, notes: Notes) -> None:
        self._rows, self._notes = rows, notes
        self.columns = [column for column in columns if _describes(column)]
        self._coded = {column: distinct(column.cells) for column in self.columns}
        self._lots = [column for column in self.columns if _is_lot_size(column)]
        self._units = [
            column
            for words in (vocabulary.CURRENCY, vocabulary.UNIT)
            for column in self.columns
            if _ends_in(column, words) and column not in self._lots
        ]
        self._kinds = [
            column
            for column, (_, values) in self._coded.items()
            if 1 < len(values) <= _MOST_KINDS
            and column not in self._units
            and not _ends_in(column, vocabulary.REMARK)
            and vocabulary.DATE.keys().isdisjoint(vocabulary.fold(column.name).split())
            and not any(map(is_date, column.sample))
            and not column.is_numeric
        ]

    def unit_of(self, series: str, positions: Ints) -> str | None:
        """The unit of these rows. A series in two units is refused."""
        units = (self._only_unit(column, series, positions) for column in self._units)
        parts = [unit for unit in units if unit]
        for column in self._lots:
            lot = self._only_unit(column, series, positions)
            if lot not in ("", "1") and len(parts) > 1:
                parts[-1] = f"{lot} {parts[-1]}"
        # The unit may already include the currency.
        if len(parts) > 1 and parts[0] in parts[-1]:
            return parts[-1]
        return "/".join(parts) or None

    def warn_of_mixture(self, series: str, positions: Ints) -> None:
        """Warns if a series joins rows of different kinds, such as two markets.

        If they never report on the same day, nothing else would reveal it.
        """
        for column in self._kinds:
            values = self._values(column, positions)
            if len(values) > 1:
                self._notes.warn(
                    f"{series} joins rows with different {column.title}: "
                    f"{listed(map(quoted, values), 3)}. If they are different prices, "
                    f"choose with --where {_condition(column, values)}.",
                    "mixtures",
                )

    def _only_unit(self, column: Column, series: str, positions: Ints) -> str:
        values = self._values(column, positions)
        if len({value.casefold() for value in values}) > 1:
            found = listed(
                f"{quoted(value)} in row {row}" for value, row in values.items()
            )
            raise RefusedError(
                f"{series!r} is in more than one unit: {found}. Choose with --where "
                f"{_condition(column, values)}."
            )
        return next(iter(values), "")

    def _values(self, column: Column, positions: Ints) -> dict[str, int]:
        """The texts in these rows, each with a row that has it."""
        codes, values = self._coded[column]
        found, first = np.unique(codes[positions], return_index=True)
        return {
            values[code]: int(self._rows[positions[i]])
            for code, i in zip(found, first, strict=True)
            if values[code]
        }


def _describes(column: Column) -> bool:
    """Whether the column holds text or a few codes, and not a measurement."""
    cells = column.sample
    if not cells:
        return False
    if not column.is_numeric:
        return not any(
            cell.strip()[-1:] in "KMB" and is_number(cell.strip()[:-1])
            for cell in cells
        )
    if _is_lot_size(column):
        return True
    if vocabulary.quote_in(column.name) or vocabulary.is_counter(column.name):
        return False
    return (
        all(cell.strip().isdecimal() for cell in cells)
        and len(set(cells)) <= len(cells) / 2
    )


def _is_lot_size(column: Column) -> bool:
    return column.rank_in(vocabulary.LOT_SIZE) is not None and column.is_numeric


def _ends_in(column: Column, words: Mapping[str, int]) -> bool:
    return (
        column.rank_in(words) is not None
        or vocabulary.fold(column.name).rpartition(" ")[2] in words
    )


def _condition(column: Column, values: Mapping[str, int]) -> str:
    return shlex.quote(f"{column.name}={next(iter(values))}")
