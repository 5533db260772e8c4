"""A rectangle of text: what every format is turned into before anything is understood."""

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

PROBED_ROWS = 300
"""How many rows are looked at to learn what a column holds."""


class NotPricesError(RefusedError):
    """Content with no table of prices at all. From a server, that is an error page."""


class Exact(str):
    """A number that the file stored as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Grid:
    columns: tuple[Texts, ...]
    rows: Ints
    """The number by which the user knows each row."""
    name: str = ""
    """The sheet, or the file in a zip."""
    separator: str | None = None
    hidden: bool = False
    widths: Ints | None = None
    """In a comma-separated file, how many cells each row was written with."""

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
        return str(int(value)) if value.is_integer() else Exact(value)
    if isinstance(value, Decimal):
        return Exact(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def texts(cells: Iterable[str]) -> Texts:
    return np.fromiter(cells, dtype=object)


def tidy(text: str) -> str:
    """Trimmed, and with each accent stored the one usual way; some systems store é as two characters."""
    return unicodedata.normalize("NFC", text.strip())


def distinct(cells: Texts) -> tuple[Ints, list[str]]:
    """Each cell's place among the different tidied texts, and those texts in order of appearance."""
    codes, untrimmed = pd.factorize(cells.astype(object, copy=False))
    places: dict[str, int] = {}
    merged = np.array(
        [places.setdefault(tidy(text), len(places)) for text in untrimmed],
        dtype=np.int64,
    )
    return merged[codes], list(places)


def spread(length: int, count: int) -> Ints:
    """Up to `count` positions: the first ones, and others evenly through to the last."""
    if length <= count:
        return np.arange(length)
    head = count // 2
    return np.concatenate(
        [np.arange(head), np.linspace(head, length - 1, count - head).astype(np.int64)]
    )


def probed(cells: Texts) -> list[str]:
    """Trimmed cells from all over a column."""
    return [cell.strip() for cell in cells[spread(len(cells), PROBED_ROWS)]]


def groups(codes: Ints, count: int) -> list[Ints]:
    """For each code below `count`, the positions that hold it, in order."""
    narrow = codes.astype(
        np.min_scalar_type(count)
    )  # numpy sorts 8 and 16 bits in linear time
    return np.split(
        np.argsort(narrow, kind="stable"),
        np.cumsum(np.bincount(codes, minlength=count))[:-1],
    )
