"""Rewrites dates that only make sense with their header or their neighbours.

For example, `202405` under `Week` becomes `2024-W05`, and `Jan` below `2024` becomes
`2024M1`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import Resolution, parse_date
from service.sources.tables.cells.grid import Grid, Texts, distinct, sample_cells, texts
from service.sources.tables.layout.date_search import HEADER_ROWS
from service.sources.tables.layout.years import (
    full_dates,
    parse_year,
    part_of_year,
    undatable,
)

_LEADING_COLUMNS = 12
_FIGURES = re.compile(r"\d[\d./:-]{4,7}|\d{10,14}")
_ONE_DIGIT_YEAR = r"(\d)-([^\W\d_]{3,4})$"
# If at most this share of the cells are not dates, they are typing errors, and no other
# spelling is tried.
_TYPO_SHARE = 0.1


def with_full_dates(grid: Grid) -> Grid:
    """The grid with the partial dates in its first columns written in full."""
    leading = (
        _with_years(_with_short_years(_from_figures(cells)))
        for cells in grid.columns[:_LEADING_COLUMNS]
    )
    return replace(grid, columns=(*leading, *grid.columns[_LEADING_COLUMNS:]))


def _with_years(cells: Texts) -> Texts:
    """Adds the year to months and quarters that are listed without one.

    A pivot table lists a year's months below the year, in the same column. A report
    writes the year only before its first month.
    """
    top = [cell.strip() for cell in cells[:HEADER_ROWS] if cell]
    below_years = (
        top[at + 1 : at + 3]
        for at, cell in enumerate(top)
        if any(map(parse_year, cell.split()[:2]))
    )
    if not any(
        cell[:1].isalpha() and part_of_year(cell)
        for below in below_years
        for cell in below
    ):
        return cells
    years, parts = zip(*map(_year_and_part, cells), strict=True)
    if not any(years):
        return cells
    first = next(row for row, year in enumerate(years) if year)
    for cell, year, part in zip(
        cells[first:], years[first:], parts[first:], strict=True
    ):
        if not (year or part) and parse_date(cell):
            # The column holds days such as 11-Jan, which must not be read as months.
            return cells
    dates = full_dates(years, parts)
    if not any(dates):
        raise undatable(years[first])
    # A crop year is left out, or 2011/12 would be read as December.
    return texts(
        date or ("" if year and year.is_split else cell)
        for date, year, cell in zip(dates, map(parse_year, years), cells, strict=True)
    )


def _year_and_part(cell: str) -> tuple[str, str | None]:
    """Splits `2024 Jan` or `Jan 2024`. Either may be missing."""
    text = cell.strip()
    if parse_year(text):
        return text, None
    first, _, rest = text.partition(" ")
    for year, part in ((first, rest), (rest, first)):
        if parse_year(year) and part_of_year(part):
            return year, part_of_year(part)
    return "", part_of_year(text)


def _with_short_years(cells: Texts) -> Texts:
    """Restores months that a spreadsheet took for days: Jan-01, shown as `1-Jan`.

    They are months only if the column then runs month by month over several years.
    """
    if not any(re.match(_ONE_DIGIT_YEAR, cell) for cell in sample_cells(cells)):
        return cells
    restored = _rewritten(cells, _ONE_DIGIT_YEAR, r"\2-0\1")
    days = [
        date_cell.readings[0]
        for date_cell in map(parse_date, distinct(restored)[1])
        if date_cell and date_cell.resolution is Resolution.MONTH
    ]
    months = [12 * day.year + day.month - 1 for day in days if day]
    jumps = sum(abs(later - earlier) != 1 for earlier, later in pairwise(months))
    spans_years = len({month // 12 for month in months}) > 1
    return restored if spans_years and jumps <= _TYPO_SHARE * len(months) else cells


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
