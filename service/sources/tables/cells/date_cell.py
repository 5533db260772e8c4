"""One cell as a date. Where day and month could swap, every reading is kept for the column to settle."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import IntEnum
from functools import cache, lru_cache

from service.sources.tables.cells.vocabulary import QUARTER, fold

ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = re.compile(
    r"(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
    r"(?: ?(?:Z|Uhr|[A-Z]{2,4})?(?: ?[+-]\d\d?(?::?\d\d)?)?)"
)
_FOOTNOTE = re.compile(
    r"(?: ?\*+| ?[(\[][a-z]{1,4}\.?[)\]]| [pre]| \d/| ?/[pr]\d?)$", re.IGNORECASE
)
_SUPERSCRIPT = re.compile(r" ?[†¹²³⁴⁵⁶⁷⁸⁹]+\)?$")
_RANGE = re.compile(r"(.{8,}?)(?: ?[-–]| to) (.{8,})")
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_DUTCH_PERIOD = re.compile(r"(\d{4})(JJ|KW|MM)(\d\d)")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_FILLERS = {
    "de",
    "del",
    "of",
    "st",
    "nd",
    "rd",
    "th",
    "er",
    "г",  # noqa: RUF001
    *"年月日",
    "月份",
    *map(fold, "년월일"),
}
_QUARTER_MARKS = {"q", "t", "k", "kw", *QUARTER}
_LANGUAGES = "de de_AT es fr it pt nl pl cs sv da nb fi tr ro hu ru uk el id"
_SERIAL_ZERO = date(1899, 12, 30)
_LONGEST = 48


class Grain(IntEnum):
    """How long a stretch a date names. `2024-01-01` is a day, even in a monthly series."""

    DAY = 0
    WEEK = 1
    MONTH = 2
    QUARTER = 3
    YEAR = 4


class Form(IntEnum):
    """How a date is written, from the least to the most certain to be one."""

    NUMBER = 0  # a year, a spreadsheet serial or Unix time
    DIGITS = 1  # 20240131, 202401
    SHORT_MONTH = 2  # Jan-24
    FIGURES = 3
    WORDS = 4


@dataclass(frozen=True)
class Stamp:
    grain: Grain
    form: Form
    readings: tuple[date | None, ...]
    """The first day, in each of ORDERS; None where that order gives no date."""


def is_date(text: str) -> bool:
    """Whether this could be nothing but a date."""
    return (stamp := read_stamp(text)) is not None and stamp.form > Form.DIGITS


def resembles_date(text: str) -> bool:
    """True of a mistyped date; false of `Average 2024` and of a footnote."""
    if len(text) > _LONGEST or not re.search(r"\d", text):
        return False
    return all(
        len(word) < 3 or month_number(word) for word in re.findall(r"[^\W\d_]+", text)
    )


@lru_cache(maxsize=2**14)
def read_stamp(text: str) -> Stamp | None:
    """A time of day and its zone are dropped, which keeps the local date."""
    if iso := _ISO.fullmatch(text):
        return _fixed(Grain.DAY, Form.FIGURES, _day(*map(int, iso.groups())))
    if len(text := text.strip()) > _LONGEST:
        return None
    if ends := _RANGE.fullmatch(text):
        return _first_of_range(read_stamp(ends[1]), read_stamp(ends[2]))
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("", text))
    text = _FOOTNOTE.sub("", TIME_OF_DAY.sub("", text, count=1))
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    if re.search(r"\d,\d{3}(?!\d)|\d,\d\d?$|[%$€£=;|\t]|^\d+,\d+$", text):
        return None
    tokens = [token for token in _TOKEN.findall(fold(text)) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not 1 <= len(numbers) <= 3 or len(words) > 2:
        return None
    if words and words[0] == tokens[0] and len(tokens) == 4 and _is_weekday(words[0]):
        tokens, words = tokens[1:], words[1:]
    elif (
        words
        and words[-1] == tokens[-1]
        and len(tokens) == 4
        and _is_weekday(words[-1])
    ):
        tokens, words = tokens[:-1], words[:-1]
    if not words:
        return _from_figures(numbers)
    if dutch := _DUTCH_PERIOD.fullmatch(text):
        year, kind, part = dutch.groups()
        return read_stamp(
            {"JJ": f"{year}M13", "KW": f"{year}Q{int(part)}", "MM": f"{year}M{part}"}[
                kind
            ]
        )
    if (
        words == ["kw"] and "KW" in text
    ):  # a German week; in small letters, a Polish quarter
        return _with_word("w", numbers, 0)
    return (
        _with_word(words[0], numbers, tokens.index(words[0]))
        if len(words) == 1
        else None
    )


def month_number(word: str) -> int | None:
    word = fold(word)
    if len(word) < 3:
        return None
    return _months("en en_GB").get(word) or _months(_LANGUAGES).get(word)


def _first_of_range(first: Stamp | None, last: Stamp | None) -> Stamp | None:
    """An hour or a week stands under its first day. A longer range is a title's."""
    if not (first and last and first.grain is last.grain is Grain.DAY):
        return None
    pairs = zip(first.readings, last.readings, strict=True)
    readings = tuple(
        start if start and end and 0 <= (end - start).days <= 7 else None
        for start, end in pairs
    )
    return Stamp(Grain.DAY, first.form, readings) if any(readings) else None


def _from_number(text: str) -> Stamp | None:
    whole, _, fraction = text.partition(".")
    number, digits = int(whole), len(whole) if whole[0] != "-" else 0
    if digits == 4 and len(fraction) == 2 and fraction != "00":
        return _fixed(Grain.MONTH, Form.NUMBER, _day(number, int(fraction), 1))
    if digits in (1, 2) and len(fraction) == 4:
        return _fixed(Grain.MONTH, Form.NUMBER, _day(int(fraction), number, 1))
    if digits == 5 and number < 80_000:
        return _fixed(Grain.DAY, Form.NUMBER, _SERIAL_ZERO + timedelta(number))
    if 10**8 <= abs(number) < 4 * 10**12:
        seconds = number if abs(number) < 4 * 10**9 else number // 1000
        return _fixed(
            Grain.DAY, Form.NUMBER, date(1970, 1, 1) + timedelta(seconds // 86_400)
        )
    if fraction.strip("0") or not "1700" <= whole[:4] <= "2199":
        return None
    year = int(whole[:4])
    if digits == 4:
        return _fixed(Grain.YEAR, Form.NUMBER, _day(year, 1, 1))
    if digits == 6:
        return _month(year, number % 100, Form.DIGITS, or_year=True)
    return (
        _fixed(Grain.DAY, Form.DIGITS, _day(year, number // 100 % 100, number % 100))
        if digits == 8
        else None
    )


def _from_figures(numbers: list[str]) -> Stamp | None:
    if len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        return (
            _month(int(year), int(month), Form.FIGURES)
            if len(year) == 4 and len(month) <= 2
            else None
        )
    if len(numbers) != 3 or len(numbers[1]) > 2:
        return None
    first, middle, last = numbers
    if len(first) == 4:
        return _fixed(Grain.DAY, Form.FIGURES, _day(int(first), int(middle), int(last)))
    readings = (
        _day(_year(last), int(middle), int(first)),
        _day(_year(last), int(first), int(middle)),
        _day(_year(first), int(middle), int(last)),
    )
    return Stamp(Grain.DAY, Form.FIGURES, readings) if any(readings) else None


def _with_word(word: str, numbers: list[str], place: int) -> Stamp | None:
    if len(numbers) == 2 and (word in _QUARTER_MARKS or word in ("m", "w")):
        # 2024M01 and 2024-Q1, or Q1 2024 and 1Q24
        year, part = numbers if len(numbers[0]) == 4 else numbers[::-1]
        if word == "m":
            return (
                _month(_year(year), int(part), Form.WORDS, or_year=True)
                if len(year) == 4
                else None
            )
        if word == "w":
            return _fixed(
                Grain.WEEK,
                Form.WORDS,
                _attempt(date.fromisocalendar, _year(year), int(part), 1),
            )
        if len(part) == 2 and len(year) == 1:
            year, part = part, year
        return _fixed(
            Grain.QUARTER, Form.WORDS, _day(_year(year), 3 * int(part) - 2, 1)
        )
    if (
        len(numbers) > 2
        or not {2, 4} & set(map(len, numbers))
        or (month := month_number(word)) is None
    ):
        return None
    if len(numbers) == 1:
        return _month(
            _year(numbers[0]),
            month,
            Form.WORDS if len(numbers[0]) == 4 else Form.SHORT_MONTH,
        )
    first, last = numbers
    if len(first) == 4:
        return _fixed(Grain.DAY, Form.WORDS, _day(int(first), month, int(last)))
    year_last = _day(_year(last), month, int(first))
    if len(last) == 4 or place == 0:
        return _fixed(Grain.DAY, Form.WORDS, year_last)
    readings = (year_last, None, _day(_year(first), month, int(last)))
    return Stamp(Grain.DAY, Form.WORDS, readings) if any(readings) else None


def _month(year: int, month: int, form: Form, or_year: bool = False) -> Stamp | None:
    if or_year and month == 13:  # how the BLS and the EIA write a year's average
        return _fixed(Grain.YEAR, form, _day(year, 1, 1))
    return _fixed(Grain.MONTH, form, _day(year, month, 1))


def _fixed(grain: Grain, form: Form, day: date | None) -> Stamp | None:
    return Stamp(grain, form, (day,) * len(ORDERS)) if day else None


def _year(digits: str) -> int:
    """Two digits mean the latest such year up to next year. Zero, which is no year, for other lengths."""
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
    """Month names from the Unicode CLDR, less any that two languages give to different months."""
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


def _is_weekday(word: str) -> bool:
    return word in _weekdays("en") or word in _weekdays(_LANGUAGES)


@cache
def _weekdays(languages: str) -> frozenset[str]:
    from babel.dates import get_day_names

    return frozenset(
        fold(name)
        for language in languages.split()
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, locale=language).values()
    )
