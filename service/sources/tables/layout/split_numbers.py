"""Numbers that the separator cut in two: an unquoted 1,234.5 spills into the next column.

Two cells such as `1` and `234.5` may as well be two numbers, so each check asks for a second sign.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools, Ints
from service.sources.notes import Notes, quoted, rows_named
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import read_stamp
from service.sources.tables.cells.grid import PROBED_ROWS, Grid, spread
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.layout.date_search import HEADER_ROWS
from service.sources.tables.layout.table import Table

_BEFORE_THOUSANDS = re.compile(rf"[-(]?(?:{vocabulary.MONEY} ?)?-?([1-9][0-9]{{0,2}})")
_AFTER_THOUSANDS = re.compile(rf"([0-9]{{3}}(?:\.[0-9]+)?)\)?(?: ?{vocabulary.MONEY})?")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]+,[0-9]+")
_PADDED_DECIMAL = re.compile(r"0\d\d\.\d+")
_FIGURE = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_HEADS_TEXT = {*vocabulary.REMARK, *vocabulary.UNIT, *vocabulary.CURRENCY}
# A number within this factor of the one in the next row belongs beside it. Its first half is 1,000 times off.
_NEAR = 3
# Enough for the probed rows of a table of 100 columns. A wider one is probed in fewer rows.
_PROBED_CELLS, _FEWEST_PROBED_ROWS = 30_000, 10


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
    grid = table.original or table.grid
    if grid.separator not in (",", " "):
        return
    if table.transposed:
        body = np.flatnonzero(np.isin(grid.rows, table.rows))
        dates, headed = set(), 0
    else:
        body = table.start + np.flatnonzero(dated)
        dates = {column.place for column in table.date_columns}
        headed = max(
            (column.place + 1 for column in table.columns if column.labels), default=0
        )
        _refuse_numbers_without_a_header(table, dated, headed)
    if not body.size:
        return
    if grid.separator == " ":
        _warn_of_short_rows(_probed(grid, body), notes)
    elif places := [
        place
        for place in range(len(grid.columns) - 1)
        if dates.isdisjoint((place, place + 1))
    ]:
        _refuse_cut_numbers(
            _probed(grid, body), places, _header(grid, int(body[0]), headed), notes
        )


def _refuse_numbers_without_a_header(table: Table, dated: Bools, headed: int) -> None:
    """`headed` counts the columns up to the last that has a header."""
    spaced = table.grid.separator == " "
    if headed in (0, len(table.columns)) or (spaced and table.lacks_a_header):
        return
    if (
        table.columns[headed - 1] in table.other_dates
    ):  # the prices of a table that only its dates head
        return
    cells = table.columns[headed].cells
    for place in np.flatnonzero(dated & (cells != "")):
        if is_number(cells[place]):
            raise RefusedError(
                f"Row {table.rows[place]} has more cells than the header: "
                f"is there a {'space' if spaced else 'comma'} inside a number? "
                "Put such numbers in quotation marks, or give the extra column a header."
            )


def _header(grid: Grid, start: int, headed: int) -> _Row | None:
    """The fullest row above the data. R writes it a cell short, so it is at least `headed` long."""
    above = _probed(grid, np.arange(max(start - HEADER_ROWS, 0), start))
    head = max(reversed(above), key=lambda row: sum(map(bool, row.cells)), default=None)
    if head is None or sum(map(bool, head.cells)) < 2:  # a title
        return None
    return replace(head, written=max(head.written, headed))


def _refuse_cut_numbers(
    rows: list[_Row], places: list[int], head: _Row | None, notes: Notes
) -> None:
    """`places` are the columns that could hold the first half of a number."""
    splits = [
        split for place in places for split in _splits_in_column(rows, place, head)
    ]
    if splits := splits or (
        _splits_in_long_rows(rows, places, head, notes) if head else []
    ):
        row, place = min(splits, key=lambda split: split[0].number)
        raise RefusedError(
            f"Row {row.number}: {quoted(row.pair(place))} seems to be one number, cut in two by its comma. "
            "Put such numbers in quotation marks, or write them without the comma."
        )
    for place in places:
        _warn_of_padded_halves(rows, place, notes)


def _probed(grid: Grid, body: Ints) -> list[_Row]:
    """Rows from all over the body, and those on both sides of a change in length."""
    filled = np.zeros(len(body), dtype=np.int64)
    for place in reversed(range(len(grid.columns))):
        if not (open_rows := np.flatnonzero(filled == 0)).size:
            break
        filled[open_rows[grid.columns[place][body[open_rows]] != ""]] = place + 1
    count = int(
        np.clip(_PROBED_CELLS // len(grid.columns), _FEWEST_PROBED_ROWS, PROBED_ROWS)
    )
    written = filled if grid.widths is None else grid.widths[body]
    changes = np.flatnonzero(np.diff(filled) | np.diff(written))
    changes = changes[spread(len(changes), count)]
    chosen = np.unique(np.concatenate([spread(len(body), count), changes, changes + 1]))
    return [
        _Row(
            int(grid.rows[body[i]]), grid.row(body[i]), int(written[i]), int(filled[i])
        )
        for i in chosen
    ]


def _splits_in_column(
    rows: list[_Row], place: int, head: _Row | None
) -> Iterator[tuple[_Row, int]]:
    if not (split := [row for row in rows if row.joined(place)]):
        return
    if not (
        head and vocabulary.is_not_a_price(head.cells[place])
    ):  # a volume may really jump so far
        for row, neighbour in (*pairwise(rows), *pairwise(reversed(rows))):
            if _fits_only_joined(row, neighbour, place):
                yield row, place
    # Where every price is above a thousand there is no whole one to compare with, but the halves may show it.
    halves = [row.cells[place + 1] for row in split]
    others = [
        row.cells[place + 1]
        for row in rows
        if not row.joined(place) and is_number(row.cells[place + 1])
    ]
    if any(map(_PADDED_DECIMAL.fullmatch, halves)) and not any(
        map(_PADDED_DECIMAL.fullmatch, others)
    ):
        yield split[0], place
    if (
        not others
        and _heads_text(head, place + 1)
        and ("." in "".join(halves) or _vary(halves))
    ):
        yield split[0], place


def _vary(cells: list[str]) -> bool:
    """A status or a footnote's code repeats itself."""
    return len(set(cells)) > max(len(cells) / 2, 2)


def _warn_of_padded_halves(rows: list[_Row], place: int, notes: Notes) -> None:
    """The 050 of `8,050` could be a code, but beside 1 to 999 in most rows it is more likely half a price."""
    split = [row for row in rows if row.joined(place)]
    padded = [row for row in split if row.cells[place + 1][0] == "0"]
    if (
        padded
        and len(split) > len(rows) / 2
        and _vary([row.cells[place + 1] for row in split])
    ):
        _warn_of_pair(padded[0], place, notes)


def _warn_of_pair(row: _Row, place: int, notes: Notes) -> None:
    notes.warn(
        f"Row {row.number}: {quoted(row.pair(place))} was read as two cells. "
        "If it is one number, put such numbers in quotation marks.",
        "numbers that may be cut in two",
    )


def _fits_only_joined(row: _Row, neighbour: _Row, place: int) -> bool:
    """Whether the row is out of line with its neighbour, and would match it with two cells made one."""
    joined = row.joined(place)
    if not joined or not (figure := _FIGURE.search(neighbour.cells[place])):
        return False
    longer = row.written > neighbour.written or row.filled > neighbour.filled
    out_of_line = longer or not is_number(neighbour.cells[place + 1])
    if not (out_of_line and joined / _NEAR < float(figure[0]) < joined * _NEAR):
        return False
    before = zip(row.cells[:place], neighbour.cells, strict=False)
    of_one_series = (
        own in ("", other) or is_number(own) or read_stamp(own) for own, other in before
    )
    return all(of_one_series)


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
            or (
                _DECIMAL_COMMA.fullmatch(row.pair(place))
                and _heads_text(head, place + 1)
            )
        )
        if (place := next(cut, None)) is None:
            return []
        splits.append((row, place))
    if len(splits) < len(rows) or any(
        row.filled > head.written or not row.joined(at) for row, at in splits
    ):
        return splits
    _warn_of_pair(*splits[0], notes)  # some programs end every row with a comma
    return []


def _heads_text(head: _Row | None, place: int) -> bool:
    return head is not None and vocabulary.fold(head.cells[place]) in _HEADS_TEXT


def _warn_of_short_rows(rows: list[_Row], notes: Notes) -> None:
    """Spaces cannot mark an empty cell, so the numbers after one move a column to the left."""
    counts = [
        sum(is_number(cell) or (bool(cell) and is_missing(cell)) for cell in row.cells)
        for row in rows
    ]
    most = max(counts)
    if short := [
        row.number for row, count in zip(rows, counts, strict=True) if 0 < count < most
    ]:
        notes.warn(
            f"There are fewer numbers in {rows_named(short)} than in the others, and they were given to the "
            "first columns. If that is wrong, write N/A in each empty cell."
        )
