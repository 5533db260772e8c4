"""Finds the column, or the group of columns, that holds a grid's dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.errors import RefusedError
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import (
    Form,
    Resolution,
    is_date,
    parse_date,
    parse_dates,
)
from service.sources.tables.cells.footnotes import label
from service.sources.tables.cells.grid import Grid, Texts, sample_cells, texts
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.cells.times import minute_of_day
from service.sources.tables.cells.vocabulary import fold
from service.sources.tables.layout.years import (
    full_dates,
    parse_year,
    part_of_year,
    undatable,
)

HEADER_ROWS = 100
"""How far down a header is looked for."""
# These keep the search quick in a table of thousands of columns.
_SPOT_CHECKED_ROWS, _YEAR_COLUMNS_TRIED, _NEIGHBOURS_TRIED = 24, 3, 8
_DAY = re.compile(r"\d\d?(?:\.0)?")


@dataclass(frozen=True, eq=False)
class Candidate:
    """Columns that could hold the table's dates."""

    positions: tuple[int, ...]
    """One column, or those of the year, the month and perhaps the day."""
    labels: tuple[str, ...]
    grid: Grid
    variety: int
    """How many different dates the sampled rows have."""
    period_code: str = ""
    """What a bare number in the second column counts: M, Q or W."""
    has_times: bool = False

    @property
    def is_other_date(self) -> bool:
        return any(map(vocabulary.is_other_date, self.labels[-1:]))

    @property
    def preference(self) -> tuple[int, ...]:
        """A sort key: the candidate with the highest is the likeliest."""
        named = len(self.positions) > 1 or any(
            map(vocabulary.mentions_dates, self.labels)
        )
        plainly = any(
            fold(text) in {*vocabulary.DATE, *vocabulary.TRADE_DATE}
            for text in self.labels
        )
        # An hour belongs to the local day on which it starts.
        words = set(fold(" ".join(self.labels[-1:])).split())
        is_shifted = self.has_times and bool(words & {"utc", "gmt", *vocabulary.END})
        refers = not words.isdisjoint(vocabulary.REFERENCE)
        is_own = not self.is_other_date
        return is_own, named, not is_shifted, self.variety, refers, plainly

    @cached_property
    def cells(self) -> Texts:
        columns = [self.grid.columns[position] for position in self.positions]
        return (
            columns[0]
            if len(columns) == 1
            else texts(_joined(columns, self.period_code))
        )


def candidates(grid: Grid, asked: str | None) -> list[Candidate]:
    """The candidates that have dates in rows with numbers, best first.

    `asked` is the date column that the user named, if any.
    """
    sample = [sample_cells(column) for column in grid.columns]
    positions = range(len(sample)) if asked is None else _headed(asked, sample)
    # Beside `date`, a column `series` holds names, however much they look like dates.
    heads = [fold(cells[0]) if cells else "" for cells in sample]
    if asked is None and "date" in heads:
        positions = [at for at in positions if heads[at] not in vocabulary.SERIES_CODE]
    singles = (
        _single(grid, sample, position, trusted=asked is not None)
        for position in positions
    )
    found = [one for one in singles if one]
    combined = _combined(grid, sample) if asked is None else None
    if combined:
        found = [one for one in found if one.positions[0] not in combined.positions]
        year_cells = sample[combined.positions[0]]
        years = {parse_year(cell): cell for cell in year_cells}
        crop_year = next((years[one] for one in years if one and one.is_split), None)
        other_year = next(filter(vocabulary.names_other_year, year_cells), None)
        if not (crop_year or other_year):
            found.append(combined)
        elif crop_year and not found:
            if not combined.variety:
                raise undatable(crop_year)
            found.append(combined)
        elif not found:
            raise RefusedError(
                f"The years under {other_year!r} may not be calendar years, so the "
                "months cannot be dated. Add a column of dates or, if they are "
                "calendar years, head them 'Year'."
            )
    return sorted(found, key=lambda one: one.preference, reverse=True)


def _headed(asked: str, sample: list[list[str]]) -> list[int]:
    """The positions of the columns that `asked` names, by header or as `#3`."""
    numbered = re.fullmatch(r"#([1-9]\d{0,5})", asked)
    if numbered:
        return [int(numbered[1]) - 1] if int(numbered[1]) <= len(sample) else []
    wanted = fold(asked)
    return [
        position
        for position, cells in enumerate(sample)
        if wanted in map(fold, cells[:HEADER_ROWS])
    ]


def _single(
    grid: Grid, sample: list[list[str]], position: int, trusted: bool
) -> Candidate | None:
    """The column at `position` as a candidate, if it holds dates.

    `trusted` says that the user named it.
    """
    cells = sample[position]
    filled = [row for row, cell in enumerate(cells) if cell]
    if not any(parse_date(cells[filled[i]]) for i in _spot_checks(len(filled))):
        return None
    others = sample[:position] + sample[position + 1 :]
    rows = [
        row
        for row in filled
        if _has_digit(cells[row]) and any(_is_figure(other[row]) for other in others)
    ]
    date_cells = parse_dates((row, cells[row]) for row in rows)
    if not date_cells or len(date_cells) < len(rows) / 2:
        return None
    labels = tuple(
        label(cell)
        for cell in cells[: min(date_cells)]
        if cell and not parse_date(cell)
    )
    forms = sorted(date_cell.form for date_cell in date_cells.values())
    usual_form = forms[len(forms) // 2]
    has_date_header = any(map(vocabulary.is_date_header, labels))
    if not (trusted or has_date_header or usual_form > Form.DIGITS):
        # Bare numbers are dates only in the first column, and only if all are valid.
        if position > 0 or len(date_cells) < max(len(rows), 2):
            return None
        if usual_form is Form.NUMBER and (
            labels or not _steps_like_days([cells[row] for row in date_cells])
        ):
            return None
    certain = (
        trusted
        or usual_form > Form.NUMBER
        or any(fold(text) in vocabulary.DATE for text in labels)
    )
    if not certain and any(
        is_date(other[row]) for other in others for row in list(date_cells)[:3]
    ):
        # These are prices under a header such as `Front month`, beside the real dates.
        return None
    variety = {
        date_cell.readings
        for date_cell in date_cells.values()
        if date_cell.resolution is not Resolution.YEAR
    }
    has_times = len({minute_of_day(cells[row]) for row in date_cells}) > 2
    return Candidate((position,), labels, grid, len(variety), has_times=has_times)


def _spot_checks(length: int) -> list[int]:
    """A few evenly spaced positions: enough to rule out most columns cheaply."""
    return [
        int(position)
        for position in np.linspace(0, length - 1, min(length, _SPOT_CHECKED_ROWS))
    ]


def _steps_like_days(numbers: list[str]) -> bool:
    """Whether the numbers are Unix times, or day serials that only rise or only fall.

    A column of prices is neither.
    """
    unsigned = [number.lstrip("-") for number in numbers]
    if all(len(number) >= 9 and number.isdecimal() for number in unsigned):
        return True
    are_serials = all(len(number) == 5 and number.isdecimal() for number in numbers)
    if len(numbers) < 3 or not are_serials:
        return False
    directions = np.sign(np.diff([int(number) for number in numbers]))
    return len(set(directions)) == 1


def _combined(grid: Grid, sample: list[list[str]]) -> Candidate | None:
    """A candidate with the year in one column and its periods in another."""
    years = [position for position, cells in enumerate(sample) if _mostly_years(cells)]
    for year in years[:_YEAR_COLUMNS_TRIED]:
        first = next(row for row, cell in enumerate(sample[year]) if parse_year(cell))
        heads = [set(map(fold, cells[:first])) - {""} for cells in sample]
        has_date_header = any(map(vocabulary.mentions_dates, heads[year]))
        has_date_header |= any(map(vocabulary.names_other_year, heads[year]))
        if year > 0 and heads[year] and not has_date_header:
            continue
        others = set(range(len(sample))) - {year}
        nearest = sorted(others, key=lambda other: abs(other - year))
        nearest = nearest[:_NEIGHBOURS_TRIED]
        # Quarters are tried last: if there is also a month column, it says more.
        for position in sorted(
            nearest, key=lambda other: _period_code(heads[other]) == "Q"
        ):
            period_code = _period_code(heads[position])
            cells = [cell for cell in sample[position][first:] if cell]
            readable = sum(
                part_of_year(cell, period_code) is not None for cell in cells
            )
            if readable <= len(cells) / 2:
                continue
            days = [
                other
                for other, head in enumerate(heads)
                if head & {*vocabulary.DAY, "date"}
                and _DAY.fullmatch(sample[other][first])
            ]
            positions = (year, position, *days[:1])
            joined = set(
                _joined([sample[one][first:] for one in positions], period_code)
            )
            variety = sum(map(is_date, joined))
            return Candidate(
                positions=positions,
                labels=(),
                grid=grid,
                variety=variety,
                period_code=period_code,
            )
    return None


def _mostly_years(cells: list[str]) -> bool:
    figures = [
        cell
        for cell in cells
        if cell[:1].isdecimal() and not vocabulary.is_summary(cell)
    ]
    return sum(parse_year(cell) is not None for cell in figures) > 0.8 * len(figures)


def _period_code(heads: set[str]) -> str:
    """What the numbers under these header cells count: M, Q, W, or "" if unknown.

    Under a header such as `Period` they are taken for months until the whole column has
    been read.
    """
    unstated = "M" if heads & vocabulary.PERIOD.keys() else ""
    return next(
        filter(None, map(vocabulary.period_counted_by, sorted(heads))), unstated
    )


def _joined(
    columns: Sequence[Texts] | Sequence[list[str]], period_code: str
) -> list[str]:
    """Joins each row's year, month and day into one date."""
    years, written, *days = ([cell.strip() for cell in cells] for cells in columns)
    parts = [part_of_year(cell, period_code) for cell in written]
    dates = full_dates(years, parts)
    for row, date in enumerate(dates):
        if not date:
            dates[row] = f"{years[row]} {written[row]}".strip()
        elif days and date[4] == "M":
            dates[row] = f"{date[:4]}-{date[5:]}-{days[0][row].removesuffix('.0')}"
    return dates


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _is_figure(text: str) -> bool:
    """Whether the text is a number, or looks like a mistyped one."""
    return is_number(text) or (
        _has_digit(text) and len(text) < 20 and not is_date(text)
    )
