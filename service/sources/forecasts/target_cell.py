"""Reads a cell as a target: the month, quarter, half or year of a forecast."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from service.sources.tables.cells.date_cell import Form, Resolution, parse_date

MONTH_CODES = "FGHJKMNQUVXZ"
"""The exchanges' letters for January to December."""

# CLZ26, CLZ2026, CL Z6, Z26, CLZ26.NYM, CLZ6 Comdty, NYMEX:CLZ2026, CLZ26 (Dec '26).
_CONTRACT = re.compile(
    r"(?:[A-Z_]+:|[/@])?(?P<product>\d?[A-Z][A-Z0-9]{0,4}?[ _-]?)?"
    rf"(?P<month>[{MONTH_CODES}])(?P<year>(?:19|20)\d\d|\d\d?)"
    r"(?:\.[A-Z]{2,3}| COMDTY| \(.*\))?"
)
_PRODUCT_AND_MONTH = re.compile(
    r"([A-Z][A-Z0-9]{0,4}) ([A-Za-z]{3}[ '-]?\d\d(?:\d\d)?)"
)
_CALENDAR_YEAR = re.compile(r"(?:CAL|CY|YEAR|YR)[ '-]*(\d\d|\d{4})")
_HALVES = (
    re.compile(r"H(?P<half>[12])[ '/-]+(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<half>[12])H[ '/-]*(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<year>\d{4})[ /-]*H(?P<half>[12])"),
)
_RUN_TOGETHER_QUARTER = re.compile(r"Q([1-4])(\d\d|\d{4})")
# Banks mark forecasts, estimates, projections and actuals: 2027F, 1Q27e, 2025 avg.
_MARK = re.compile(
    r"(?<=\d) ?\(?(?:[AEFP]|est|fc|fcst|proj|forecast|avg|average)\.?\)?$",
    re.IGNORECASE,
)
_FULL_YEAR = re.compile(r"\d{4}")
_MONTHS_IN = {Resolution.MONTH: 1, Resolution.QUARTER: 3, Resolution.YEAR: 12}
_LIKELY_YEARS = range(1950, 2101)


@dataclass(frozen=True)
class Target:
    year: int
    """As it was written, so perhaps only its last digit or two."""
    month: int
    """The first month, from 1."""
    months: int
    digits: int = 4
    """How many digits of the year were written."""
    product: str = ""
    """The CL of CLZ26."""


@lru_cache(maxsize=2**14)
def parse_target(cell: str) -> Target | None:
    """None for any other text, and for a single day, which its column must explain."""
    text = _MARK.sub("", unicodedata.normalize("NFKC", cell).strip().replace("’", "'"))
    text = text.replace("JLY", "JUL")  # as the CME writes it
    upper = text.upper()
    year = _CALENDAR_YEAR.fullmatch(upper)
    if year:
        return _target(year[1], month=1, months=12)
    half = next(filter(None, (form.fullmatch(upper) for form in _HALVES)), None)
    if half:
        return _target(half["year"], month=6 * int(half["half"]) - 5, months=6)
    quarter = _RUN_TOGETHER_QUARTER.fullmatch(upper)
    if quarter:
        return _target(quarter[2], month=3 * int(quarter[1]) - 2, months=3)
    return _from_date(text) or _from_contract(text)


def is_day(cell: str) -> bool:
    """True of a written day, but not of a number that could be one."""
    date_cell = parse_date(cell)
    return bool(
        date_cell
        and date_cell.resolution is Resolution.DAY
        and date_cell.form > Form.NUMBER
    )


def is_bare_year(cell: str) -> bool:
    """True of 2027, which may just as well be a price."""
    whole = cell.strip().removesuffix(".0")
    return len(whole) == 4 and whole.isdecimal() and int(whole) in _LIKELY_YEARS


def could_be_target(cell: str) -> bool:
    """True of a day or a target, but of no number except a year, 202703 or 20270301."""
    date_cell = parse_date(cell)
    if date_cell and date_cell.form is Form.NUMBER:
        return is_bare_year(cell) or bool(_MARK.search(cell.strip()))
    return is_day(cell) or parse_target(cell) is not None


def _from_date(text: str, product: str = "") -> Target | None:
    date_cell = parse_date(text)
    if date_cell is None or date_cell.resolution not in _MONTHS_IN:
        return None
    day = next(filter(None, date_cell.readings))
    year = f"{day.year}" if _FULL_YEAR.search(text) else f"{day.year % 100:02}"
    return _target(year, day.month, _MONTHS_IN[date_cell.resolution], product)


def _from_contract(text: str) -> Target | None:
    worded = _PRODUCT_AND_MONTH.fullmatch(text)
    if worded:
        return _from_date(worded[2], product=worded[1])
    code = _CONTRACT.fullmatch(text.upper())
    if code is None:
        return None
    product = code["product"] or ""
    # Q1 is a quarter, and NG1 is whichever gas contract comes first.
    if len(code["year"]) == 1 and len(product) < 2:
        return None
    month = MONTH_CODES.index(code["month"]) + 1
    return _target(code["year"], month, months=1, product=product.strip(" _-"))


def _target(year: str, month: int, months: int, product: str = "") -> Target:
    return Target(int(year), month, months, digits=len(year), product=product)
