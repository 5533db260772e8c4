"""The columns that are neither date, series nor price: a market, a grade, a unit."""

from collections.abc import Sequence

import numpy as np

from service.errors import RefusedError
from service.formatting import listed, quoted
from service.series.arrays import Floats, Ints
from service.sources.notes import Notes, rows_named
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import is_date
from service.sources.tables.cells.grid import combined, repeats
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.cells.times import minute_of_day
from service.sources.tables.layout.blocks import HEADING
from service.sources.tables.layout.headers import Column

# A column with more distinct values than this holds remarks or times of day, not kinds
# of price.
_MOST_KINDS = 1000
# Prices of different kinds are this many of their own usual steps apart.
_JUMP, _FEWEST_JUMPS = 3, 5
NOTHING_TELLS_APART = (
    "Nothing tells them apart. If they are different goods, name each row's in a "
    "column headed 'series'. If not, correct the rows."
)


class Descriptions:
    """`key` is the column that names the series."""

    def __init__(
        self,
        columns: Sequence[Column],
        rows: Ints,
        notes: Notes,
        key: Column | None = None,
    ) -> None:
        self._rows, self._notes, self._key = rows, notes, key
        self.columns = [column for column in columns if _describes(column)]
        self._lots = [column for column in self.columns if _is_lot_size(column)]
        self._multipliers = [one for one in columns if one.holds_multipliers]
        self._units = [
            column
            for words in (vocabulary.CURRENCY, vocabulary.UNIT)
            for column in self.columns
            if column.ends_in(words) and column not in self._lots
        ]
        kinds = [
            column
            for column in self.columns
            if 1 < len(column.coded[1]) <= _MOST_KINDS
            and column not in self._units
            and not column.ends_in(vocabulary.REMARK)
            and vocabulary.DATE.keys().isdisjoint(vocabulary.fold(column.name).split())
            and not any(map(is_date, column.sample))
        ]
        self._kinds = [column for column in kinds if not column.is_numeric]
        self._codes = [one for one in kinds if one.is_numeric and one not in self._lots]
        self._with_forecasts = [
            column
            for column in self.columns
            if any(map(vocabulary.is_forecast, column.coded[1][:_MOST_KINDS]))
        ]

    @property
    def has_vintages(self) -> bool:
        """Whether a column of dates may say when each row's figure was made."""
        made = (one for one in self.columns if not vocabulary.is_other_date(one.name))
        return any(all(map(is_date, one.sample)) for one in made)

    def unit_of(self, series: str, positions: Ints) -> str | None:
        """The unit of these rows. A series in two units is refused."""
        for column in self._multipliers:
            self._only_unit(column, series, positions)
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

    def warn_of_mixture(
        self, series: str, positions: Ints, among: Sequence[Column] | None = None
    ) -> None:
        """Warns if a series joins rows of different kinds, such as two markets.

        If they never report on the same day, nothing else would reveal it.
        """
        for column in self._kinds if among is None else among:
            values = self._values(column, positions)
            if column.name != HEADING:
                values.pop("", None)
            if len(values) > 1:
                self._notes.warn(
                    f"{series} joins rows with different {column.title}: "
                    f"{self._found(values, 3)}. If they are different prices, "
                    f"{self._choice([column], positions, max(values.values()))}.",
                    "mixtures",
                )

    def warn_of_prices(self, series: str, positions: Ints, prices: Floats) -> None:
        """Warns of forecasts among them, and of a mixture.

        A column of numbers, such as a plant's, marks kinds only if the prices show it.
        """
        for column in self._with_forecasts:
            self._warn_of_forecasts(series, column, positions)
        kinds = [one for one in self._kinds if one not in self._with_forecasts]
        codes = (
            one for one in self._codes if _jump_with(prices, one.coded[0][positions])
        )
        self.warn_of_mixture(series, positions, [*kinds, *codes])

    def _warn_of_forecasts(self, series: str, column: Column, positions: Ints) -> None:
        values = self._values(column, positions)
        marks = list(filter(vocabulary.is_forecast, values))
        actual = [text for text in values if text not in marks]
        if marks:
            remedy = (
                column.option("--where", actual[0]) if actual else "--forecasts-by NAME"
            )
            self._notes.warn(
                f"{series} has rows marked {quoted(marks[0])}, such as row "
                f"{self._rows[values[marks[0]]]}. They were read as prices. If they "
                f"are not, give {remedy}.",
                "series with forecasts",
            )

    def telling_apart(
        self, positions: Ints, periods: Ints, values: Floats
    ) -> list[Column]:
        """The fewest columns that best separate the different prices of one period.

        The arguments have an element for each price.
        """
        prices = np.unique(values, return_inverse=True)[1]

        def clashes(columns: Sequence[Column]) -> int:
            groups = combined(periods, *(one.coded[0][positions] for one in columns))
            return repeats(groups) - repeats(groups, prices)

        # What differs in every row, as an invoice number does, names no series.
        most = max(len(positions) / 2, np.bincount(combined(periods)).max())
        usable = [
            one for one in self.columns if len(self._values(one, positions)) <= most
        ]
        chosen: list[Column] = []
        for pool in ([one for one in usable if one in self._kinds], usable):
            while pool and clashes(chosen):
                best = min(pool, key=lambda one: clashes([*chosen, one]))
                if clashes([*chosen, best]) == clashes(chosen):
                    break
                chosen.append(best)
        for column in list(chosen):
            others = [one for one in chosen if one is not column]
            chosen = others if clashes(others) == clashes(chosen) else chosen
        return sorted(chosen, key=lambda column: column.position)

    def remedy(self, positions: Ints, periods: Ints, values: Floats) -> str | None:
        """How to separate different prices of one period; None if no column does."""
        columns = self.telling_apart(positions, periods, values)
        if not columns:
            return None
        groups = combined(periods, *(one.coded[0][positions] for one in columns))
        for column in columns:
            codes, names = column.coded
            is_blank = codes[positions] == (names.index("") if "" in names else -1)
            if repeats(groups[is_blank]):
                rows = rows_named(self._rows[positions[is_blank]])
                return f"Column {column.title} is empty in {rows}. Fill it in."
        titles = " and ".join(column.title for column in columns)
        subject = f"Columns {titles} tell" if columns[1:] else f"Column {titles} tells"
        choice = self._choice(columns, positions, positions.min())
        return f"{subject} them apart: {choice}."

    def _choice(self, columns: Sequence[Column], positions: Ints, example: int) -> str:
        """The options that read all kinds of row, or only the kind at `example`."""
        one = " ".join(
            column.option("--where", column.label_at(example)) for column in columns
        )
        if not self._key and all("" in self._values(c, positions) for c in columns):
            return f"choose with {one}"
        keys = [*(self._key.members if self._key else ()), *columns]
        every = " ".join(column.option("--series-column") for column in keys)
        return f"make a series of each with {every}, or choose with {one}"

    def _found(self, values: dict[str, int], shown: int = 6) -> str:
        return listed(
            (
                f"{quoted(value)} in row {self._rows[at]}"
                for value, at in values.items()
            ),
            shown,
        )

    def _only_unit(self, column: Column, series: str, positions: Ints) -> str:
        values = self._values(column, positions)
        values.pop("", None)
        if len({value.casefold() for value in values}) > 1:
            choice = self._choice([column], positions, min(values.values()))
            raise RefusedError(
                f"{series!r} is in more than one unit: {self._found(values)}. "
                f"To keep them apart, {choice}."
            )
        return next(iter(values), "")

    def _values(self, column: Column, positions: Ints) -> dict[str, int]:
        """The texts in these rows, each with the position of a row that has it."""
        codes, values = column.coded
        found, first = np.unique(codes[positions], return_index=True)
        return {
            values[code]: int(positions[i])
            for code, i in zip(found, first, strict=True)
        }


def _describes(column: Column) -> bool:
    """Whether the column holds text or a few codes, and not a measurement."""
    cells = column.sample
    if not cells or column.holds_slots:
        return False
    # The end of each hour, or its time in UTC, only repeats the row's own time.
    minutes = {minute_of_day(cell) for cell in cells if is_date(cell)}
    if len(minutes) > 2 and not any(minute % 5 for minute in minutes):
        return False
    if not column.is_numeric:
        return not any(
            cell.strip()[-1:] in "KMB" and is_number(cell.strip()[:-1])
            for cell in cells
        )
    if _is_lot_size(column):
        return True
    is_amount = vocabulary.is_quantity(column.name) or vocabulary.is_measured(
        column.name
    )
    if (
        is_amount
        or vocabulary.quote_in(column.name)
        or vocabulary.is_counter(column.name)
    ):
        return False
    return (
        all(cell.strip().isdecimal() for cell in cells)
        and len(set(cells)) <= len(cells) / 2
    )


def _jump_with(prices: Floats, codes: Ints) -> bool:
    """Whether prices, in order of date, jump just when the code changes."""
    order = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(prices[order]))[np.diff(codes[order]) == 0]
    between = np.abs(np.diff(prices))[np.diff(codes) != 0]
    codes_alternate = len(between) >= 2 * len(set(codes))
    if min(len(within), len(between)) < _FEWEST_JUMPS or not codes_alternate:
        return False
    return bool(np.median(between) > _JUMP * np.median(within))


def _is_lot_size(column: Column) -> bool:
    return column.is_called(vocabulary.LOT_SIZE) and column.is_numeric
