"""Dates in bare figures whose meaning only their header or their neighbours show, written out."""

import re
from collections.abc import Iterator
from dataclasses import replace

from service.sources.grid import Grid, Texts, distinct, spread, texts
from service.sources.tables import vocabulary
from service.sources.tables.date_columns import HEADER_ROWS
from service.sources.tables.stamps import read_stamp

_PROBED_ROWS = 300
_LEADING_COLUMNS = 12
_FIGURES = re.compile(r"\d[\d./:-]{4,7}")
# With fewer misfits than this share, the usual spelling holds and they are typing errors.
_MISFITS = 0.1


def respelt(grid: Grid) -> Grid:
    leading = map(_respelt, grid.columns[:_LEADING_COLUMNS])
    return replace(grid, columns=(*leading, *grid.columns[_LEADING_COLUMNS:]))


def _respelt(cells: Texts) -> Texts:
    top = [cell.strip() for cell in cells[:HEADER_ROWS]]
    start = next((row for row, cell in enumerate(top) if _FIGURES.fullmatch(cell)), 0)
    head = vocabulary.fold(next(filter(None, reversed(top[:start])), ""))
    if head not in vocabulary.DATE:
        return cells
    probed = (cell.strip() for cell in cells[start:][spread(len(cells) - start, _PROBED_ROWS)])
    sample = list(filter(_FIGURES.fullmatch, probed))
    for pattern, spelling in _spellings(head, sample):
        if all(re.fullmatch(pattern, cell) for cell in sample):
            codes, different = distinct(cells)
            written = texts(
                match.expand(spelling) if (match := re.fullmatch(pattern, cell)) else cell
                for cell in different
            )
            if all(map(read_stamp, (re.sub(pattern, spelling, cell) for cell in sample))):
                return written[codes]
    # As a number, October's 1871.10 loses its zero.
    if {cell[4:] for cell in sample} >= {".09", ".1", ".11"}:
        return texts(re.sub(r"^(\d{4}\.1)$", r"\g<1>0", cell.strip()) for cell in cells)
    return cells


def _spellings(head: str, sample: list[str]) -> Iterator[tuple[str, str]]:
    """Patterns that every cell may fit, each with its spelling as a date."""
    if head in vocabulary.WEEK:
        yield r"(\d{4})[-/]?(\d\d?)$", r"\1-W\2"
    if head in vocabulary.QUARTER:
        yield r"(\d{4})[-/.:]([1-4])$", r"\1-Q\2"
    if sum(read_stamp(cell) is None for cell in sample) > _MISFITS * len(sample):
        # The column then settles the order of day, month and year.
        yield r"(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3"
        yield r"(\d\d?)(\d\d)((?:19|20)\d\d)$", r"\1/\2/\3"
