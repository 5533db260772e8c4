"""Which column, or which columns together, hold a grid's dates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.errors import RefusedError
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import (
    Form,
    Grain,
    is_date,
    month_number,
    read_stamp,
)
from service.sources.tables.cells.grid import Grid, Texts, probed, texts
from service.sources.tables.cells.numbers import is_number
from service.sources.tables.cells.vocabulary import fold
from service.sources.tables.layout.headers import label

HEADER_ROWS = 100
"""How far down a header is looked for."""
# These keep the search quick in a table of thousands of columns.
_GLIMPSED_ROWS, _YEAR_COLUMNS_TRIED, _NEIGHBOURS_TRIED = 24, 3, 8
_PART_OF_YEAR = re.compile(
    r"([MQTKW])(\d\d?)|(?:Qtr|Quarter)\.? ?(\d)|(\d)[QT]", re.IGNORECASE
)
_ROMAN_QUARTERS = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}
# Steps from one year into the next, in a table that runs either way.
_OVER_NEW_YEAR = ({"M12", "M1"}, {"Q4", "Q1"})
_DAY = re.compile(r"\d\d?(?:\.0)?")
_YEAR = re.compile(r"(?:1[789]|2[01])\d\d(?:\.0|年)?(?: ?\*+)?")


@dataclass(frozen=True, eq=False)
class Candidate:
    places: tuple[int, ...]
    """One column, or those of the year, the month and perhaps the day."""
    labels: tuple[str, ...]
    grid: Grid
    variety: int
    """How many different dates the probed rows have."""
    marker: str = ""
    """What a bare number in the second column counts: M, Q or W."""

    @property
    def is_about_record(self) -> bool:
        return any(map(vocabulary.is_about_record, self.labels[-1:]))

    @property
    def preference(self) -> tuple[bool, bool, int, bool]:
        named = len(self.places) > 1 or any(map(vocabulary.names_dates, self.labels))
        plainly = any(
            fold(text) in {*vocabulary.DATE, *vocabulary.TRADE_DATE}
            for text in self.labels
        )
        return not self.is_about_record, named, self.variety, plainly

    @cached_property
    def cells(self) -> Texts:
        columns = [self.grid.columns[place] for place in self.places]
        return columns[0] if len(columns) == 1 else texts(_joined(columns, self.marker))


def candidates(grid: Grid, asked: str | None) -> list[Candidate]:
    """Every reading that gives dates in rows that have numbers, best first."""
    sample = [probed(column) for column in grid.columns]
    places = range(len(sample)) if asked is None else _headed(asked, sample)
    found = [
        one
        for place in places
        if (one := _single(grid, sample, place, trusted=asked is not None))
    ]
    if asked is None and (combined := _combined(grid, sample)):
        found = [one for one in found if one.places[0] not in combined.places]
        if not (
            other_year := next(
                filter(vocabulary.names_other_year, sample[combined.places[0]]), None
            )
        ):
            found.append(combined)
        elif not found:
            raise RefusedError(
                f"The years under {other_year!r} may not be calendar years, so the months cannot be dated. "
                "Add a column of dates or, if they are calendar years, head them 'Year'."
            )
    return sorted(found, key=lambda one: one.preference, reverse=True)


def is_year(text: str) -> bool:
    return _YEAR.fullmatch(text) is not None


def part_of_year(text: str, marker: str = "") -> str | None:
    """`März`, `M03` and, under the marker M, `3` give `M3`; `Q1` gives `Q1`."""
    text = text.rstrip("* ").removesuffix(".0")
    if text.endswith("月"):
        text, marker = text[:-1], "M"
    if text.isdecimal():
        return f"{marker}{int(text)}" if marker and len(text) <= 2 else None
    if match := _PART_OF_YEAR.fullmatch(text):
        return (
            f"{match[1].upper()}{int(match[2])}"
            if match[1]
            else f"Q{match[3] or match[4]}"
        )
    if marker == "Q" and text in _ROMAN_QUARTERS:
        return _ROMAN_QUARTERS[text]
    if len(text) > 20:
        return None
    if text[:1].isdecimal():
        return (
            f"Q{text[0]}"
            if fold(text).rpartition(" ")[2] in vocabulary.QUARTER
            else None
        )
    return (
        f"M{month}"
        if text.rstrip(".").isalpha() and (month := month_number(text))
        else None
    )


def _headed(asked: str, sample: list[list[str]]) -> list[int]:
    if position := re.fullmatch(r"#([1-9]\d{0,5})", asked):
        return [int(position[1]) - 1] if int(position[1]) <= len(sample) else []
    wanted = fold(asked)
    return [
        place
        for place, cells in enumerate(sample)
        if wanted in map(fold, cells[:HEADER_ROWS])
    ]


def _single(
    grid: Grid, sample: list[list[str]], place: int, trusted: bool
) -> Candidate | None:
    cells = sample[place]
    filled = [row for row, cell in enumerate(cells) if cell]
    if not any(read_stamp(cells[filled[i]]) for i in _glimpse(len(filled))):
        return None
    others = sample[:place] + sample[place + 1 :]
    rows = [
        row
        for row in filled
        if _has_digit(cells[row]) and any(_is_figure(other[row]) for other in others)
    ]
    stamps = {row: stamp for row in rows if (stamp := read_stamp(cells[row]))}
    if not stamps or len(stamps) < len(rows) / 2:
        return None
    labels = tuple(
        label(cell) for cell in cells[: min(stamps)] if cell and not read_stamp(cell)
    )
    forms = sorted(stamp.form for stamp in stamps.values())
    usual_form = forms[len(forms) // 2]
    if not (
        trusted or any(map(vocabulary.heads_dates, labels)) or usual_form > Form.DIGITS
    ):
        # Bare numbers are dates only if they lead the row and every one of them can be.
        if place > 0 or len(stamps) < max(len(rows), 2):
            return None
        if usual_form is Form.NUMBER and (
            labels or not _steps_like_days([cells[row] for row in stamps])
        ):
            return None
    certain = (
        trusted
        or usual_form > Form.NUMBER
        or any(fold(text) in vocabulary.DATE for text in labels)
    )
    if not certain and any(
        is_date(other[row]) for other in others for row in list(stamps)[:3]
    ):
        return (
            None  # prices under a header such as `Front month`, beside the real dates
        )
    variety = {
        stamp.readings for stamp in stamps.values() if stamp.grain is not Grain.YEAR
    }
    return Candidate((place,), labels, grid, len(variety))


def _glimpse(length: int) -> list[int]:
    """A few places that rule out most columns of a very wide table at little cost."""
    return [
        int(place) for place in np.linspace(0, length - 1, min(length, _GLIMPSED_ROWS))
    ]


def _steps_like_days(numbers: list[str]) -> bool:
    """Unix times, or serials that run one way in whole days. A column of prices does neither."""
    if all(
        len(number.lstrip("-")) >= 9 and number.lstrip("-").isdecimal()
        for number in numbers
    ):
        return True
    if len(numbers) < 3 or not all(
        len(number) == 5 and number.isdecimal() for number in numbers
    ):
        return False
    return len(set(np.sign(np.diff([int(number) for number in numbers])))) == 1


def _combined(grid: Grid, sample: list[list[str]]) -> Candidate | None:
    """The year in one column and the month, quarter or week in another."""
    years = [place for place, cells in enumerate(sample) if _mostly_years(cells)]
    for year in years[:_YEAR_COLUMNS_TRIED]:
        first = next(row for row, cell in enumerate(sample[year]) if is_year(cell))
        heads = [set(map(fold, cells[:first])) - {""} for cells in sample]
        if (
            heads[year]
            and not any(map(vocabulary.names_dates, heads[year]))
            and year > 0
        ):
            continue
        nearest = sorted(
            set(range(len(sample))) - {year}, key=lambda other: abs(other - year)
        )[:_NEIGHBOURS_TRIED]
        # Beside its month, a quarter adds nothing.
        for place in sorted(nearest, key=lambda other: _marker(heads[other]) == "Q"):
            marker = _marker(heads[place])
            cells = [cell for cell in sample[place][first:] if cell]
            if (
                sum(part_of_year(cell, marker) is not None for cell in cells)
                > len(cells) / 2
            ):
                days = [
                    other
                    for other, head in enumerate(heads)
                    if head & {*vocabulary.DAY, "date"}
                    and _DAY.fullmatch(sample[other][first])
                ]
                places = (year, place, *days[:1])
                joined = set(_joined([sample[one][first:] for one in places], marker))
                return Candidate(places, (), grid, sum(map(is_date, joined)), marker)
    return None


def _mostly_years(cells: list[str]) -> bool:
    figures = [
        cell
        for cell in cells
        if cell[:1].isdecimal() and not vocabulary.is_summary(cell)
    ]
    return sum(map(is_year, figures)) > 0.8 * len(figures)


def _marker(heads: set[str]) -> str:
    """Numbered periods pass for months until the whole column is read."""
    unstated = "M" if heads & vocabulary.PERIOD.keys() else ""
    return next(
        filter(None, map(vocabulary.period_counted_by, sorted(heads))), unstated
    )


def _joined(
    columns: Sequence[Texts] | Sequence[list[str]], marker: str
) -> Iterator[str]:
    """Each row's parts as one date. A year is often written only beside its first month."""
    year, previous = "", ""
    seen: set[str] = set()
    parts = {cell: part_of_year(cell.strip(), marker) for cell in set(columns[1])}
    for year_cell, part_cell, *day_cell in zip(*columns, strict=True):
        year_cell, part = year_cell.strip(), parts[part_cell]
        if year_cell:
            year = year_cell[:4] if is_year(year_cell) else ""
            seen.clear()
        elif part not in seen and {previous, part} in _OVER_NEW_YEAR:
            year = ""  # the year above has ended, and the new one is not written
        if part:
            seen.add(previous := part)
        if not (year and part):
            yield f"{year_cell} {part_cell.strip()}".strip()
        elif day_cell and part[0] == "M":
            yield f"{year}-{part[1:]}-{day_cell[0].strip().removesuffix('.0')}"
        else:
            yield year + part


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _is_figure(text: str) -> bool:
    """A number, or what was meant for one."""
    return is_number(text) or (
        _has_digit(text) and len(text) < 20 and not is_date(text)
    )
