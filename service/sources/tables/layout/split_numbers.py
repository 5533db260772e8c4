"""Detects numbers that the separator split in two, such as an unquoted 1,234.5.

The cells `1` and `234.5` could also be two real numbers, so each check needs a second
piece of evidence.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from service.errors import RefusedError
from service.formatting import quoted
from service.series.arrays import Bools, Ints
from service.sources.notes import Notes, rows_named
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.grid import SAMPLED_ROWS, Grid, sample_positions
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.layout.date_search import HEADER_ROWS
from service.sources.tables.layout.table import Table

_BEFORE_THOUSANDS = re.compile(rf"[-(]?(?:{unit_text.MONEY} ?)?-?([1-9][0-9]{{0,2}})")
_AFTER_THOUSANDS = re.compile(rf"([0-9]{{3}}(?:\.[0-9]+)?)\)?(?: ?{unit_text.MONEY})?")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]+,[0-9]+")
_PADDED_DECIMAL = re.compile(r"0\d\d\.\d+")
_FIGURE = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_TEXT_HEADERS = {*vocabulary.REMARK, *vocabulary.UNIT, *vocabulary.CURRENCY}
# A number within this factor of the next row's is plausible. The first half of a split
# number is about 1,000 times too small.
_NEAR = 3
# Enough for the sampled rows of a table of 100 columns. A wider one is sampled in fewer
# rows.
_SAMPLED_CELLS, _FEWEST_SAMPLED_ROWS = 30_000, 10


@dataclass(frozen=True)
class _Row:
    number: int
    cells: list[str]
    written: int
    """How many cells the file has in it, empty ones included."""
    filled: int
    """The same count, without the empty cells at the row's end."""

    def joined(self, position: int) -> float | None:
        """The unsigned number made by this cell and the next, if they can be one."""
        before = _BEFORE_THOUSANDS.fullmatch(self.cells[position])
        after = before and _AFTER_THOUSANDS.fullmatch(self.cells[position + 1])
        return float(before[1] + after[1]) if before and after else None

    def pair(self, position: int) -> str:
        return ",".join(self.cells[position : position + 2])


def check_for_split_numbers(table: Table, dated: Bools, notes: Notes) -> None:
    """Refuses or warns of split numbers. `dated` marks the rows that have a date."""
    grid = table.written
    if grid.separator not in (",", " "):
        return
    if table.across:
        body = np.flatnonzero(np.isin(grid.rows, table.rows))
        dates, headed = set(), 0
    else:
        body = table.start + np.flatnonzero(dated)
        dates = {column.position for column in table.date_columns}
        headed = max(
            (column.position + 1 for column in table.columns if column.labels),
            default=0,
        )
        _refuse_numbers_without_a_header(table, dated, headed)
    if not body.size:
        return
    if grid.separator == " ":
        _warn_of_short_rows(_sample_rows(grid, body), notes)
        return
    positions = [
        position
        for position in range(len(grid.columns) - 1)
        if dates.isdisjoint((position, position + 1))
    ]
    if positions:
        header = _header(grid, int(body[0]), headed)
        _refuse_split_numbers(_sample_rows(grid, body), positions, header, notes)


def _refuse_numbers_without_a_header(table: Table, dated: Bools, headed: int) -> None:
    """`headed` counts the columns up to the last that has a header."""
    spaced = table.grid.separator == " "
    if headed in (0, len(table.columns)) or (spaced and table.lacks_a_header):
        return
    # In a table where only the dates have a header, the next column holds the prices.
    if table.columns[headed - 1] in table.other_dates:
        return
    cells = table.columns[headed].cells
    for position in np.flatnonzero(dated & (cells != "")):
        if is_number(cells[position]):
            raise RefusedError(
                f"Row {table.rows[position]} has more cells than the header: is there "
                f"a {'space' if spaced else 'comma'} inside a number? Put such numbers "
                "in quotation marks, or give the extra column a header."
            )


def _header(grid: Grid, start: int, headed: int) -> _Row | None:
    """The fullest row above the data, or None if that is only a title.

    It counts as at least `headed` cells long, because R writes it one cell short.
    """
    above = _sample_rows(grid, np.arange(max(start - HEADER_ROWS, 0), start))
    head = max(reversed(above), key=lambda row: sum(map(bool, row.cells)), default=None)
    if head is None or sum(map(bool, head.cells)) < 2:  # a title
        return None
    return replace(head, written=max(head.written, headed))


def _refuse_split_numbers(
    rows: list[_Row], positions: list[int], head: _Row | None, notes: Notes
) -> None:
    """`positions` are the columns that could hold the first half of a number."""
    splits = [
        split
        for position in positions
        for split in _splits_in_column(rows, position, head)
    ]
    if not splits and head:
        splits = _splits_in_long_rows(rows, positions, head, notes)
    if splits:
        row, position = min(splits, key=lambda split: split[0].number)
        raise RefusedError(
            f"Row {row.number}: {quoted(row.pair(position))} seems to be one number, "
            "cut in two by its comma. Put such numbers in quotation marks, or write "
            "them without the comma."
        )
    for position in positions:
        _warn_of_padded_halves(rows, position, notes)


def _sample_rows(grid: Grid, body: Ints) -> list[_Row]:
    """Rows from all over the body, and those on both sides of a change in length."""
    filled = _filled_lengths(grid, body)
    written = filled if grid.widths is None else grid.widths[body]
    affordable = _SAMPLED_CELLS // len(grid.columns)
    count = int(np.clip(affordable, _FEWEST_SAMPLED_ROWS, SAMPLED_ROWS))
    changes = np.flatnonzero(np.diff(filled) | np.diff(written))
    changes = changes[sample_positions(len(changes), count)]
    sampled = sample_positions(len(body), count)
    return [
        _Row(
            number=int(grid.rows[body[i]]),
            cells=grid.row(body[i]),
            written=int(written[i]),
            filled=int(filled[i]),
        )
        for i in np.unique(np.concatenate([sampled, changes, changes + 1]))
    ]


def _filled_lengths(grid: Grid, body: Ints) -> Ints:
    """Each row's number of cells, up to its last one that is not empty."""
    lengths = np.zeros(len(body), dtype=np.int64)
    for position in reversed(range(len(grid.columns))):
        pending = np.flatnonzero(lengths == 0)
        if not pending.size:
            break
        has_text = grid.columns[position][body[pending]] != ""
        lengths[pending[has_text]] = position + 1
    return lengths


def _splits_in_column(
    rows: list[_Row], position: int, head: _Row | None
) -> Iterator[tuple[_Row, int]]:
    """The rows in which a number seems split between this column and the next."""
    split = [row for row in rows if row.joined(position)]
    if not split:
        return
    # Unlike a price, a volume can really change a thousandfold between rows.
    may_jump = head is not None and vocabulary.is_not_a_price(head.cells[position])
    if not may_jump:
        for row, neighbour in (*pairwise(rows), *pairwise(reversed(rows))):
            if _fits_only_joined(row, neighbour, position):
                yield row, position
    # If every price is above a thousand, no row is intact to compare with. The second
    # halves can still reveal the split.
    halves = [row.cells[position + 1] for row in split]
    others = [
        row.cells[position + 1]
        for row in rows
        if not row.joined(position) and is_number(row.cells[position + 1])
    ]
    halves_are_padded = any(map(_PADDED_DECIMAL.fullmatch, halves))
    others_are_padded = any(map(_PADDED_DECIMAL.fullmatch, others))
    if halves_are_padded and not others_are_padded:
        yield split[0], position
    look_like_numbers = "." in "".join(halves) or _vary(halves)
    if look_like_numbers and not others and _is_text_header(head, position + 1):
        yield split[0], position


def _vary(cells: list[str]) -> bool:
    """Whether the cells are too varied to be status or footnote codes."""
    return len(set(cells)) > max(len(cells) / 2, 2)


def _warn_of_padded_halves(rows: list[_Row], position: int, notes: Notes) -> None:
    """Warns if most rows look like `8,050`.

    The 050 could be a code, but it is more likely the second half of a price.
    """
    split = [row for row in rows if row.joined(position)]
    padded = [row for row in split if row.cells[position + 1][0] == "0"]
    if (
        padded
        and len(split) > len(rows) / 2
        and _vary([row.cells[position + 1] for row in split])
    ):
        _warn_of_pair(padded[0], position, notes)


def _warn_of_pair(row: _Row, position: int, notes: Notes) -> None:
    notes.warn(
        f"Row {row.number}: {quoted(row.pair(position))} was read as two cells. "
        "If it is one number, put such numbers in quotation marks.",
        "numbers that may be cut in two",
    )


def _fits_only_joined(row: _Row, neighbour: _Row, position: int) -> bool:
    """Whether the row matches its neighbour only when two of its cells are joined."""
    joined = row.joined(position)
    figure = _FIGURE.search(neighbour.cells[position])
    if not joined or not figure:
        return False
    longer = row.written > neighbour.written or row.filled > neighbour.filled
    out_of_line = longer or not is_number(neighbour.cells[position + 1])
    if not (out_of_line and joined / _NEAR < float(figure[0]) < joined * _NEAR):
        return False
    before = zip(row.cells[:position], neighbour.cells, strict=False)
    of_one_series = (
        own in ("", other) or is_number(own) or parse_date(own) for own, other in before
    )
    return all(of_one_series)


def _splits_in_long_rows(
    rows: list[_Row], positions: list[int], head: _Row, notes: Notes
) -> list[tuple[_Row, int]]:
    """The rows that are longer than the header, if split numbers explain them all."""
    splits = []
    for row in rows:
        if row.written <= head.written:
            continue
        position = next((at for at in positions if _may_be_split(row, at, head)), None)
        if position is None:
            return []
        splits.append((row, position))
    # Some programs end every row with a comma, which also makes the rows too long.
    may_be_trailing_commas = len(splits) == len(rows) and all(
        row.filled <= head.written and row.joined(at) for row, at in splits
    )
    if not may_be_trailing_commas:
        return splits
    _warn_of_pair(*splits[0], notes)
    return []


def _may_be_split(row: _Row, position: int, head: _Row) -> bool:
    """Whether the comma after this cell could group thousands or mark decimals."""
    if row.joined(position):
        return True
    is_decimal = _DECIMAL_COMMA.fullmatch(row.pair(position)) is not None
    return is_decimal and _is_text_header(head, position + 1)


def _is_text_header(head: _Row | None, position: int) -> bool:
    return head is not None and vocabulary.fold(head.cells[position]) in _TEXT_HEADERS


def _warn_of_short_rows(rows: list[_Row], notes: Notes) -> None:
    """Warns of rows with too few numbers in a space-separated file.

    Spaces cannot mark an empty cell, so the numbers after one shift to the left.
    """
    counts = [
        sum(is_number(cell) or (bool(cell) and is_missing(cell)) for cell in row.cells)
        for row in rows
    ]
    most = max(counts)
    short = [
        row.number for row, count in zip(rows, counts, strict=True) if 0 < count < most
    ]
    if short:
        notes.warn(
            f"There are fewer numbers in {rows_named(short)} than in the others, and "
            "they were given to the first columns. If that is wrong, write N/A in "
            "each empty cell."
        )
