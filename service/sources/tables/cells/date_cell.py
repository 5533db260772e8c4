"""Reads one cell as a date.

Where day, month and year could be in several orders, every reading is kept. The whole
column decides between them later.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import IntEnum
from functools import cache, lru_cache

from service.sources.tables.cells.vocabulary import QUARTER, fold

ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
    r"(?: ?(?:Z|Uhr|[A-Z]{2,4})?(?: ?[+-]\d\d?(?::?\d\d)?)?)"
)
_FOOTNOTE = re.compile(
    r"(?: ?\*+| ?[(\[][a-z]{1,4}\.?[)\]]| [pre]| \d/| ?/[pr]\d?)$", re.IGNORECASE
)
_SUPERSCRIPT = re.compile(r" ?[†¹²³⁴⁵⁶⁷⁸⁹]+\)?$")
_RANGE = re.compile(r"(.{8,}?)(?: ?[-–]| to) (.{8,})")
_THROUGH = re.compile(r" ?[-–] ?| to ")
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_DUTCH_PERIOD = re.compile(r"(\d{4})(JJ|KW|MM)(\d\d)")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
# Words that add nothing to a date, as in `2nd of March` and `2024年3月`.
_FILLER_WORDS = "de del of st nd rd th er г 年 月 日 月份 년 월 일"  # noqa: RUF001
_FILLERS = set(fold(_FILLER_WORDS).split())
_NOT_IN_A_DATE = re.compile(r"\d,\d{3}(?!\d)|\d,\d\d?$|[%$€£=;|\t]|^\d+,\d+$")
_QUARTER_MARKS = {"q", "t", "k", "kw", *QUARTER}
_LANGUAGES = "de de_AT es fr it pt nl pl cs sv da nb fi tr ro hu ru uk el id"
_SERIAL_ZERO = date(1899, 12, 30)
_LONGEST = 56
_SHORTEST_WEEK = 2
"""Days from first to last, as from a Wednesday to a Friday."""


class Resolution(IntEnum):
    """The length of time that a date names.

    `2024-01-01` names a day, even in a monthly series.
    """

    DAY = 0
    WEEK = 1
    MONTH = 2
    QUARTER = 3
    YEAR = 4


class Form(IntEnum):
    """How a date is written. The higher the form, the more surely it is a date."""

    NUMBER = 0  # a year, a spreadsheet serial or Unix time
    DIGITS = 1  # 20240131, 202401
    SHORT_MONTH = 2  # Jan-24
    FIGURES = 3  # 31/01/2024
    WORDS = 4  # 31 Jan 2024


@dataclass(frozen=True)
class DateCell:
    resolution: Resolution
    form: Form
    readings: tuple[date | None, ...]
    """The period's first day under each of ORDERS; None where an order is invalid."""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings)) > 1


def is_date(text: str) -> bool:
    """Whether the text is certainly a date, and not a number that could be one."""
    date_cell = parse_date(text)
    return date_cell is not None and date_cell.form > Form.DIGITS


def resembles_date(text: str) -> bool:
    """True of a mistyped date; false of `Average 2024` and of a footnote."""
    if len(text) > _LONGEST or not re.search(r"\d", text):
        return False
    return all(
        len(word) < 3 or month_number(word) for word in re.findall(r"[^\W\d_]+", text)
    )


@lru_cache(maxsize=2**14)
def parse_date(text: str) -> DateCell | None:
    """The date in a cell, if any. Time and zone are dropped, leaving the local date."""
    iso = _ISO.fullmatch(text)
    if iso:
        return _fixed(Resolution.DAY, Form.FIGURES, _day(*map(int, iso.groups())))
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    ends = _RANGE.fullmatch(text)
    if ends:
        first, last = parse_date(ends[1]), parse_date(ends[2])
        if first and last:
            return _first_of_range(first, last)
    text = unmarked(TIME_OF_DAY.sub("", text))
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    if _NOT_IN_A_DATE.search(text):
        return None
    return _from_tokens(text) or _from_short_range(text)


def unmarked(text: str) -> str:
    """A date or a part of one, without a footnote or a flag such as `(p)`."""
    return _FOOTNOTE.sub("", unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("", text)))


def parse_dates(cells: Iterable[tuple[int, str]]) -> dict[int, DateCell]:
    """The dates among (position, text) pairs, by position."""
    parsed = ((position, parse_date(text)) for position, text in cells)
    return {position: date_cell for position, date_cell in parsed if date_cell}


def _from_tokens(text: str) -> DateCell | None:
    """Reads a date made of several numbers, or of numbers and a word."""
    tokens = [token for token in _TOKEN.findall(fold(text)) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not 1 <= len(numbers) <= 3 or len(words) > 2:
        return None
    if words and len(tokens) == 4:
        if words[0] == tokens[0] and weekday_number(words[0]) is not None:
            tokens, words = tokens[1:], words[1:]
        elif words[-1] == tokens[-1] and weekday_number(words[-1]) is not None:
            tokens, words = tokens[:-1], words[:-1]
    if not words:
        return _from_figures(numbers)
    dutch = _DUTCH_PERIOD.fullmatch(text)
    if dutch:
        year, kind, part = dutch.groups()
        periods = {"JJ": "M13", "KW": f"Q{int(part)}", "MM": f"M{part}"}
        return parse_date(year + periods[kind])
    # KW in capitals is a German week. In small letters it is a Polish quarter.
    if words == ["kw"] and "KW" in text:
        return _with_word("w", numbers, 0)
    if len(words) != 1:
        return None
    return _with_word(words[0], numbers, tokens.index(words[0]))


def month_number(word: str) -> int | None:
    word = fold(word)
    if len(word) < 3:
        return None
    return _months("en en_GB").get(word) or _months(_LANGUAGES).get(word)


def _from_short_range(text: str) -> DateCell | None:
    """Reads a week of which one end lacks the year: `1-5 Jan 2024`, `Jan 1-5, 2024`."""
    for mark in _THROUGH.finditer(text):
        before, after = text[: mark.start()], text[mark.end() :]
        month = before.partition(" ")[0] if before[:1].isalpha() else ""
        for whole, rest, direction in (
            (after, before, -1),
            (before, after, 1),
            (f"{month} {after}", before, -1),
        ):
            known = _from_tokens(whole)
            if known and known.resolution is Resolution.DAY:
                firsts = tuple(
                    day and _first_day(day, rest, direction) for day in known.readings
                )
                if any(firsts):
                    return DateCell(Resolution.DAY, known.form, firsts)
    return None


def _first_day(known: date, other_end: str, direction: int) -> date | None:
    """`other_end` must name a day within a week, with or without its month."""
    written = sorted(
        int(token) if token.isdecimal() else month_number(token) or 0
        for token in _TOKEN.findall(fold(other_end))
        if token not in _FILLERS
    )
    for days in range(_SHORTEST_WEEK, 8):
        day = known + timedelta(direction * days)
        if written in ([day.day], sorted([day.day, day.month])):
            return min(day, known)
    return None


def _first_of_range(first: DateCell, last: DateCell) -> DateCell | None:
    """Dates a range of up to a week by its first day.

    A longer range belongs to a title, and is not a date.
    """
    if not first.resolution is last.resolution is Resolution.DAY:
        return None
    pairs = zip(first.readings, last.readings, strict=True)
    readings = tuple(
        start if start and end and 0 <= (end - start).days <= 7 else None
        for start, end in pairs
    )
    return DateCell(Resolution.DAY, first.form, readings) if any(readings) else None


def _from_number(text: str) -> DateCell | None:
    """Reads 2024.01, 1.2024, a spreadsheet serial, a Unix time, or YYYY[MM[DD]]."""
    whole, _, fraction = text.partition(".")
    number, digits = int(whole), len(whole) if whole[0] != "-" else 0
    if digits == 4 and len(fraction) == 2 and fraction != "00":
        return _fixed(Resolution.MONTH, Form.NUMBER, _day(number, int(fraction), 1))
    if digits in (1, 2, 3) and len(fraction) == 4:
        return _fixed(Resolution.MONTH, Form.NUMBER, _day(int(fraction), number, 1))
    if digits == 5 and number < 80_000:
        return _fixed(Resolution.DAY, Form.NUMBER, _SERIAL_ZERO + timedelta(number))
    if 10**8 <= abs(number) < 4 * 10**12:
        seconds = number if abs(number) < 4 * 10**9 else number // 1000
        return _fixed(
            Resolution.DAY, Form.NUMBER, date(1970, 1, 1) + timedelta(seconds // 86_400)
        )
    if fraction.strip("0") or not "1700" <= whole[:4] <= "2199":
        return None
    year = int(whole[:4])
    if digits == 4:
        return _fixed(Resolution.YEAR, Form.NUMBER, _day(year, 1, 1))
    if digits == 6:
        return _month(year, number % 100, Form.DIGITS, or_year=True)
    if digits == 8:
        day = _day(year, number // 100 % 100, number % 100)
        return _fixed(Resolution.DAY, Form.DIGITS, day)
    return None


def _from_figures(numbers: list[str]) -> DateCell | None:
    if len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        if len(year) != 4 or len(month) > 2:
            return None
        return _month(int(year), int(month), Form.FIGURES)
    if len(numbers) != 3 or len(numbers[1]) > 2:
        return None
    first, middle, last = numbers
    if len(first) == 4:
        return _fixed(
            Resolution.DAY, Form.FIGURES, _day(int(first), int(middle), int(last))
        )
    readings = (
        _day(_year(last), int(middle), int(first)),
        _day(_year(last), int(first), int(middle)),
        _day(_year(first), int(middle), int(last)),
    )
    return DateCell(Resolution.DAY, Form.FIGURES, readings) if any(readings) else None


def _numbered_period(word: str, numbers: list[str]) -> DateCell | None:
    """Reads 2024M01, 2024-W05, 2024-Q1, Q1 2024 or 1Q24."""
    year, part = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if word == "m":
        if len(year) != 4:
            return None
        return _month(_year(year), int(part), Form.WORDS, or_year=True)
    if word == "w":
        monday = _attempt(date.fromisocalendar, _year(year), int(part), 1)
        return _fixed(Resolution.WEEK, Form.WORDS, monday)
    if len(part) == 2 and len(year) == 1:
        year, part = part, year
    first_day = _day(_year(year), 3 * int(part) - 2, 1)
    return _fixed(Resolution.QUARTER, Form.WORDS, first_day)


def _with_word(word: str, numbers: list[str], position: int) -> DateCell | None:
    """Reads a date with one word, which is at `position` among its tokens."""
    if len(numbers) == 2 and (word in _QUARTER_MARKS or word in ("m", "w")):
        return _numbered_period(word, numbers)
    has_year = any(len(number) in (2, 4) for number in numbers)
    if len(numbers) > 2 or not has_year:
        return None
    month = month_number(word)
    if month is None:
        return None
    if len(numbers) == 1:
        form = Form.WORDS if len(numbers[0]) == 4 else Form.SHORT_MONTH
        return _month(_year(numbers[0]), month, form)
    first, last = numbers
    if len(first) == 4:
        return _fixed(Resolution.DAY, Form.WORDS, _day(int(first), month, int(last)))
    year_last = _day(_year(last), month, int(first))
    if len(last) == 4 or position == 0:
        return _fixed(Resolution.DAY, Form.WORDS, year_last)
    readings = (year_last, None, _day(_year(first), month, int(last)))
    return DateCell(Resolution.DAY, Form.WORDS, readings) if any(readings) else None


def _month(year: int, month: int, form: Form, or_year: bool = False) -> DateCell | None:
    if or_year and month == 13:  # how the BLS and the EIA write a year's average
        return _fixed(Resolution.YEAR, form, _day(year, 1, 1))
    return _fixed(Resolution.MONTH, form, _day(year, month, 1))


def _fixed(resolution: Resolution, form: Form, day: date | None) -> DateCell | None:
    """A date that reads the same in every order."""
    return DateCell(resolution, form, (day,) * len(ORDERS)) if day else None


def _year(digits: str) -> int:
    """The year that two or four digits name; 0, an invalid year, for other lengths.

    Two digits mean the latest year that ends in them, up to next year.
    """
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    latest = datetime.now(UTC).year + 1
    return latest - (latest - int(digits)) % 100


def _day(year: int, month: int, day: int) -> date | None:
    return _attempt(date, year, month, day) if 1000 <= year < 3000 else None


def _attempt(make: Callable[[int, int, int], date], *parts: int) -> date | None:
    try:
        return make(*parts)
    except (ValueError, OverflowError):
        return None


@cache
def _months(languages: str) -> dict[str, int]:
    """Month numbers by name, from the Unicode CLDR.

    A name is left out if two languages use it for different months.
    """
    from babel.dates import get_month_names

    meanings: dict[str, set[int]] = {}
    for language in languages.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    meanings.setdefault(fold(name), set()).add(number)
    # Windows abbreviates März differently from the CLDR.
    return {"mrz": 3} | {
        name: min(numbers) for name, numbers in meanings.items() if len(numbers) == 1
    }


def weekday_number(word: str) -> int | None:
    """0 for Monday."""
    word = fold(word)
    english = _weekdays("en").get(word)
    return _weekdays(_LANGUAGES).get(word) if english is None else english


@cache
def _weekdays(languages: str) -> dict[str, int]:
    from babel.dates import get_day_names

    return {"tues": 1, "thur": 3, "thurs": 3} | {
        fold(name): number
        for language in reversed(languages.split())
        for width in ("wide", "abbreviated")
        for number, name in get_day_names(width, locale=language).items()
    }
