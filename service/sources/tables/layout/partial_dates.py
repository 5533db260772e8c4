"""Dates whose meaning only their header or their neighbours show, written out."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import read_stamp
from service.sources.tables.cells.grid import Grid, Texts, distinct, probed, texts
from service.sources.tables.layout.date_search import HEADER_ROWS, is_year, part_of_year

_LEADING_COLUMNS = 12
_FIGURES = re.compile(r"\d[\d./:-]{4,7}|\d{10,14}")
# With fewer misfits than this share, the usual spelling holds and they are typing errors.
_MISFITS = 0.1


def respelt(grid: Grid) -> Grid:
    leading = (
        _with_years(_from_figures(cells)) for cells in grid.columns[:_LEADING_COLUMNS]
    )
    return replace(grid, columns=(*leading, *grid.columns[_LEADING_COLUMNS:]))


def _with_years(cells: Texts) -> Texts:
    """A pivot table lists a year's months under it, in the same column. Reports write it before the first."""
    top = [cell.strip() for cell in cells[:HEADER_ROWS]]
    if not any(
        _year_in(above) and below[:1].isalpha() and part_of_year(below)
        for above, below in pairwise(top)
    ):
        return cells
    written = cells.astype(object)
    year, previous = "", ""
    for row, cell in enumerate(map(str.strip, cells)):
        if own_year := _year_in(cell):
            year, previous = own_year, part_of_year(cell[4:].strip()) or ""
        elif part := part_of_year(cell):
            if (previous, part) == ("M12", "M1"):
                year = ""  # the new year is not written
            if year:
                written[row], previous = year + part, part
        elif read_stamp(cell) and year:
            return (
                cells  # days such as 11-Jan, which would pass for months of other years
            )
    return written


def _year_in(text: str) -> str:
    """The year of `2024` and of `2024 Jan`."""
    year, _, rest = text.partition(" ")
    return (
        year[:4] if is_year(year) and (not rest or part_of_year(rest.strip())) else ""
    )


def _from_figures(cells: Texts) -> Texts:
    top = [cell.strip() for cell in cells[:HEADER_ROWS]]
    start = next((row for row, cell in enumerate(top) if _FIGURES.fullmatch(cell)), 0)
    head = vocabulary.fold(next(filter(None, reversed(top[:start])), ""))
    if head not in vocabulary.DATE and not vocabulary.period_counted_by(head):
        return cells
    sample = list(filter(_FIGURES.fullmatch, probed(cells[start:])))
    for pattern, spelling in _spellings(head, sample):
        matches = [re.fullmatch(pattern, cell) for cell in sample]
        if matches and all(
            match and read_stamp(match.expand(spelling)) for match in matches
        ):
            codes, different = distinct(cells)
            written = texts(
                match.expand(spelling)
                if (match := re.fullmatch(pattern, cell))
                else cell
                for cell in different
            )
            return written[codes]
    # As a number, October's 1871.10 loses its zero.
    if {cell[4:] for cell in sample} >= {".09", ".1", ".11"}:
        return texts(re.sub(r"^(\d{4}\.1)$", r"\g<1>0", cell.strip()) for cell in cells)
    return cells


def _spellings(head: str, sample: list[str]) -> Iterator[tuple[str, str]]:
    """Patterns that every cell may fit, each with its spelling as a date."""
    year = r"((?:19|20)\d\d)"
    counted = vocabulary.period_counted_by(head)
    if counted == "W":
        yield rf"{year}[-/]?(\d\d?)$", r"\1-W\2"
        yield rf"(\d\d?)[-/]{year}$", r"\2-W\1"
    if counted == "Q":
        yield rf"{year}[-/.:]?([1-4])$", r"\1-Q\2"
        yield rf"([1-4])[-/.]{year}$", r"\2-Q\1"
        # Without a second quarter, 2024-01 and 2024-04 are the first months of theirs.
        if any(cell.endswith("02") for cell in sample):
            yield rf"{year}[-/.:]?0([1-4])$", r"\1-Q\2"
    if head in vocabulary.PERIOD:
        yield rf"{year}[.:]?([1-4])$", r"\1-\2"
    # With its hour, a date would pass for a Unix time.
    yield rf"{year}(\d\d)(\d\d)(?:[0-5]\d){{1,3}}$", r"\1-\2-\3"
    if sum(read_stamp(cell) is None for cell in sample) > _MISFITS * len(sample):
        # The column then settles the order of day, month and year.
        yield r"(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3"
        yield rf"(\d\d?)(\d\d){year}$", r"\1/\2/\3"
