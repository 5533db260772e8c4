"""Dates months, quarters and weeks that are written apart from their year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from service.errors import RefusedError
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.date_cell import month_number, unmarked
from service.sources.tables.cells.vocabulary import fold

_PART_OF_YEAR = re.compile(
    r"([MQTKW])(\d\d?)|(?:Qtr|Quarter)\.? ?(\d)|(\d)[QT]", re.IGNORECASE
)
_ROMAN_QUARTERS = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}
# Neighbouring periods that lie in different years, in either order.
_OVER_NEW_YEAR = ({"M12", "M1"}, {"Q4", "Q1"})
_YEAR = re.compile(r"((?:1[789]|2[01])\d\d)(?:\.0|年|[pref])?")
_CROP_YEAR = re.compile(r"(?:[MCF]Y ?)?((?:19|20)\d\d) ?[/–-] ?(?:19|20)?(\d\d)[pref]?")


@dataclass(frozen=True)
class Year:
    first: int
    is_split: bool
    """Whether it runs into the next calendar year, as the crop year 2021/22 does."""


@dataclass
class _Run:
    """The periods that are listed under one year."""

    year: Year
    parts: dict[int, str] = field(default_factory=dict)


@lru_cache(maxsize=2**12)
def parse_year(text: str) -> Year | None:
    text = unmarked(text.strip())
    plain, split = _YEAR.fullmatch(text), _CROP_YEAR.fullmatch(text)
    if split and int(split[2]) == (int(split[1]) + 1) % 100:
        return Year(int(split[1]), is_split=True)
    return Year(int(plain[1]), is_split=False) if plain else None


@lru_cache(maxsize=2**12)
def part_of_year(text: str, period_code: str = "") -> str | None:
    """A month, quarter or week in standard form: `März` and `M03` both give `M3`.

    A bare number needs `period_code` (M, Q or W) to say what it counts.
    """
    text = unmarked(text.strip()).removesuffix(".0")
    if text.endswith("月"):
        text, period_code = text[:-1], "M"
    if text.isdecimal():
        return f"{period_code}{int(text)}" if period_code and len(text) <= 2 else None
    match = _PART_OF_YEAR.fullmatch(text)
    if match and match[1]:
        return f"{match[1].upper()}{int(match[2])}"
    if match:
        return f"Q{match[3] or match[4]}"
    if period_code == "Q" and text in _ROMAN_QUARTERS:
        return _ROMAN_QUARTERS[text]
    if len(text) > 20:
        return None
    if text[:1].isdecimal():
        last_word = fold(text).rpartition(" ")[2]
        return f"Q{text[0]}" if last_word in vocabulary.QUARTER else None
    month = month_number(text) if text.rstrip(".").isalpha() else None
    return f"M{month}" if month else None


def full_dates(years: Sequence[str], parts: Sequence[str | None]) -> list[str]:
    """Joins each part of a year to its year, as in `2021M9`. Empty where it cannot.

    A year holds until the next is written. A crop year turns at January.
    """
    runs: list[_Run] = []
    run = None
    for position, (text, part) in enumerate(zip(years, parts, strict=True)):
        year = parse_year(text) if text else None
        if text and not (run and year == run.year and run.year.is_split):
            run = _Run(year) if year else None
            runs += [run] if run else []
        if run and part:
            run.parts[position] = part
    dates = [""] * len(parts)
    for run in runs:
        if not run.year.is_split:
            _date_calendar_year(run, dates)
    _date_crop_years([run for run in runs if run.year.is_split and run.parts], dates)
    return dates


def undatable(year: str) -> RefusedError:
    """The error for periods under `year` that `full_dates` left empty."""
    parsed = parse_year(year)
    if parsed and parsed.is_split:
        return RefusedError(
            f"{year!r} is not a calendar year, and its periods do not show where the "
            "second year begins. Add a column of dates."
        )
    return RefusedError(
        f"The months of {year!r} run over New Year, and it could be the year of the "
        "first or of the last. Write both, as in 2021/22."
    )


def _date_calendar_year(run: _Run, dates: list[str]) -> None:
    seen, previous = set(), ""
    for position, part in run.parts.items():
        if part not in seen and {previous, part} in _OVER_NEW_YEAR:
            return  # the year has ended, and the next is not written
        seen.add(part)
        dates[position], previous = f"{run.year.first}{part}", part


def _date_crop_years(runs: Sequence[_Run], dates: list[str]) -> None:
    """A year that does not pass New Year starts in the same month as its neighbour."""
    starts = [_first_month(run) for run in runs]
    shown = [index for index, start in enumerate(starts) if start]
    for index, run in enumerate(runs if shown else ()):
        nearest = min(
            shown,
            key=lambda other: (
                abs(other - index),
                abs(runs[other].year.first - run.year.first),
            ),
        )
        for position, part in run.parts.items():
            if part[0] == "M":
                turned = int(part[1:]) < starts[nearest]
                dates[position] = f"{run.year.first + turned}{part}"


def _first_month(run: _Run) -> int:
    """The month in which a crop year starts; 0 unless its months pass New Year."""
    listed = (int(part[1:]) for part in run.parts.values() if part[0] == "M")
    months = list(dict.fromkeys(listed))
    forwards = sum((later - earlier) % 12 <= 6 for earlier, later in pairwise(months))
    if forwards < (len(months) - 1) / 2:
        months.reverse()
    falls = sum(later < earlier for earlier, later in pairwise(months))
    return months[0] if falls == 1 and months[-1] < months[0] else 0
