"""Rewrites dates that only make sense with their header or their neighbours.

For example, `202405` under `Week` becomes `2024-W05`, and `Jan` below `2024` becomes
`2024M1`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.grid import Grid, Texts, distinct, sample_cells, texts
from service.sources.tables.layout.date_search import HEADER_ROWS, is_year, part_of_year

_LEADING_COLUMNS = 12
_FIGURES = re.compile(r"\d[\d./:-]{4,7}|\d{10,14}")
# If at most this share of the cells are not dates, they are typing errors, and no other
# spelling is tried.
_TYPO_SHARE = 0.1


def with_full_dates(grid: Grid) -> Grid:
    """The grid with the partial dates in its first columns written in full."""
    leading = (
        _with_years(_from_figures(cells)) for cells in grid.columns[:_LEADING_COLUMNS]
    )
    return replace(grid, columns=(*leading, *grid.columns[_LEADING_COLUMNS:]))


def _with_years(cells: Texts) -> Texts:
    """Adds the year to months and quarters that are listed without one.

    A pivot table lists a year's months below the year, in the same column. A report
    writes the year only before its first month.
    """
    top = [cell.strip() for cell in cells[:HEADER_ROWS]]
    if not any(
        _year_in(above) and below[:1].isalpha() and part_of_year(below)
        for above, below in pairwise(top)
    ):
        return cells
    written = cells.astype(object)
    year, previous = "", ""
    for row, cell in enumerate(map(str.strip, cells)):
        own_year = _year_in(cell)
        if own_year:
            year, previous = own_year, part_of_year(cell[4:].strip()) or ""
            continue
        part = part_of_year(cell)
        if part:
            if (previous, part) == ("M12", "M1"):
                year = ""  # the new year is not written
            if year:
                written[row], previous = year + part, part
        elif parse_date(cell) and year:
            # The column holds days such as 11-Jan, which must not be read as months.
            return cells
    return written


def _year_in(text: str) -> str:
    """The year of `2024` and of `2024 Jan`."""
    year, _, rest = text.partition(" ")
    return (
        year[:4] if is_year(year) and (not rest or part_of_year(rest.strip())) else ""
    )


def _from_figures(cells: Texts) -> Texts:
    """Rewrites all-digit dates whose meaning depends on the column's header."""
    top = [cell.strip() for cell in cells[:HEADER_ROWS]]
    start = next((row for row, cell in enumerate(top) if _FIGURES.fullmatch(cell)), 0)
    head = vocabulary.fold(next(filter(None, reversed(top[:start])), ""))
    if head not in vocabulary.DATE and not vocabulary.period_counted_by(head):
        return cells
    sample = list(filter(_FIGURES.fullmatch, sample_cells(cells[start:])))
    for pattern, spelling in _spellings(head, sample):
        matches = [re.fullmatch(pattern, cell) for cell in sample]
        if matches and all(
            match and parse_date(match.expand(spelling)) for match in matches
        ):
            return _rewritten(cells, pattern, spelling)
    # As a number, October's 1871.10 loses its zero.
    if {cell[4:] for cell in sample} >= {".09", ".1", ".11"}:
        return texts(re.sub(r"^(\d{4}\.1)$", r"\g<1>0", cell.strip()) for cell in cells)
    return cells


def _rewritten(cells: Texts, pattern: str, spelling: str) -> Texts:
    """The cells, with each that matches `pattern` replaced by `spelling`."""
    codes, different = distinct(cells)
    written = []
    for cell in different:
        match = re.fullmatch(pattern, cell)
        written.append(match.expand(spelling) if match else cell)
    return texts(written)[codes]


def _spellings(head: str, sample: list[str]) -> Iterator[tuple[str, str]]:
    """Patterns to try on the column, each with the template that makes it a date."""
    year = r"((?:19|20)\d\d)"
    counted = vocabulary.period_counted_by(head)
    if counted == "W":
        yield rf"{year}[-/]?(\d\d?)$", r"\1-W\2"
        yield rf"(\d\d?)[-/]{year}$", r"\2-W\1"
    if counted == "Q":
        yield rf"{year}[-/.:]?([1-4])$", r"\1-Q\2"
        yield rf"([1-4])[-/.]{year}$", r"\2-Q\1"
        # Unless some cell ends in 02, 2024-01 and 2024-04 are months that each start a
        # quarter.
        if any(cell.endswith("02") for cell in sample):
            yield rf"{year}[-/.:]?0([1-4])$", r"\1-Q\2"
    if head in vocabulary.PERIOD:
        yield rf"{year}[.:]?([1-4])$", r"\1-\2"
    # A date followed by its hour would otherwise be read as a Unix time.
    yield rf"{year}(\d\d)(\d\d)(?:[0-5]\d){{1,3}}$", r"\1-\2-\3"
    if sum(parse_date(cell) is None for cell in sample) > _TYPO_SHARE * len(sample):
        # The column then settles the order of day, month and year.
        yield r"(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3"
        yield rf"(\d\d?)(\d\d){year}$", r"\1/\2/\3"
