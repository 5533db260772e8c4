"""A rectangle of text cells. Every file format is first turned into this."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.limits import check_shape

Texts = np.ndarray[Any, Any]
"""Cells, untrimmed: an array of `str` objects or of numpy strings."""

SAMPLED_ROWS = 300
"""How many rows are looked at to learn what a column holds."""
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060]|_x000D_")
_ODD_SPACE = re.compile(r"(?<! ) *[^\S ]\s*")


class NotPricesError(RefusedError):
    """The content has no table of prices. From a server, that means an error page."""


class StoredNumber(str):
    """A cell that the file stored as a number, so its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Grid:
    columns: tuple[Texts, ...]
    rows: Ints
    """Each row's number as the user sees it, for messages."""
    name: str = ""
    """The sheet, or the file in a zip."""
    separator: str | None = None
    hidden: bool = False
    widths: Ints | None = None
    """In a comma-separated file, how many cells each row was written with."""
    ends_mid_line: bool = False
    """Whether it is from a text whose last line has no line end."""

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[Sequence[object]],
        name: str = "",
        *,
        first_row: int = 1,
        hidden: bool = False,
    ) -> "Grid":
        check_shape(len(rows), max(map(len, rows), default=0))
        columns = tuple(texts(map(cell_text, column)) for column in zip_longest(*rows))
        return cls(columns, np.arange(len(rows)) + first_row, name, hidden=hidden)

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, index: int) -> list[str]:
        return [column[index].strip() for column in self.columns]


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else StoredNumber(value)
    if isinstance(value, Decimal):
        return StoredNumber(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def texts(cells: Iterable[str]) -> Texts:
    return np.fromiter(cells, dtype=object)


def normalise_text(text: str) -> str:
    """The text as a person would type it.

    Line breaks and no-break spaces become spaces, and invisible characters go. Accents
    are composed, because some systems store é as two characters.
    """
    if not text.isprintable() or "_x" in text:
        text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text.strip())


def distinct(cells: Texts) -> tuple[Ints, list[str]]:
    """Encodes the cells as codes into a list of their distinct, normalised texts.

    The list is in order of first appearance.
    """
    codes, untrimmed = pd.factorize(cells.astype(object, copy=False))
    return recoded(codes, map(normalise_text, untrimmed))


def recoded(codes: Ints, values: Iterable[str]) -> tuple[Ints, list[str]]:
    """Merges the codes whose values are equal."""
    positions: dict[str, int] = {}
    merged = [positions.setdefault(value, len(positions)) for value in values]
    return np.array(merged, dtype=np.int64)[codes], list(positions)


def combined(first: Ints, *others: Ints) -> Ints:
    """One code for each combination of codes, numbered in order of appearance."""
    codes = pd.factorize(first)[0]
    for other in others:
        codes = pd.factorize(codes * (other.max(initial=0) + 1) + other)[0]
    return np.asarray(codes, dtype=np.int64)


def repeats(first: Ints, *others: Ints) -> int:
    """How many rows have the same codes as an earlier row."""
    return len(first) - 1 - int(combined(first, *others).max(initial=-1))


def sample_positions(length: int, count: int) -> Ints:
    """Up to `count` positions: half from the start, half spaced evenly to the end."""
    if length <= count:
        return np.arange(length)
    head = count // 2
    return np.concatenate(
        [np.arange(head), np.linspace(head, length - 1, count - head).astype(np.int64)]
    )


def sample_cells(cells: Texts) -> list[str]:
    """Trimmed cells from all over a column."""
    return [cell.strip() for cell in cells[sample_positions(len(cells), SAMPLED_ROWS)]]


def groups(codes: Ints, count: int) -> list[Ints]:
    """For each code below `count`, the positions that hold it, in order."""
    # numpy sorts 8-bit and 16-bit integers in linear time.
    narrow = codes.astype(np.min_scalar_type(count))
    ends = np.cumsum(np.bincount(codes, minlength=count))
    return np.split(np.argsort(narrow, kind="stable"), ends[:-1])
