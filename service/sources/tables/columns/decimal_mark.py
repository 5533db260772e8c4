"""Decides whether the comma or the point is the decimal mark, as in 1,234."""

import re
from functools import cached_property

from service.errors import RefusedError
from service.formatting import quoted
from service.sources.notes import Notes
from service.sources.options import DecimalMark
from service.sources.tables.cells.numbers import NumberColumn, marks_shown
from service.sources.tables.layout.headers import Column
from service.sources.tables.layout.table import Table

_IN_32NDS = re.compile(r"\d{1,3}['’](?:[0-2]\d|3[01])[0-35-8]")
# A Swiss price looks like 32nds one time in three.
_ENOUGH_32NDS = 10


class DecimalMarks:
    """Finds each column's decimal mark.

    The user's choice comes first, then the column's own cells, then the table's other
    numbers.
    """

    def __init__(self, table: Table, asked: DecimalMark | None, notes: Notes) -> None:
        self._table, self._asked, self._notes = table, asked, notes

    def of(self, column: Column, numbers: NumberColumn) -> DecimalMark:
        if not self._asked:
            self._check_32nds(column)
        mark = (
            self._asked or numbers.own_mark() or self._from_the_table(column, numbers)
        )
        if mark == "comma":
            self._notes.tell("Numbers have a decimal comma.")
        return mark

    def _check_32nds(self, column: Column) -> None:
        """`110'165` is Swiss for 110,165, and a bond's price of 110 and 16.5/32."""
        cells = sorted({cell.strip() for cell in column.sample})
        if not cells or not all(map(_IN_32NDS.fullmatch, cells)):
            return
        doubt = f"Column {column.title}: {quoted(cells[0])} may be in 32nds"
        remedy = (
            "Write them as decimals, or give --decimal point if ' groups thousands."
        )
        wholes = {cell[:-4] for cell in cells}
        if len(wholes) > 2 and len(cells) >= _ENOUGH_32NDS:
            raise RefusedError(f"{doubt}. {remedy}")
        self._notes.warn(
            f"{doubt}, but was read as thousands. {remedy}", "such columns"
        )

    def _from_the_table(self, column: Column, numbers: NumberColumn) -> DecimalMark:
        ambiguous = numbers.ambiguous()
        if ambiguous is None:
            return "point"
        if len(self._shown) == 1:
            return self._shown[0]
        row, cell = ambiguous
        # In a comma-separated file or a workbook, points rarely group thousands. The
        # point is taken as decimal unless the dates contain points too, or the column
        # also has whole numbers of three digits or more.
        dotted = any(text.count(".") > 1 for text in self._table.dates[:5])
        whole = any(
            len(text.strip()) >= 3 and text.strip().isdecimal()
            for text in column.sample
        )
        if (
            "." in cell
            and self._table.grid.separator in (",", None)
            and not (dotted or whole)
        ):
            self._notes.tell(
                f"The point in {quoted(cell)} is a decimal point. If not, give "
                "--decimal comma.",
                "columns with three decimals",
            )
            return "point"
        raise RefusedError(
            f"Row {row}, column {column.title}: {quoted(cell)} could have three "
            "decimals or a thousands separator, and no other number settles it. Name "
            "the decimal mark: --decimal point or --decimal comma."
        )

    @cached_property
    def _shown(self) -> list[DecimalMark]:
        table = self._table
        numeric = [
            column
            for column in table.columns
            if column not in table.date_columns and column.is_numeric
        ]
        return list(marks_shown(cell for column in numeric for cell in column.sample))
