"""Numbers that the separator cut in two: an unquoted 1,234.5 spills into the next column.

Two cells such as `1` and `234.5` may as well be two numbers, so each check asks for a second sign.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from service.errors import RefusedError
from service.forecasting.arrays import Bools, Ints
from service.sources.grid import PROBED_ROWS, Grid, spread
from service.sources.notes import Notes, quoted, rows_named
from service.sources.tables import vocabulary
from service.sources.tables.date_columns import HEADER_ROWS
from service.sources.tables.layout import Table
from service.sources.tables.numbers import is_missing, is_number
from service.sources.tables.stamps import read_stamp

_BEFORE_THOUSANDS = re.compile(rf"[-(]?(?:{vocabulary.MONEY} ?)?-?([1-9][0-9]{{0,2}})")
_AFTER_THOUSANDS = re.compile(rf"([0-9]{{3}}(?:\.[0-9]+)?)\)?(?: ?{vocabulary.MONEY})?")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]+,[0-9]+")
_PADDED_DECIMAL = re.compile(r"0\d\d\.\d+")
_FIGURE = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_HEADS_TEXT = {*vocabulary.REMARK, *vocabulary.UNIT, *vocabulary.CURRENCY}
# A number within this factor of the one in the next row belongs beside it. Its first half is 1,000 times off.
_NEAR = 3
# Enough for the probed rows of a table of 300 columns. A wider one is probed in fewer rows.
_PROBED_CELLS, _FEWEST_PROBED_ROWS = 100_000, 10
_REMEDY = "Put such numbers in quotation marks, or write them without the comma."


@dataclass(frozen=True)
class _Row:
    number: int
    cells: list[str]
    written: int
    """How many cells the file has in it, empty ones included."""
    filled: int
    """The same, less the empty ones at its end."""

    def joined(self, place: int) -> float | None:
        """The size of the number that this cell and the next make, if the comma groups thousands."""
        before = _BEFORE_THOUSANDS.fullmatch(self.cells[place])
        after = before and _AFTER_THOUSANDS.fullmatch(self.cells[place + 1])
        return float(before[1] + after[1]) if before and after else None

    def pair(self, place: int) -> str:
        return ",".join(self.cells[place : place + 2])


def check_for_spills(table: Table, dated: Bools, notes: Notes) -> None:
    grid = table.grid
    if table.original is not None:
        grid = table.original
        body = np.flatnonzero(np.isin(grid.rows, table.rows))
        _refuse_cut_numbers(grid, body, (), notes)
    elif grid.separator in (",", " "):
        _refuse_numbers_without_a_header(table, dated)
        body = table.start + np.flatnonzero(dated)
        _refuse_cut_numbers(grid, body, [column.place for column in table.date_columns], notes)
    if grid.separator == " ":
        _warn_of_short_rows(grid, body, notes)


def _refuse_numbers_without_a_header(table: Table, dated: Bools) -> None:
    last_headed = max((column.place for column in table.columns if column.labels), default=len(table.columns))
    spaced = table.grid.separator == " "
    if last_headed + 1 >= len(table.columns) or (spaced and table.lacks_a_header):
        return
    if table.columns[last_headed] in table.other_dates:  # the prices of a table that only its dates head
        return
    cells = table.columns[last_headed + 1].cells
    for place in np.flatnonzero(dated & (cells != "")):
        if is_number(cells[place]):
            raise RefusedError(
                f"Row {table.rows[place]} has more cells than the header: "
                f"is there a {'space' if spaced else 'comma'} inside a number? "
                "Put such numbers in quotation marks, or give the extra column a header."
            )


def _refuse_cut_numbers(grid: Grid, body: Ints, dates: Collection[int], notes: Notes) -> None:
    """`body` holds places of rows, and `dates` places of columns."""
    places = [
        place for place in range(len(grid.columns) - 1) if place not in dates and place + 1 not in dates
    ]
    if grid.widths is None or not places or not body.size:
        return
    rows = _probed(grid, grid.widths, body)
    above = _probed(grid, grid.widths, np.arange(max(body[0] - HEADER_ROWS, 0), body[0]))
    head = max(reversed(above), key=lambda row: sum(map(bool, row.cells)), default=None)
    if head and sum(map(bool, head.cells)) < 2:  # a title
        head = None
    splits = [split for place in places for split in _splits_in_column(rows, place, head)]
    if splits := splits or (_splits_in_long_rows(rows, places, head, notes) if head else []):
        row, place = min(splits, key=lambda split: split[0].number)
        raise RefusedError(
            f"Row {row.number}: {quoted(row.pair(place))} seems to be one number, cut in two by its comma. "
            f"{_REMEDY}"
        )


def _probed(grid: Grid, widths: Ints, body: Ints) -> list[_Row]:
    """Rows from all over the body, and those on both sides of a change in length."""
    filled = np.zeros(len(body), dtype=np.int64)
    for place in reversed(range(len(grid.columns))):
        if not (open_rows := np.flatnonzero(filled == 0)).size:
            break
        filled[open_rows[grid.columns[place][body[open_rows]] != ""]] = place + 1
    count = int(np.clip(_PROBED_CELLS // len(grid.columns), _FEWEST_PROBED_ROWS, PROBED_ROWS))
    changes = np.flatnonzero(np.diff(filled) | np.diff(widths[body]))
    changes = changes[spread(len(changes), count)]
    chosen = np.unique(np.concatenate([spread(len(body), count), changes, changes + 1]))
    return [
        _Row(int(grid.rows[index]), grid.row(index), int(widths[index]), int(length))
        for index, length in zip(body[chosen], filled[chosen], strict=True)
    ]


def _splits_in_column(rows: list[_Row], place: int, head: _Row | None) -> Iterator[tuple[_Row, int]]:
    if not (split := [row for row in rows if row.joined(place)]):
        return
    if not (head and vocabulary.is_not_a_price(head.cells[place])):  # a volume may really jump so far
        for row, neighbour in (*pairwise(rows), *pairwise(reversed(rows))):
            if _fits_only_joined(row, neighbour, place):
                yield row, place
    # Where every price is above a thousand there is no whole one to compare with, but the halves may show it.
    halves = [row.cells[place + 1] for row in split]
    if len(halves) == sum(is_number(row.cells[place + 1]) for row in rows):
        # A status or a footnote's code repeats itself, and has no decimals.
        measured = "." in "".join(halves) or len(set(halves)) > max(len(rows) / 2, 2)
        if any(map(_PADDED_DECIMAL.fullmatch, halves)) or (measured and _heads_text(head, place + 1)):
            yield split[0], place


def _fits_only_joined(row: _Row, neighbour: _Row, place: int) -> bool:
    """Whether the row is out of line with its neighbour, and would match it with two cells made one."""
    joined = row.joined(place)
    if not joined or not (figure := _FIGURE.search(neighbour.cells[place])):
        return False
    labels = zip(row.cells[:place], neighbour.cells, strict=False)
    if any(own != other and not is_number(own) and not read_stamp(own) for own, other in labels if own):
        return False  # another series
    longer = row.written > neighbour.written or row.filled > neighbour.filled
    out_of_line = longer or not is_number(neighbour.cells[place + 1])
    return out_of_line and joined / _NEAR < float(figure[0]) < joined * _NEAR


def _splits_in_long_rows(
    rows: list[_Row], places: list[int], head: _Row, notes: Notes
) -> list[tuple[_Row, int]]:
    """The rows with more cells than the header, if a cut number explains every one of them."""
    splits = []
    for row in (row for row in rows if row.written > head.written):
        cut = (
            place
            for place in places
            if row.joined(place)
            or (_DECIMAL_COMMA.fullmatch(row.pair(place)) and _heads_text(head, place + 1))
        )
        if (place := next(cut, None)) is None:
            return []
        splits.append((row, place))
    if len(splits) < len(rows) or any(row.filled > head.written or not row.joined(at) for row, at in splits):
        return splits
    row, place = splits[0]  # some programs end every row with a comma
    notes.warn(
        f"Every row has more cells than the header, and {quoted(row.pair(place))} in row {row.number} was read "
        "as two numbers. If it is one, put such numbers in quotation marks."
    )
    return []


def _heads_text(head: _Row | None, place: int) -> bool:
    return head is not None and vocabulary.fold(head.cells[place]) in _HEADS_TEXT


def _warn_of_short_rows(grid: Grid, body: Ints, notes: Notes) -> None:
    """Spaces cannot mark an empty cell, so the numbers after one move a column to the left."""
    rows = _probed(grid, np.zeros(len(grid), dtype=np.int64), body)
    counts = [sum(is_number(cell) or (bool(cell) and is_missing(cell)) for cell in row.cells) for row in rows]
    most = max(counts, default=0)
    if short := [row.number for row, count in zip(rows, counts, strict=True) if 0 < count < most]:
        notes.warn(
            f"There are fewer numbers in {rows_named(short)} than in the others, and they were given to the "
            "first columns. If that is wrong, write N/A in each empty cell."
        )
